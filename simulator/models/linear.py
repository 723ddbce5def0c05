"""A model with its rates frozen, as matrices: the basis of its first day and its indicators."""

from collections.abc import Callable, Iterable, Mapping

import numpy as np

from simulator.arrays import Array
from simulator.models.equations import Equations, Transition
from simulator.models.graph import Node, evaluate


class Frozen:
    """Rates at one time and state. Matrices are indexed ``[..., run, age group, to, from]``."""

    def __init__(self, equations: Equations, inputs: Mapping[str, Array], people: Array) -> None:
        """`people` is indexed ``[compartment, ..., age group, run]``."""
        self._equations = equations
        self._inputs = inputs
        self._people = people
        self._values = evaluate((t.coefficient for t in equations.transitions), inputs, people)

    def value(self, node: Node) -> Array:
        """Indexed ``[..., run, age group]``."""
        if node not in self._values:
            self._values |= evaluate([node], self._inputs, self._people)
        return np.broadcast_to(self._values[node], self._people.shape[1:]).swapaxes(-1, -2)

    def transfers(self, chosen: Callable[[Transition], bool]) -> Array:
        """The rates of some transitions, infections without their force."""
        size = len(self._equations.compartments)
        *leading, ages, runs = self._people.shape[1:]
        matrix = np.zeros((*leading, runs, ages, size, size))
        for transition in filter(chosen, self._equations.transitions):
            matrix[..., transition.target, transition.source] += self.value(transition.coefficient)
        return matrix

    def progression(self) -> Array:
        """The matrix of ``x' = M x`` when nobody is infected anew."""
        matrix = self.transfers(lambda transition: transition.force is None)
        diagonal = np.arange(matrix.shape[-1])
        matrix[..., diagonal, diagonal] -= matrix.sum(axis=-2)
        return matrix


def on_the_way(equations: Equations, entries: Iterable[int], exits: Iterable[int]) -> list[int]:
    """The compartments that the infected pass from `entries` to `exits`, both included.

    A way ends where people are back among those who can be infected.
    """
    steps = {(t.source, t.target) for t in equations.transitions if t.force is None}
    susceptible = {0} | {t.source for t in equations.transitions if t.force}
    entries = set(entries)
    steps = {step for step in steps if step[1] not in susceptible - entries}
    backwards = {(target, source) for source, target in steps}
    return sorted(reachable(entries, steps) & reachable(exits, backwards))


def reachable(origins: Iterable[int], steps: set[tuple[int, int]]) -> set[int]:
    reached = set(origins)
    while further := {target for source, target in steps if source in reached} - reached:
        reached |= further
    return reached
