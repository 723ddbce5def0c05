"""Observations before a date, as dense arrays by region and age group."""

from datetime import date

import numpy as np

from simulator.arrays import Array, shares
from simulator.dataset import NO_AGE, Dataset, Observations


def daily_before(dataset: Dataset, table: Observations, start: date, days: int) -> Array:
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
