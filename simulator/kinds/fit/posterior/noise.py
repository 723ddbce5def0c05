"""How reports scatter around what is expected. All is in the unit of the signal."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np
from scipy.special import gammaln, ndtr

from simulator.arrays import Array
from simulator.kinds.fit.targets import SCALES

FEWEST_EXPECTED = 1e-6
"""A report where the model has nobody is most unlikely, but must not be impossible: then one
stray case would rule out every value of the unknowns alike."""
LEAST_CHANCE = 1e-18
MOST_EXPECTED = 1e15


@dataclass(frozen=True, eq=False)
class Noise(ABC):
    spread: Array
    """The overdispersion, or the standard deviation."""
    share: Array
    """Of the events, those that are reported."""
    people: Array
    """How many people are counted in a point of the value 1."""
    scale: str

    @abstractmethod
    def log_density(self, observed: Array, expected: Array) -> Array: ...

    @abstractmethod
    def draw(self, expected: Array, generator: np.random.Generator) -> Array: ...

    def _counts(self, observed: Array) -> Array:
        return (observed * self.people).clip(0)

    def _mean(self, expected: Array) -> Array:
        return (expected * self.people).clip(FEWEST_EXPECTED, MOST_EXPECTED)


class Poisson(Noise):
    def log_density(self, observed: Array, expected: Array) -> Array:
        counts, mean = self._counts(observed), self._mean(expected)
        density: Array = counts * np.log(mean) - mean - gammaln(counts + 1)
        return density

    def draw(self, expected: Array, generator: np.random.Generator) -> Array:
        return generator.poisson(self._mean(expected)) / self.people


class NegativeBinomial(Noise):
    """With the variance m + overdispersion m²."""

    def log_density(self, observed: Array, expected: Array) -> Array:
        counts, mean, size = self._counts(observed), self._mean(expected), self._size
        ways = gammaln(counts + size) - gammaln(size) - gammaln(counts + 1)
        density: Array = counts * np.log(mean / size) - (counts + size) * np.log1p(mean / size)
        return density + ways

    def draw(self, expected: Array, generator: np.random.Generator) -> Array:
        rates = generator.gamma(self._size, self._mean(expected) / self._size)
        return generator.poisson(rates) / self.people

    @property
    def _size(self) -> Array:
        return 1 / self.spread.clip(1e-10)


class RoundedNormal(Noise):
    """Whole numbers with the variance m (1 - share) + overdispersion m², as in He et al. (2010)."""

    def log_density(self, observed: Array, expected: Array) -> Array:
        counts, mean = self._counts(observed), self._mean(expected)
        deviation, apart = self._deviation(mean), np.abs(counts - mean)
        # The lower tail, by symmetry, in which differences keep their digits.
        chance = ndtr((0.5 - apart) / deviation) - ndtr((-0.5 - apart) / deviation)
        if (counts < 0.5).any():
            chance = np.where(counts < 0.5, ndtr((0.5 - mean) / deviation), chance)
        density: Array = np.log(chance + LEAST_CHANCE)
        return density

    def draw(self, expected: Array, generator: np.random.Generator) -> Array:
        mean = self._mean(expected)
        return generator.normal(mean, self._deviation(mean)).round().clip(0) / self.people

    def _deviation(self, mean: Array) -> Array:
        return np.sqrt(mean * ((1 - self.share).clip(0) + self.spread * mean)).clip(1e-9)


class Normal(Noise):
    """On the target's scale."""

    def log_density(self, observed: Array, expected: Array) -> Array:
        scaled, deviation = SCALES[self.scale], self.spread.clip(1e-100)
        errors = (scaled(observed) - scaled(expected)) / deviation
        density: Array = -(errors**2 + np.log(2 * np.pi)) / 2 - np.log(deviation)
        return density

    def draw(self, expected: Array, generator: np.random.Generator) -> Array:
        drawn = generator.normal(SCALES[self.scale](expected), self.spread)
        if self.scale == "linear":
            return drawn
        return drawn.clip(0) ** 2 if self.scale == "sqrt" else np.expm1(drawn.clip(0, 50))


NOISES: dict[str, type[Noise]] = {
    "poisson": Poisson,
    "negative_binomial": NegativeBinomial,
    "rounded_normal": RoundedNormal,
    "normal": Normal,
}
