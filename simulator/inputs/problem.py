"""A scenario bound to its dataset, with every name resolved: all that a run starts from."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from simulator.arrays import Array
from simulator.data.dataset import Dataset
from simulator.errors import ScenarioError, unknown
from simulator.inputs.first_day import FromCounts
from simulator.inputs.from_cases import FromCases
from simulator.inputs.mixing import contacts_for
from simulator.inputs.mobility import Layer, layers_of
from simulator.inputs.own_population import own_dataset
from simulator.inputs.parameters import Parameters
from simulator.inputs.policy import Policy
from simulator.inputs.pooled import pooled
from simulator.inputs.sampling import Draws
from simulator.inputs.size import check_size
from simulator.models import built_in_models
from simulator.models.definition import ModelDefinition
from simulator.models.equations import Equations
from simulator.scenario.simulation import SimulationScenario


class Problem:
    def __init__(self, scenario: SimulationScenario, dataset: Dataset | None) -> None:
        self.scenario = scenario
        self.dataset = dataset = dataset_for(scenario, dataset)
        self.model = model = model_for(scenario)
        self.contacts = contacts_for(model, dataset)
        self.parameters = Parameters(scenario, model, dataset.age_groups)
        self.equations = Equations(
            model, self.parameters.node, len(dataset.age_groups), scenario.start
        )
        self.policy = Policy(scenario, dataset, self.contacts)
        check_size(scenario, dataset, self.equations, self.policy)
        self.initial = (
            FromCases(scenario, dataset, self.equations)
            if scenario.initial.counts is None
            else FromCounts(scenario.initial.counts, dataset, self.equations)
        )
        self._inputs = self.parameters.quantities + self.initial.quantities
        self.draws = Draws(scenario, dataset.age_groups, self._inputs + self.policy.quantities)

        for position, trigger in enumerate(scenario.triggers):
            if trigger.metric not in model.state_metrics:
                message = unknown("stock", trigger.metric, model.state_metrics)
                raise ScenarioError.at(("triggers", position, "metric"), message)
        if scenario.solver.method == "daily" and self.layers:
            message = "commuting needs half days; use rkf45, or set mobility to false"
            raise ScenarioError.at(("solver", "method"), message)

    @cached_property
    def layers(self) -> list[Layer]:
        return layers_of(self.dataset) if self.scenario.mobility and self.equations.travels else []

    @property
    def warnings(self) -> list[str]:
        """What a user should know of the scenario's data and defaults."""
        return list(self.dataset.warnings)

    def inputs(self, runs: NDArray[np.intp], time: float = 0, day: int = 0) -> dict[str, Array]:
        """What the model's expressions are evaluated with."""
        inputs = {quantity.name: self.draws.of(quantity, runs) for quantity in self._inputs}
        return inputs | clock(time, day)

    def describe_excess(self, people: Array) -> tuple[int, str] | None:
        """The position of a run that begins with more people than there are, and where."""
        population = self.dataset.population[:, :, None]
        impossible = ~(people[0] >= -1e-9 * population)
        if not impossible.any():
            return None
        region, age, position = np.argwhere(impossible)[0]
        where = "" if self.scenario.population else f"region {self.dataset.region_keys[region]}, "
        inhabitants = population[region, age, 0]
        return int(position), (
            f"{where}age group {self.dataset.age_groups[age]} has {inhabitants:,.0f} inhabitants, "
            f"but would begin with {inhabitants - people[0, region, age, position]:,.1f} who are "
            f"not {self.equations.compartments[0]}"
        )


def clock(time: float, day: int) -> dict[str, Array]:
    return {"time": np.full((1, 1), float(time)), "day": np.full((1, 1), float(day))}


def model_for(scenario: SimulationScenario) -> ModelDefinition:
    if isinstance(scenario.model, ModelDefinition):
        return scenario.model
    if scenario.model not in built_in_models():
        raise ScenarioError.at(("model",), unknown("model", scenario.model, built_in_models()))
    return built_in_models()[scenario.model]


def dataset_for(scenario: SimulationScenario, dataset: Dataset | None) -> Dataset:
    if scenario.population is not None:
        return own_dataset(scenario)
    if dataset is None:
        message = f"the data of {scenario.dataset!r} was not supplied; pass it, or give population"
        raise ScenarioError.at(("dataset",), message)
    return pooled(dataset) if scenario.pooled else dataset
