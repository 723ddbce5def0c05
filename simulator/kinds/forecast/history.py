"""What is known on the morning of a forecast. No other part of it reads observations."""

from datetime import date, timedelta
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from simulator.arrays import Array, shares
from simulator.data.dataset import WEEK, Dataset
from simulator.data.reports import daily_before
from simulator.data.signal import Signal
from simulator.errors import ScenarioError
from simulator.inputs.reported_stocks import Areas
from simulator.kinds.forecast.repair import repaired

FEWEST_DAYS = 2 * WEEK
MOST_DAYS = 30 * WEEK
FEWEST_TO_MISS = 10
"""A table that ends early with fewer than this a week is taken to have nothing to report."""
DAYS_OF_IMMUNITY = 365
"""Older cases are left out of the model, where reinfections would use up the population."""


class History:
    """Its arrays have the last `days` days before the start on their last axis, oldest first."""

    def __init__(self, dataset: Dataset, start: date) -> None:
        self.start = start
        self.areas = Areas(dataset)
        tables = (_before(table, start) for table in (dataset.cases, dataset.deaths, dataset.icu))
        cases, deaths, icu = tables
        self.dataset = dataset.with_tables(cases=cases, deaths=deaths, icu=icu)
        if dataset.cases is None:
            message = "a forecast needs a cases table; import one into the dataset"
            raise ScenarioError.at(("dataset",), message)
        if cases is None or (cases.last_date - cases.first_date).days + 1 < FEWEST_DAYS:
            message = (
                f"a forecast needs {FEWEST_DAYS} days of cases before it, and the dataset's begin "
                f"on {dataset.cases.first_date}; start later, or import more cases"
            )
            raise ScenarioError.at(("start",), message)
        if self._days_since(cases) > WEEK:
            message = (
                f"the last cases before it are of {cases.last_date}; start by "
                f"{cases.last_date + timedelta(days=WEEK + 1)}, or import newer cases"
            )
            raise ScenarioError.at(("start",), message)
        self._cases = cases
        self.days = min((start - cases.first_date).days, MOST_DAYS)

    @cached_property
    def reported_cases(self) -> Array:
        """Indexed ``[region, age group, day]``, as they were reported."""
        return self._daily(self._cases)

    @cached_property
    def cases(self) -> Array:
        """Repaired by area, whose regions and ages share a repair as they do recent cases."""
        reported = np.maximum(self.reported_cases, 0)
        by_area = self.areas.totals(self.reported_cases.sum(axis=1))
        wanted = repaired(by_area, self._days_since(self._cases))[self.areas.of_region, None]
        so_far = reported.cumsum(axis=2)
        lately = so_far + 1e-9 * self.dataset.population[:, :, None]
        lately[:, :, FEWEST_DAYS:] -= so_far[:, :, :-FEWEST_DAYS]
        present = self._area_total(reported)
        kept = reported * np.minimum(wanted / np.maximum(present, 1e-9), 1)
        added = np.maximum(wanted - present, 0) / np.maximum(self._area_total(lately), 1e-100)
        cases: Array = kept + added * lately
        return cases

    @cached_property
    def reported_deaths(self) -> Array:
        """Indexed ``[area, day]``; zeros without a table."""
        if self.dataset.deaths is None:
            return np.zeros((len(self.areas.index), self.days))
        return self.areas.totals(self._daily(self.dataset.deaths).sum(axis=1))

    @cached_property
    def deaths(self) -> Array | None:
        """Indexed ``[area, day]`` and repaired, from the table's first day or a week ago."""
        if (table := self.dataset.deaths) is None:
            return None
        daily = self.reported_deaths[:, -max((self.start - table.first_date).days, WEEK) :]
        silent = self._days_since(table)
        last_week = daily[:, : max(daily.shape[1] - silent, 0)][:, -WEEK:].sum()
        return repaired(daily, silent if last_week >= FEWEST_TO_MISS else 0)

    @cached_property
    def beds(self) -> Array | None:
        """Indexed ``[area, day]`` from the first report on. Each holds for a week at most."""
        table, regions = self.dataset.icu, len(self.dataset.regions)
        if table is None or self._days_since(table) >= WEEK:
            return None
        days = (self.start - table.first_date).days
        day = (table.date - np.datetime64(self.start)).astype(np.intp) + days
        held = np.full((len(self.dataset.places), days + WEEK), np.nan)
        for age in reversed(range(WEEK)):
            held[table.place, day + age] = table.value
        held = held[:, max(days - self.days, 0) : days]
        beds = self.areas.totals(np.nan_to_num(held[:regions]))
        beds[self.areas.totals(np.isfinite(held[:regions]).astype(float)) == 0] = np.nan
        for parent, own in zip(self.dataset.parents, held[regions:], strict=True):
            np.copyto(beds[self.areas.index[parent]], own, where=np.isfinite(own))
        return beds

    @cached_property
    def age_mix(self) -> Array:
        """Each region's current cases by age, as shares; few of its own lean on its area's."""
        population = self.dataset.population
        own = self.cases[:, :, -FEWEST_DAYS:].sum(axis=2)
        area = shares(self.areas.totals(own + shares(population)), axis=1)[self.areas.of_region]
        return shares((own + 10 * area) * (population > 0), axis=1)

    def for_the_model(self) -> Dataset:
        """The dataset from which the model's first day is filled: the last fortnight repaired."""
        table, eve = self._cases, np.datetime64(self.start) - 1
        ago = (eve - table.date).astype(np.intp)
        older = _rows(table, (ago >= FEWEST_DAYS) & (ago < DAYS_OF_IMMUNITY))
        recent = self.cases[:, :, : -FEWEST_DAYS - 1 : -1]
        place, age_group, lag = np.indices(recent.shape, dtype=np.int32).reshape(3, -1)
        cases = Signal(
            np.concatenate([older.date, eve - lag]),
            np.concatenate([older.place, place]),
            np.concatenate([older.age_group, age_group]),
            np.concatenate([older.value, recent.ravel()]),
        )
        return self.dataset.with_tables(cases=cases)

    def _area_total(self, by_region_and_age: Array) -> Array:
        return self.areas.totals(by_region_and_age.sum(axis=1))[self.areas.of_region, None]

    def _daily(self, table: Signal) -> Array:
        """One more day takes in whatever is older, and is dropped."""
        return daily_before(self.dataset, table, self.start, self.days + 1)[:, :, -2::-1]

    def _days_since(self, table: Signal) -> int:
        return (self.start - table.last_date).days - 1


def _before(table: Signal | None, start: date) -> Signal | None:
    if table is None or table.first_date >= start:
        return None
    return _rows(table, table.date < np.datetime64(start))


def _rows(table: Signal, rows: NDArray[np.bool_]) -> Signal:
    return Signal(table.date[rows], table.place[rows], table.age_group[rows], table.value[rows])
