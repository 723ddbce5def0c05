"""The one way to read a signal: for places and periods, with a gap told from a zero."""

from collections.abc import Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from simulator.arrays import Array
from simulator.data.calendar import Dates, period_ends
from simulator.data.dataset import ALL, NO_AGE, Dataset
from simulator.data.selection import regions_of
from simulator.data.signal import Period, Signal, Unit
from simulator.errors import Location, ScenarioError, unknown


@dataclass(frozen=True, eq=False)
class Reading:
    """Its arrays are indexed ``[place, period]``, the oldest period first."""

    name: str
    unit: Unit
    period: Period
    places: tuple[str, ...]
    ends: Dates
    """The last day of each period. None is left out."""
    reported: Array
    """As published, and NaN where nothing was."""
    values: Array
    """The best guess: gaps filled and accidents mended. NaN where there is nothing to go by."""
    trust: Array
    """1 where a value is a report that looks sound, 0 where it is only filled in, and between
    them where it is in doubt. A job widens its intervals by it."""
    warnings: tuple[str, ...]
    """Names all that was filled or distrusted, for the job to pass on."""


def signal_of(dataset: Dataset, name: str, location: Location = ("signal",)) -> Signal:
    if name not in dataset.signals:
        raise ScenarioError.at(location, unknown("signal", name, dataset.signals))
    return dataset.signals[name]


def read(
    dataset: Dataset,
    name: str,
    places: Sequence[str] | None = None,
    first: date | None = None,
    last: date | None = None,
    age_group: str = ALL,
) -> Reading:
    """The newest values of the periods that end from `first` to `last`.

    No later period has an effect. For an earlier vintage, pass `dataset.known_on(day)`.
    The default places are those of `Dataset.place_index`, and the default dates the signal's.
    """
    signal = signal_of(dataset, name)
    places = tuple(dataset.place_index if places is None else places)
    span = np.datetime64(first or signal.first_date), np.datetime64(last or signal.last_date)
    ends = period_ends(signal.period, signal.date.max(), *span)
    table = _tabulated(dataset, signal, ends, age_group)
    reported = table[[dataset.place_index[place] for place in places]]
    trust = np.isfinite(reported).astype(np.float64)
    return Reading(
        name, signal.unit, signal.period, places, ends, reported, reported.copy(), trust, ()
    )


def _tabulated(dataset: Dataset, signal: Signal, ends: Dates, age_group: str) -> Array:
    ages, regions = len(dataset.age_groups), len(dataset.regions)
    cells = np.full((len(dataset.place_index), ages + 1, len(ends)), np.nan)
    if signal.omits_zeros:
        cells[..., (ends >= signal.date.min()) & (ends <= signal.date.max())] = 0
    rows = np.flatnonzero(np.isin(signal.date, ends))
    rows = rows[np.argsort(signal.published[rows], kind="stable")]
    period = np.searchsorted(ends, signal.date[rows])
    cells[signal.place[rows], signal.age_group[rows], period] = signal.value[rows]

    def total(own: Array, parts: Array, people: Array) -> Array:
        if signal.omits_zeros:
            return np.asarray(own + parts.sum(axis=0))
        if signal.unit in ("rate", "share"):
            parts = parts * (people / people.sum(axis=0))[..., None]
        return np.where(np.isnan(own), parts.sum(axis=0), own)

    within = regions_of(dataset)
    people = np.stack([dataset.population[within[key]].sum(axis=0) for key in dataset.place_index])
    if age_group == ALL:
        table = total(cells[:, NO_AGE], cells[:, :ages].swapaxes(0, 1), people.T)
        inhabitants = people.sum(axis=1)
    else:
        age = dataset.age_groups.index(age_group)
        table, inhabitants = cells[:, age], people[:, age]
    for index, parent in enumerate(dataset.parents, start=regions):
        members = dataset.members[parent]
        table[index] = total(table[index], table[members], inhabitants[members])
    areas = sorted({dataset.place_index[region.area] for region in dataset.regions})
    table[-1] = total(table[-1], table[areas], inhabitants[areas])
    return table
