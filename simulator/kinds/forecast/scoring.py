"""How good a forecast was: its quantiles against what was reported later.

The scores are those of the COVID-19 forecast hubs (Bracher et al. 2021).
"""

from datetime import date
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from simulator.arrays import Array
from simulator.data.dataset import ALL, Dataset
from simulator.data.signal import Signal
from simulator.models.names import REPORTED_CASES, REPORTED_DEATHS

QUANTILE_LEVELS = (0.01, 0.025, *(step / 20 for step in range(1, 20)), 0.975, 0.99)
PERCENTILES = tuple(round(100 * level, 1) for level in QUANTILE_LEVELS)

BEDS = "icu"
TARGETS = {REPORTED_CASES: "cases", REPORTED_DEATHS: "deaths", BEDS: "icu"}
"""The metrics that can be scored, and the table that observes each."""


class Scores(NamedTuple):
    """One entry for each forecast; their means summarise many."""

    wis: Array
    """The weighted interval score, in the target's unit. Lower is better."""
    coverage_50: Array
    coverage_95: Array
    """1 where the central interval holds the observation, its ends included, and otherwise 0."""
    bias: Array
    """From -1, all quantiles too low, to 1, all too high; 0 where the median is right."""


def score(quantiles: ArrayLike, observation: ArrayLike) -> Scores:
    """`quantiles` has `QUANTILE_LEVELS` along its last axis, and `observation` its other axes."""
    levels, values = np.array(QUANTILE_LEVELS), np.asarray(quantiles, dtype=np.float64)
    excess = values - np.asarray(observation, dtype=np.float64)[..., None]

    def covered(lower: float, upper: float) -> Array:
        low, high = (excess[..., QUANTILE_LEVELS.index(level)] for level in (lower, upper))
        return np.asarray((low <= 0) & (high >= 0), dtype=np.float64)

    median = excess[..., QUANTILE_LEVELS.index(0.5)]
    below = np.where(excess <= 0, levels, 0).max(axis=-1)
    above = np.where(excess >= 0, levels, 1).min(axis=-1)
    return Scores(
        wis=2 * (((excess >= 0) - levels) * excess).mean(axis=-1),
        coverage_50=covered(0.25, 0.75),
        coverage_95=covered(0.025, 0.975),
        bias=np.where(median == 0, 0.0, 1 - 2 * np.where(median > 0, below, above)),
    )


def observed(dataset: Dataset, metric: str, day: date) -> dict[str, float]:
    """What was reported for one of `TARGETS` on a date, by place, `ALL` included.

    Cases and deaths are summed over the seven days that end on it. A place is missing where the
    table does not cover those days, or counts only for its parent, or where no beds were reported.
    """
    table: Signal | None = getattr(dataset, TARGETS[metric])
    days = 1 if metric == BEDS else 7
    if table is None or day > table.last_date or (day - table.first_date).days < days - 1:
        return {}
    lag = (np.datetime64(day) - table.date).astype(np.intp)
    rows, regions = (lag >= 0) & (lag < days), len(dataset.regions)
    own = np.bincount(table.place[rows], table.value[rows], len(dataset.places)).tolist()
    listed = set(np.unique(table.place[rows] if metric == BEDS else table.place).tolist())
    values = {key: own[index] for index, key in enumerate(dataset.region_keys) if index in listed}
    if metric != BEDS:
        values = dict(zip(dataset.region_keys, own, strict=False))
    for index, parent in enumerate(dataset.parents, start=regions):
        members = dataset.members[parent]
        by_region = not listed.isdisjoint(members)
        if metric == BEDS and index in listed:
            values[parent] = own[index]
        elif metric != BEDS or by_region:
            values[parent] = own[index] + sum(own[member] for member in members)
        if index in listed and not by_region:
            for member in members:
                values.pop(dataset.region_keys[member], None)
    areas = dict.fromkeys(region.area for region in dataset.regions)
    if all(area in values for area in areas):
        values[ALL] = sum(values[area] for area in areas)
    return values
