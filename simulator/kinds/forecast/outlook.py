"""All that is fitted to a history, and the future that each run draws from it."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from simulator.arrays import Array
from simulator.data.dataset import WEEK
from simulator.kinds.forecast.history import History
from simulator.kinds.forecast.method.members.hierarchy import Hierarchy, Randoms, Tiers
from simulator.kinds.forecast.repair import momentum, weekday_pattern
from simulator.kinds.forecast.severity import Severity

PURPOSES = ("cases", "severity", "case reports", "death reports")
MOMENTUM_KEPT = 0.5
"""Weekly sums are slow to show a turn. So much of what the last days add is taken to last."""


class Outlook:
    def __init__(self, history: History, risks: Mapping[str, Array]) -> None:
        self.history = history
        areas, daily = history.areas, history.cases.sum(axis=1)
        self.people = history.dataset.population.sum(axis=1, keepdims=True)
        tiers = Tiers(areas.of_region, np.zeros(len(areas.index), dtype=np.intp))
        exposure = np.broadcast_to(self.people, daily.shape)
        self.cases = Hierarchy(tiers, daily, exposure, is_stock=False)
        self.momentum = MOMENTUM_KEPT * momentum(daily)
        self.severity = Severity(history, risks)
        self.case_pattern = weekday_pattern(areas.totals(daily))[areas.of_region]
        deaths = history.deaths
        self.death_pattern = (
            np.ones((len(areas.index), WEEK)) if deaths is None else weekday_pattern(deaths)
        )


class Future:
    """Some runs' cases if nothing new is done, and how cases and deaths come to be reported."""

    def __init__(self, outlook: Outlook, seed: int, runs: NDArray[np.intp], days: int) -> None:
        self._outlook, self._seed, self._runs = outlook, seed, runs
        self._cases = outlook.cases.draw(self._randoms("cases"), days)
        self._people = np.repeat(outlook.people, len(runs), axis=1)
        self.outcomes = outlook.severity.draw(self._randoms("severity"), days)

    def cases_on(self, day: int) -> Array:
        """Indexed ``[region, run]``, from day -1 to the day after the last."""
        arrived = min((day - self._cases.last_observed) / WEEK, 1)
        people = self._people * np.exp(arrived * self._outlook.momentum)
        return self._cases.expected(day, people)

    def reported_cases(self, cases: Array) -> Array:
        """Both are ``[region, day, run]``."""
        randoms = self._randoms("case reports")
        means = self._cases.with_noise(_by_weekday(cases, self._outlook.case_pattern), randoms)
        return _counted(means, randoms)

    def reported_deaths(self, deaths: Array) -> Array:
        """Both are ``[area, day, run]``."""
        randoms, course = self._randoms("death reports"), self.outcomes.deaths
        means = _by_weekday(deaths, self._outlook.death_pattern)
        return _counted(course.with_noise(means, randoms) if course else means, randoms)

    def _randoms(self, purpose: str) -> Randoms:
        key = PURPOSES.index(purpose)
        return [np.random.default_rng([key, run, self._seed]) for run in self._runs.tolist()]


def _by_weekday(daily: Array, pattern: Array) -> Array:
    return np.asarray(np.maximum(daily, 0) * pattern[:, np.arange(daily.shape[1]) % WEEK, None])


def _counted(means: Array, randoms: Randoms) -> Array:
    """Drawn day after day from a stream of its own, so that later days change no earlier one."""
    counts = [r.spawn(1)[0].poisson(own) for r, own in zip(randoms, means.T, strict=True)]
    return np.array(counts, dtype=np.float64).T
