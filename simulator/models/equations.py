"""A definition spelled out for one scenario: stages as compartments, expressions as nodes."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from datetime import date
from functools import reduce

import numpy as np

from simulator.arrays import Array
from simulator.errors import Location
from simulator.models.consistency import definition_order
from simulator.models.definition import ModelDefinition
from simulator.models.graph import Graph, Node, Pace
from simulator.models.names import INCIDENCE
from simulator.models.parts import Flow

ParameterNodes = Callable[[str, Graph, dict[str, Node | float]], Node]


@dataclass(frozen=True, eq=False)
class Transition:
    """People move from one compartment to another, at `rate` per person and day."""

    source: int
    target: int
    rate: Node
    coefficient: Node
    """The rate without its force of infection, if it has one."""
    force: str | None
    counts_as: tuple[str, ...]
    location: Location


class Equations:
    """Compartments are numbered with the living first; number 0 is where everyone starts."""

    def __init__(
        self, model: ModelDefinition, parameter: ParameterNodes, age_groups: int, start: date
    ) -> None:
        self.model = model
        self.age_groups = age_groups
        self._graph = graph = Graph(age_groups)
        ordered = sorted(model.compartments, key=lambda compartment: compartment.dead)
        self.compartments = [name for entry in ordered for name in entry.stage_names]
        self.living = sum(entry.stages for entry in ordered if not entry.dead)
        self.members = {name: [index] for index, name in enumerate(self.compartments)}
        """The compartments that make up each stage, chain or stock."""
        for entry in ordered:
            self.members[entry.name] = [self.members[name][0] for name in entry.stage_names]
        for stock, names in model.stocks.items():
            self.members[stock] = sorted({index for name in names for index in self.members[name]})

        clock = _clock(graph, start)
        self._names = dict(clock, pi=math.pi, living=graph.people(range(self.living)))
        self._names |= {name: self._people(self.members[name]) for name in sorted(self.members)}
        self._names |= {name: parameter(name, graph, clock) for name in sorted(model.parameters)}
        for name in definition_order(model):
            self._names[name] = self.expression(model.definitions[name])

        self.denominator = self.expression(
            "living" if model.mixing == "contacts" else "total(living)"
        )
        """The people among whom a contact is chosen."""
        self.infectiousness = {
            force: self._weights(model.forces[force]) for force in sorted(model.forces)
        }
        self.transitions = [
            transition
            for position, flow in enumerate(model.flows)
            for transition in self._transitions(flow, ("model", "flows", position, "rate"))
        ]
        self.travels = {
            index: self.expression(entry.travels)
            for entry in ordered
            for index in self.members[entry.name]
            if entry.travels != 0
        }

    @property
    def operations(self) -> int:
        return len(self._graph)

    def expression(self, expression: str | float) -> Node:
        return self._graph.build(expression, self._names)

    def nobody_infected(self, population: Array, runs: int = 1) -> Array:
        """All regions' people in the first compartment: ``[compartment, age group, run]``."""
        people = np.zeros((len(self.compartments), self.age_groups, runs))
        people[0] = population.sum(axis=0)[:, None]
        return people

    def rows_of(self, metric: str) -> list[int]:
        """Its rows in a region's state, where a counter for each flow metric follows the people."""
        if metric in self.members:
            return self.members[metric]
        flow_metric = self.model.cases if metric == INCIDENCE else metric
        return [len(self.compartments) + self.model.flow_metrics.index(str(flow_metric))]

    def _people(self, compartments: list[int]) -> Node:
        span = range(compartments[0], compartments[-1] + 1)
        if list(span) == compartments:
            return self._graph.people(span)
        return self._sum([self._graph.people(range(index, index + 1)) for index in compartments])

    def _sum(self, nodes: list[Node]) -> Node:
        return reduce(lambda left, right: self._graph.apply("add", left, right), nodes)

    def _weights(self, weights: dict[str, str | float]) -> dict[int, Node]:
        terms: dict[int, list[Node]] = {}
        for name in sorted(weights):
            for index in self.members[name]:
                terms.setdefault(index, []).append(self.expression(weights[name]))
        return {index: self._sum(terms[index]) for index in sorted(terms)}

    def _force(self, force: str) -> Node:
        graph = self._graph
        infectious = self._sum(
            [
                graph.apply("multiply", self.expression(name), self.expression(weight))
                for name, weight in sorted(self.model.forces[force].items())
            ]
        )
        return graph.mix(graph.apply("divide", infectious, self.denominator))

    def _transitions(self, flow: Flow, location: Location) -> Iterator[Transition]:
        """Infection strikes every stage alike. Any other flow drives the chain and ends it."""
        graph = self._graph
        stages, target = self.members[flow.source], self.members[flow.target][0]
        rate, counts_as = self.expression(flow.rate), tuple(dict.fromkeys(flow.counts_as))
        if flow.force:
            full = graph.apply("multiply", self._force(flow.force), rate)
            for stage in stages:
                yield Transition(stage, target, full, rate, flow.force, counts_as, location)
            return
        rate = graph.apply("multiply", rate, graph.constant(len(stages)))
        for stage in stages[:-1]:
            yield Transition(stage, stage + 1, rate, rate, None, (), location)
        yield Transition(stages[-1], target, rate, rate, None, counts_as, location)


def _clock(graph: Graph, start: date) -> dict[str, Node | float]:
    clock: dict[str, Node | float] = {
        "time": graph.input("time", Pace.TIME),
        "day": graph.input("day", Pace.TIME),
    }
    first_weekday, first_day_of_year = start.weekday(), start.timetuple().tm_yday - 1
    weeks = f"floor((day + {first_weekday}.5) / 7)"
    clock["weekday"] = graph.build(f"day + {first_weekday} - 7 * {weeks}", clock)
    clock["year_time"] = graph.build(f"time + {first_day_of_year}", clock)
    return clock
