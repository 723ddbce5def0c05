"""The state in which runs begin, from counts that the scenario gives or from reported cases."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from simulator.arrays import Array, shares
from simulator.data.dataset import Dataset
from simulator.data.selection import labelled, regions_of, select_one
from simulator.errors import ScenarioError, unknown
from simulator.inputs.sampling import Quantity
from simulator.models.equations import Equations
from simulator.models.parts import Bounds
from simulator.scenario.simulation import Count


class FirstDay(NamedTuple):
    people: Array
    """Indexed ``[compartment, region, age group, run]``. The first is what the others leave."""
    recent_cases: Array | None
    """The week before the start, for incidence: ``[region, age group, days ago - 1, run]``."""


def with_the_rest_susceptible(people: Array, dataset: Dataset) -> Array:
    people[0] = dataset.population[:, :, None] - people[1:].sum(axis=0)
    return people


class FromCounts:
    def __init__(self, counts: list[Count], dataset: Dataset, equations: Equations) -> None:
        self._dataset = dataset
        self._equations = equations
        self.quantities: list[Quantity] = []
        self._cells = []
        regions, ages = regions_of(dataset), labelled(dataset.age_groups)
        allowed = dict.fromkeys(
            name
            for compartment in equations.model.compartments[1:]
            for name in (compartment.name, *compartment.stage_names)
        )
        seen = set()
        for position, count in enumerate(counts):
            location = ("initial", "counts", position)
            if count.compartment not in allowed:
                message = unknown("compartment", count.compartment, allowed)
                if count.compartment == equations.compartments[0]:
                    message = (
                        f"everyone who is not listed is {count.compartment}; remove this entry"
                    )
                raise ScenarioError.at((*location, "compartment"), message)
            cells = np.ix_(
                select_one("region", count.region, regions, (*location, "region")),
                select_one("age group", count.age_group, ages, (*location, "age_group")),
            )
            name = f"initial.{count.compartment}[{count.region}][{count.age_group}]"
            if name in seen:
                message = "repeats an earlier entry's compartment, region and age group; merge them"
                raise ScenarioError.at(location, message)
            seen.add(name)
            # An empty cell has room for nobody.
            bounds = Bounds(at_least=0, at_most=None if dataset.population[cells].any() else 0)
            self.quantities.append(Quantity(name, (*location, "count"), count.count, bounds))
            self._cells.append((equations.members[count.compartment], cells))

    def first_day(self, inputs: Mapping[str, Array], runs: int) -> FirstDay:
        population = self._dataset.population
        people = np.zeros((len(self._equations.compartments), *population.shape, runs))
        for quantity, (stages, cells) in zip(self.quantities, self._cells, strict=True):
            split = shares(population[cells])[:, :, None] * inputs[quantity.name] / len(stages)
            for stage in stages:
                people[stage][cells] += split
        return FirstDay(with_the_rest_susceptible(people, self._dataset), None)
