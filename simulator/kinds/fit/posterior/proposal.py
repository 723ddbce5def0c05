"""Where chains try to go: Crank-Nicolson steps in coordinates that make the posterior round.

A triangular transport map (Parno and Marzouk 2018) replaces each coordinate with what is left of
it after a regression on the earlier ones. Quadratic terms straighten the curved ridges along which
parameters trade off. They are in each value's level within its prior: under a uniform prior that
is the value itself, in which models are simple.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy
from numpy.typing import NDArray
from scipy.special import ndtr, ndtri

from simulator.arrays import Array

DEGREES_OF_FREEDOM = 7
COST_OF_A_TERM = 2.5
"""In units of deviance: a little above Akaike's 2, so that noise is seldom fitted."""
FURTHEST = 5
"""Products stop growing so many standard deviations out, where nothing is known."""
RIDGE = 1e-9


@dataclass(frozen=True, eq=False)
class Transport:
    order: NDArray[np.intp]
    """The coordinates, loosest first. All other fields are in this order."""
    curved: NDArray[np.bool_]
    """Whether its level and the products with it are terms for later coordinates."""
    moments: Array
    """Indexed ``[coordinate itself or its level, mean or standard deviation, coordinate]``."""
    by_level: NDArray[np.bool_]
    """Whether it is its level that is predicted."""
    slopes: Array
    """Indexed ``[coordinate, term]``."""
    spreads: Array
    """Of the residuals."""

    @classmethod
    def fitted(
        cls, points: Array, weights: Array, effective_size: float, curved: NDArray[np.bool_]
    ) -> Self:
        """Each coordinate gets no terms, the linear ones or all, whichever predicts it best."""
        centred = points - weights @ points
        covariance = (centred.T * weights) @ centred + RIDGE**2 * np.eye(len(curved))
        order = scipy.linalg.lapack.dpstrf(covariance)[1].astype(np.intp) - 1
        points, curved = points[:, order], curved[order]
        moments = np.array([_moments(points, weights), _moments(ndtr(points), weights)])
        terms, own = _Terms(curved, moments, len(points)), []
        for position, column in enumerate(points.T):
            own.append(terms.filled)
            terms.add(position, column)
        gram = (terms.values * weights) @ terms.values.T + RIDGE * np.eye(terms.filled)
        stretch = _log_stretch(weights @ points**2) + np.log(moments[1, 1] / moments[0, 1])

        by_level, spreads = np.zeros(len(own), dtype=bool), np.ones(len(own))
        slopes = np.zeros((len(own), terms.filled))
        for position, row in enumerate(own):
            linear, every, best = np.array([0, *own[:position]]), np.arange(row), 0.0
            for chosen, level in [(linear, 0), (every, 0), (every, 1)][: 2 + curved[position]]:
                if len(chosen) > effective_size / 2:
                    continue
                shared = gram[chosen, row + level]
                found = np.linalg.solve(gram[np.ix_(chosen, chosen)], shared)
                left = max(gram[row + level, row + level] - found @ shared, RIDGE)
                deviance = effective_size * (np.log(left) + 2 * level * stretch[position])
                if (deviance := deviance + COST_OF_A_TERM * len(chosen)) < best:
                    slopes[position, chosen], by_level[position], best = found, level, deviance
                    # New points lie further from a regression than those that it was fitted to.
                    spreads[position] = np.sqrt(left * (1 + 2 * len(chosen) / effective_size))
        return cls(order, curved, moments, by_level, slopes, spreads)

    def rounded(self, points: Array) -> Array:
        terms, rounded = _Terms(self.curved, self.moments, len(points)), np.empty(points.shape)
        for position, column in enumerate(points.T[self.order]):
            mean, deviation = self.moments[int(self.by_level[position]), :, position]
            standard = ((ndtr(column) if self.by_level[position] else column) - mean) / deviation
            rounded[:, position] = standard - terms.predict(self.slopes[position])
            terms.add(position, column)
        return rounded / self.spreads

    def restored(self, rounded: Array) -> Array:
        """The inverse. It is not finite where a level lies outside 0 to 1."""
        terms, points = _Terms(self.curved, self.moments, len(rounded)), np.empty(rounded.shape)
        for position, residual in enumerate((rounded * self.spreads).T):
            mean, deviation = self.moments[int(self.by_level[position]), :, position]
            column = mean + deviation * (residual + terms.predict(self.slopes[position]))
            column = ndtri(column) if self.by_level[position] else column
            terms.add(position, column)
            points[:, self.order[position]] = column
        return points

    def log_volume(self, points: Array) -> Array:
        """The inverse's Jacobian at these points, but for a constant."""
        volume: Array = _log_stretch(points[:, self.order[self.by_level]] ** 2).sum(axis=1)
        return volume


class _Terms:
    """What the regressions are on, built up coordinate by coordinate: ``[term, point]``."""

    def __init__(self, curved: NDArray[np.bool_], moments: Array, points: int) -> None:
        self._curved, self._moments, bent = curved, moments, int(curved.sum())
        self.values, self.filled = np.ones((1 + len(curved) + bent * (bent + 3) // 2, points)), 1
        self._levels, self._bent = np.empty((bent, points)), 0

    def add(self, position: int, column: Array) -> None:
        (mean, deviation), (mean_level, level_deviation) = self._moments[..., position]
        self._append(((column - mean) / deviation)[None])
        if self._curved[position]:
            level = (ndtr(column) - mean_level) / level_deviation
            self._append(level[None])
            self._levels[self._bent] = level = np.minimum(np.maximum(level, -FURTHEST), FURTHEST)
            self._bent += 1
            self._append(level * self._levels[: self._bent])

    def predict(self, slopes: Array) -> Array:
        return slopes[: self.filled] @ self.values[: self.filled]

    def _append(self, rows: Array) -> None:
        self.values[self.filled : self.filled + len(rows)] = rows
        self.filled += len(rows)


def _log_stretch(squares: Array) -> Array:
    """Of a coordinate against its level."""
    return np.asarray((squares + np.log(2 * np.pi)) / 2)


def _moments(points: Array, weights: Array) -> tuple[Array, Array]:
    mean = weights @ points
    return mean, np.sqrt(weights @ (points - mean) ** 2).clip(1e-12)


def step(rounded: Array, lengths: Array, generator: np.random.Generator) -> Array:
    """It leaves a standard t distribution as it is. At a length of 1 it forgets its start."""
    squares, dimensions = (rounded**2).sum(axis=1), rounded.shape[1]
    chi = generator.chisquare(DEGREES_OF_FREEDOM + dimensions, len(rounded))
    reach = lengths * np.sqrt((DEGREES_OF_FREEDOM + squares) / chi)
    noise = reach[:, None] * generator.standard_normal(rounded.shape)
    moved: Array = np.sqrt(1 - lengths**2)[:, None] * rounded + noise
    return moved


def log_reference(rounded: Array) -> Array:
    """The density of that t distribution, but for a constant."""
    tail = (DEGREES_OF_FREEDOM + rounded.shape[1]) / 2
    density: Array = -tail * np.log1p((rounded**2).sum(axis=1) / DEGREES_OF_FREEDOM)
    return density
