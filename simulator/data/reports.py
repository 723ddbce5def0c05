"""Observations over a period, for places: the country, parents or regions."""

from collections.abc import Sequence
from datetime import date, timedelta

import numpy as np

from simulator.arrays import Array, shares
from simulator.data.dataset import ALL, NO_AGE, Dataset
from simulator.data.selection import regions_of
from simulator.data.signal import Signal


def daily_before(dataset: Dataset, table: Signal, start: date, days: int) -> Array:
    """The `days` days before `start`, indexed ``[region, age group, days ago - 1]``.

    Anything earlier is added to the earliest of them. Rows for a parent, or without an age
    group, are split by population.
    """
    regions, ages = dataset.population.shape
    lag = (np.datetime64(start) - table.date).astype(np.intp) - 1
    rows = lag >= 0
    age_group = np.where(table.age_group == NO_AGE, ages, table.age_group)
    shape = (len(dataset.places), ages + 1, days)
    cells = np.ravel_multi_index(
        (table.place[rows], age_group[rows], np.minimum(lag[rows], days - 1)), shape
    )
    reported = np.bincount(cells, table.value[rows], np.prod(shape)).reshape(shape)

    daily = reported[:regions, :ages].astype(np.float64)
    daily += shares(dataset.population, axis=1)[:, :, None] * reported[:regions, ages:]
    for index, parent in enumerate(dataset.parents, start=regions):
        members = dataset.members[parent]
        population = dataset.population[members]
        daily[members] += shares(population, axis=0)[:, :, None] * reported[index, :ages]
        daily[members] += shares(population)[:, :, None] * reported[index, ages]
    return daily


def counts_in(
    dataset: Dataset, table: Signal, places: Sequence[str], start: date, days: int
) -> Array:
    """Cases or deaths, indexed ``[place, age group, 1 + day]``. First comes all before `start`."""
    daily = daily_before(dataset, table, start + timedelta(days=days), days + 1)[:, :, ::-1]
    members = regions_of(dataset)
    return np.stack([daily[members[place]].sum(axis=0) for place in places])


def beds_in(dataset: Dataset, places: Sequence[str], start: date, days: int) -> Array:
    """ICU beds, indexed ``[place, day]``, with NaN for no report.

    A parent's own row beats the sum of its regions'. The country needs a report from each parent,
    or region without one, that reports at all in the period.
    """
    reported = np.full((len(dataset.places), days), np.nan)
    if table := dataset.icu:
        day = (table.date - np.datetime64(start)).astype(np.intp)
        rows = (day >= 0) & (day < days)
        reported[table.place[rows], day[rows]] = table.value[rows]
    beds = dict(zip(dataset.places, reported, strict=True))
    for parent in dataset.parents:
        own = reported[dataset.members[parent]]
        total = np.where(np.isnan(own).all(axis=0), np.nan, np.nansum(own, axis=0))
        beds[parent] = np.where(np.isnan(beds[parent]), total, beds[parent])
    areas = dict.fromkeys(region.area for region in dataset.regions)
    reporting = [beds[area] for area in areas if not np.isnan(beds[area]).all()]
    beds[ALL] = np.sum(reporting, axis=0) if reporting else np.full(days, np.nan)
    return np.stack([beds[place] for place in places])


def reaches_regions(dataset: Dataset, table: Signal) -> bool:
    """Whether the table tells regions apart, and not just their parents."""
    return bool((table.place < len(dataset.regions)).any())
