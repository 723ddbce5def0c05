"""What was reported for a job's series, in each metric's own terms."""

from collections.abc import Iterator, Mapping, Sequence
from datetime import date, timedelta
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from simulator.arrays import Array
from simulator.data.dataset import ALL, NO_AGE, WEEK, Dataset
from simulator.data.reports import beds_in, counts_in, reaches_regions
from simulator.data.selection import labelled, regions_of
from simulator.data.signal import Signal
from simulator.models import built_in_models
from simulator.models.definition import ModelDefinition
from simulator.models.names import INCIDENCE, REPORTED_CASES, REPORTED_DEATHS
from simulator.results.layout import SeriesKey


class Counterpart(NamedTuple):
    table: str
    days: int | None = 1
    """Each value sums so many days; None makes a running total."""
    per_100_000: bool = False
    underreported: bool = False
    """Whether the model counts `cases_factor` for each one reported."""


def counterparts_of(scenario: Mapping[str, Any]) -> dict[str, Counterpart]:
    """By metric, for the JSON form of a scenario of any kind."""
    found = {
        "icu": Counterpart("icu"),
        "new_deaths": Counterpart("deaths"),
        "dead": Counterpart("deaths", days=None),
        INCIDENCE: Counterpart("cases", WEEK, per_100_000=True, underreported=True),
        REPORTED_CASES: Counterpart("cases", WEEK),
        REPORTED_DEATHS: Counterpart("deaths", WEEK),
    }
    model = scenario.get("model", "secir-detection" if scenario.get("kind") == "rt" else "secir")
    cases = built_in_models()[model].cases if isinstance(model, str) else model.get("cases")
    if cases:
        found[cases] = Counterpart("cases", underreported=True)
    for target in scenario.get("targets", ()):
        if (metric := target.get("metric")) and metric not in found:
            table, is_flow = target["observed"], metric in _flows(model)
            found[metric] = Counterpart(table, 1 if is_flow else None, False, table == "cases")
    return found


def _flows(model: str | dict[str, Any]) -> list[str]:
    known = built_in_models()[model] if isinstance(model, str) else ModelDefinition(**model)
    return known.flow_metrics


def reported_series(
    dataset: Dataset,
    counterparts: Mapping[str, Counterpart],
    keys: Sequence[SeriesKey],
    start: date,
    days: int,
) -> Iterator[tuple[SeriesKey, Array]]:
    """For the keys that the dataset tells of, a value for each day, or NaN."""
    ages, members = labelled(dataset.age_groups), regions_of(dataset)
    for metric, group in groupby(keys, lambda key: key.metric):
        counterpart = counterparts.get(metric)
        table: Signal | None = counterpart and getattr(dataset, counterpart.table)
        if counterpart is None or table is None:
            continue
        told = _told_apart(dataset, table, list(group))
        places = {place: row for row, place in enumerate(dict.fromkeys(key.region for key in told))}
        if not places:
            continue
        if counterpart.table == "icu":
            beds = beds_in(dataset, list(places), start, days)
            yield from ((key, beds[places[key.region]]) for key in told if key.age_group == ALL)
            continue
        sums = _sums(dataset, table, list(places), start, days, counterpart.days)
        for key in told:
            values = sums[places[key.region], ages[key.age_group]].sum(axis=0)
            if counterpart.per_100_000:
                people = dataset.population[members[key.region]][:, ages[key.age_group]].sum()
                values *= 100_000 / people if people else np.nan
            yield key, values


def _told_apart(dataset: Dataset, table: Signal, keys: list[SeriesKey]) -> list[SeriesKey]:
    """A total that is only split by population would pass for a report."""
    hidden = set() if reaches_regions(dataset, table) else set(dataset.region_keys)
    by_age = bool((table.age_group != NO_AGE).any())
    return [key for key in keys if key.region not in hidden and (by_age or key.age_group == ALL)]


def _sums(
    dataset: Dataset,
    table: Signal,
    places: list[str],
    start: date,
    days: int,
    window: int | None,
) -> Array:
    """Indexed ``[place, age group, day]``."""
    lead = (window or 1) - 1
    counts = counts_in(dataset, table, places, start - timedelta(days=lead), lead + days)
    if window is None:
        sums = counts.cumsum(axis=-1)[..., 1:]
    else:
        sums = sliding_window_view(counts[..., 1:], window, axis=-1).sum(axis=-1)
    sums[..., : max(0, (table.first_date - start).days + lead)] = np.nan
    sums[..., max(0, (table.last_date - start).days + 1) :] = np.nan
    return np.asarray(sums)
