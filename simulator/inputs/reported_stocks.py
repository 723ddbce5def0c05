"""Scales the first day's ICU beds and dead to what was reported.

Hospitals serve several regions, so totals are matched in *areas*: the parents, and the regions
that have none.
"""

from datetime import date, timedelta

import numpy as np
from scipy.sparse import csr_array

from simulator.arrays import Array
from simulator.data.dataset import Dataset
from simulator.data.reports import daily_before

NOBODY = 1e-100


class Areas:
    def __init__(self, dataset: Dataset) -> None:
        keys = [region.area for region in dataset.regions]
        self.index = {key: index for index, key in enumerate(dict.fromkeys(keys))}
        self.of_region = np.array([self.index[key] for key in keys])
        self._membership = csr_array((np.ones(len(keys)), (self.of_region, np.arange(len(keys)))))

    def totals(self, by_region: Array) -> Array:
        totals = np.asarray(self._membership @ by_region.reshape(len(by_region), -1))
        return totals.reshape(-1, *by_region.shape[1:])


class ReportedStock:
    def __init__(self, stock: str, reported: Array, areas: Areas, population: Array) -> None:
        """`reported` is ``[area, age group or all together]``, with NaN for no report."""
        self.stock = stock
        self._reported = reported[:, :, None]
        self._areas = areas
        self._population = population[:, :, None]

    def matched(self, people: Array) -> Array:
        """Scale ``[compartment, region, age, run]``; where it has nobody, go by population."""
        modelled, inhabitants = self._totals(people.sum(axis=0)), self._totals(self._population)
        with np.errstate(all="ignore"):
            scale = np.where(modelled > NOBODY, self._reported / modelled, 0.0)
            per_head = np.where(modelled > NOBODY, 0.0, self._reported / inhabitants / len(people))
        scale = np.where(np.isnan(self._reported), 1.0, scale)[self._areas.of_region]
        per_head = np.where(np.isfinite(per_head), per_head, 0.0)[self._areas.of_region]
        matched: Array = people * scale + per_head * self._population
        return matched

    def _totals(self, by_region: Array) -> Array:
        totals = self._areas.totals(by_region)
        return totals.sum(axis=1, keepdims=True) if self._reported.shape[1] == 1 else totals


def reported_stocks(
    dataset: Dataset, start: date, icu: str | None, dead: str | None
) -> list[ReportedStock]:
    """Those of the two named stocks for which the dataset has a table."""
    areas, reports = Areas(dataset), {}
    if icu and dataset.icu:
        reports[icu] = _beds_on(dataset, areas, start - timedelta(days=1))
    if dead and dataset.deaths and dataset.deaths.first_date < start:
        so_far = daily_before(dataset, dataset.deaths, start, days=1)[:, :, 0]
        reports[dead] = np.maximum(areas.totals(so_far), 0)
    return [ReportedStock(*report, areas, dataset.population) for report in reports.items()]


def _beds_on(dataset: Dataset, areas: Areas, day: date) -> Array:
    """A parent's own row beats the sum of its regions'."""
    assert dataset.icu
    rows = dataset.icu.date == np.datetime64(day)
    beds = np.full((len(areas.index), 1), np.nan)
    for place, value in sorted(zip(dataset.icu.place[rows], dataset.icu.value[rows], strict=True)):
        if place < len(dataset.regions):
            area = areas.of_region[place]
            beds[area] = np.nan_to_num(beds[area]) + value
        else:
            beds[areas.index[dataset.places[place]]] = value
    return beds
