"""A dataset as one region that keeps its age groups and contacts, for models of a whole country."""

from dataclasses import replace

import numpy as np

from simulator.data.dataset import ALL, NO_AGE, Dataset, Region
from simulator.data.reports import beds_in
from simulator.data.signal import Signal


def pooled(dataset: Dataset) -> Dataset:
    def anywhere(table: Signal | None) -> Signal | None:
        return table and replace(table, place=np.zeros_like(table.place))

    return Dataset(
        regions=(Region("country", "Country"),),
        age_groups=dataset.age_groups,
        population=dataset.population.sum(axis=0, keepdims=True),
        contacts=dataset.contacts,
    ).with_tables(
        cases=anywhere(dataset.cases), deaths=anywhere(dataset.deaths), icu=_beds(dataset)
    )


def _beds(dataset: Dataset) -> Signal | None:
    if (table := dataset.icu) is None:
        return None
    [beds] = beds_in(
        dataset, [ALL], table.first_date, (table.last_date - table.first_date).days + 1
    )
    days = np.flatnonzero(~np.isnan(beds))
    if len(days) == 0:
        return None
    nowhere = np.zeros(len(days), dtype=np.int32)
    return Signal(np.datetime64(table.first_date) + days, nowhere, nowhere + NO_AGE, beds[days])
