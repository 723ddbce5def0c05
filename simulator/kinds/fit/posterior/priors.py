"""All that is uncertain, in coordinates whose prior is a standard normal distribution."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date
from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy.special import logsumexp, ndtr, softmax

from simulator.arrays import Array
from simulator.documents.values import Distribution
from simulator.errors import ScenarioError
from simulator.inputs.sampling import Draws, quantiles_of
from simulator.kinds.fit.scenario import FitScenario
from simulator.kinds.fit.unknowns import named_unknowns

MOST_COORDINATES = 400
MOST_CURVED = 12
FURTHEST = 8
"""Beyond so many standard deviations, a level can no longer be told from 1."""
GRID = np.linspace(-5, 5, 201)

Values = dict[str, Array]
"""By the name of its stream, each one's value at some points."""


@dataclass(frozen=True, eq=False)
class _Walk:
    """A random walk whose standard deviation is uncertain.

    Observations fix its steps themselves, so those are the coordinates, in units of the median
    deviation. Their prior is a mixture over the deviation, whose own coordinate is its level given
    the steps. That leaves no funnel for chains to get stuck in.
    """

    deviation: int
    steps: list[int]
    scales: Array
    """The deviation at each point of `GRID`, over its median."""

    def log_joint(self, points: Array) -> Array:
        """Indexed ``[point, point of the grid]``."""
        squares = np.sum(points[:, self.steps] ** 2, axis=1, keepdims=True)
        joint: Array = -(GRID**2 + squares / self.scales**2) / 2
        joint -= len(self.steps) * np.log(self.scales)
        return joint

    def deviation_score(self, points: Array) -> Array:
        chances = softmax(self.log_joint(points), axis=1)
        level, below = ndtr(points[:, self.deviation]), chances.cumsum(axis=1)
        cell = np.sum(below[:, :-1] < level[:, None], axis=1)
        own = np.arange(len(points)), cell
        within = ((below[own] - level) / chances[own].clip(1e-300)).clip(0, 1)
        score: Array = GRID[cell] + (0.5 - within) * (GRID[1] - GRID[0])
        return score

    def scale(self, score: Array) -> Array:
        return np.interp(score, GRID, self.scales)[:, None]


class Priors:
    def __init__(self, scenario: FitScenario, draws: Draws, of_reports: Sequence[str]) -> None:
        """`of_reports` names the streams that belong to the targets and not to the model."""
        self.unknowns: dict[str, date | None] = named_unknowns(scenario, draws)
        """Those that the scenario names."""
        self._draws, self._of_reports = draws, of_reports
        supports = {name: own.support for name, (_, own) in draws.distributions.items()}
        ranged = [name for name, (low, high) in supports.items() if low < high]
        self._fixed = {name: low for name, (low, high) in supports.items() if low == high}
        self.names = list(dict.fromkeys([*self.unknowns, *ranged]))
        """Of the coordinates."""
        if len(self.names) > MOST_COORDINATES:
            message = (
                f"a posterior is over all {len(self.names)} uncertain values, and "
                f"{MOST_COORDINATES} is the most; fix some, or let a walk take longer steps"
            )
            raise ScenarioError.at(("unknowns",), message)

    @cached_property
    def curved(self) -> NDArray[np.bool_]:
        own = [name for name in self.names if name not in self.steps]
        first = sorted(
            own, key=lambda name: (name not in self.unknowns, name not in self._of_reports)
        )
        return np.isin(self.names, first[:MOST_CURVED])

    @cached_property
    def steps(self) -> set[str]:
        """Of all random walks."""
        return {name for name in self.names if ".walk[" in name}

    def draw(self, count: int, generator: np.random.Generator) -> Array:
        points = generator.standard_normal((count, len(self.names)))
        for walk in self._walks:
            points[:, walk.steps] *= walk.scale(generator.standard_normal(count))
        return points

    def log_density(self, points: Array) -> Array:
        mixed = [step for walk in self._walks for step in walk.steps]
        density: Array = -np.sum(np.delete(points, mixed, axis=1) ** 2, axis=1) / 2
        return density + sum(logsumexp(walk.log_joint(points), axis=1) for walk in self._walks)

    def scores(self, points: Array) -> Array:
        """Where each value lies in its own prior, as a standard normal score."""
        scores = points.copy()
        for walk in self._walks:
            scores[:, walk.deviation] = score = walk.deviation_score(points)
            scores[:, walk.steps] /= walk.scale(score)
        return scores

    def values(self, points: Array) -> Values:
        values = {name: np.full(len(points), value) for name, value in self._fixed.items()}
        for name, score in zip(self.names, self.scores(points).T, strict=True):
            values[name] = score if name in self.steps else self.at(name, score)
        return values

    def at(self, name: str, scores: Array) -> Array:
        levels = ndtr(scores.clip(-FURTHEST, FURTHEST))
        return quantiles_of(self._truncated[name], levels, self._draws.distributions[name][0])

    @cached_property
    def _truncated(self) -> dict[str, Distribution]:
        """A prior without ends is cut off where its value ceases to be possible."""
        priors = {}
        for name, bounds in self._draws.bounds.items():
            if name in self.names:
                prior = self._draws.distributions[name][1]
                low, high = prior.support
                within = max(low, bounds.lowest), min(high, bounds.highest)
                is_cut = within != (low, high)
                priors[name] = prior.model_copy(update={"within": within}) if is_cut else prior
        return priors

    @cached_property
    def _walks(self) -> list[_Walk]:
        walks = []
        for position, name in enumerate(self.names):
            parameter, is_deviation, _ = name.partition(".walk.")
            steps = [
                at for at, step in enumerate(self.names) if step.startswith(f"{parameter}.walk[")
            ]
            if is_deviation and steps:
                scales = self.at(name, GRID) / self.at(name, np.zeros(1))
                walks.append(_Walk(position, steps, scales.clip(1e-6)))
        return walks
