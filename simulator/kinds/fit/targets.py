"""A target's observations, and how far a block of runs is from them."""

from collections.abc import Callable
from datetime import date
from functools import cached_property
from itertools import product

import numpy as np
from numpy.typing import NDArray

from simulator.arrays import Array
from simulator.data.dataset import ALL, NO_AGE
from simulator.data.reports import beds_in, counts_in, reaches_regions
from simulator.data.selection import labelled, regions_of, select
from simulator.data.signal import Signal
from simulator.errors import Location, ScenarioError, unknown
from simulator.inputs.problem import Problem
from simulator.kinds.fit.scenario import Target
from simulator.results.layout import SeriesKey

_SCALES: dict[str, Callable[[Array], Array]] = {
    "linear": lambda values: values,
    "sqrt": lambda values: np.sqrt(values.clip(0)),
    "log": lambda values: np.log1p(values.clip(0)),
}


class Observed:
    def __init__(self, target: Target, problem: Problem, location: Location) -> None:
        self.target, self._problem, self._location = target, problem, location
        dataset, scenario = problem.dataset, problem.scenario
        table: Signal | None = getattr(dataset, target.observed)
        if table is None:
            raise self._fault("observed", f"the dataset has no {target.observed}; import them")
        self._table = table
        self.metric = self._metric()
        self._places = list(dict.fromkeys(target.regions))
        self._ages = list(dict.fromkeys(target.age_groups))
        self._check_detail()
        self.keys = [SeriesKey(self.metric, *cell) for cell in product(self._places, self._ages)]

        first = max(self._day(target.start or scenario.start), self._day(table.first_date), 0)
        last = min(self._day(target.end or date.max), self._day(table.last_date), scenario.days - 1)
        points = max(last + 1 - first, 0) // target.average_days
        self.days = range(first, first + points * target.average_days)
        if not points:
            raise self._nothing_observed()

    def _metric(self) -> str:
        model, observed = self._problem.model, self.target.observed
        usual = {"cases": model.cases, "deaths": "new_deaths", "icu": "icu"}[observed]
        metric = self.target.metric or usual
        known = model.stock_metrics + (model.flow_metrics if observed != "icu" else [])
        if metric not in known:
            raise self._fault("metric", unknown("metric", metric or observed, known))
        return metric

    def _check_detail(self) -> None:
        dataset, target = self._problem.dataset, self.target
        select("region", target.regions, regions_of(dataset), (*self._location, "regions"))
        ages = labelled(dataset.age_groups)
        select("age group", target.age_groups, ages, (*self._location, "age_groups"))
        if set(self._places) & set(dataset.region_keys) and not reaches_regions(
            dataset, self._table
        ):
            raise self._fault("regions", f"{target.observed} are known by parent only; name those")
        if self._ages != [ALL] and (self._table.age_group == NO_AGE).all():
            raise self._fault("age_groups", f"{target.observed} are not known by age; remove it")
        if self.is_underreported and isinstance(self._problem.scenario.initial.cases_factor, list):
            message = "must be one value for all ages where cases are fitted"
            raise ScenarioError.at(("initial", "cases_factor"), message)

    @property
    def is_underreported(self) -> bool:
        """Whether the model counts `cases_factor` cases for each reported one."""
        factor = self._problem.scenario.initial.cases_factor
        return self.target.observed == "cases" and factor is not None

    @cached_property
    def _points(self) -> Array:
        """Indexed ``[key, point]``, with NaN where a report is missing."""
        dataset, start = self._problem.dataset, self._problem.scenario.start
        if self.target.observed == "icu":
            return self._scaled(beds_in(dataset, self._places, start, self.days.stop))
        counts = counts_in(dataset, self._table, self._places, start, self.days.stop)
        if self.metric in self._problem.model.stock_metrics:
            counts = counts.cumsum(axis=-1)
        ages = labelled(dataset.age_groups)
        by_age = np.stack([counts[:, ages[label], 1:].sum(axis=1) for label in self._ages], axis=1)
        return self._scaled(by_age.reshape(len(self.keys), -1))

    @cached_property
    def known(self) -> NDArray[np.bool_]:
        """Indexed ``[key, point]``."""
        known: NDArray[np.bool_] = ~np.isnan(self._points)
        return known

    @property
    def values(self) -> Array:
        """The known points, on the target's scale."""
        return self._points[self.known]

    def check(self) -> None:
        if not self.values.any():
            raise self._nothing_observed()

    def residuals(self, modelled: Array) -> Array:
        """From ``[lane, key, day]`` to ``[lane, known point]``."""
        return self._scaled(modelled)[:, self.known] - self.values

    def _scaled(self, daily: Array) -> Array:
        own = daily[..., self.days.start : self.days.stop]
        means = own.reshape(*own.shape[:-1], -1, self.target.average_days).mean(axis=-1)
        return _SCALES[self.target.scale](means)

    def _day(self, when: date) -> int:
        return (when - self._problem.scenario.start).days

    def _nothing_observed(self) -> ScenarioError:
        table = self._table
        return self._fault(
            "observed",
            f"there is nothing to fit to in these days and places; the dataset's "
            f"{self.target.observed} run from {table.first_date} to {table.last_date}",
        )

    def _fault(self, key: str, message: str) -> ScenarioError:
        return ScenarioError.at((*self._location, key), message)
