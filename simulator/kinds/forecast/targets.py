"""What forecast hubs ask for: weeks from Sunday to Saturday, under their names."""

from datetime import date, timedelta
from typing import NamedTuple

from simulator.arrays import Array
from simulator.data.dataset import ALL, Dataset
from simulator.kinds.forecast.scoring import BEDS
from simulator.models.names import REPORTED_CASES, REPORTED_DEATHS
from simulator.results.layout import Layout, SeriesKey

SATURDAY = 5
LEVELS = ("country", "parents", "regions")
HUB_NAMES = {REPORTED_CASES: "wk inc case", REPORTED_DEATHS: "wk inc death", BEDS: "icu beds"}


class Target(NamedTuple):
    metric: str
    place: str
    horizon: int
    end: date


Predictions = dict[Target, Array]
"""Each at `QUANTILE_LEVELS`."""


def level_of(dataset: Dataset, place: str) -> str:
    return LEVELS[0 if place == ALL else 1 if place in dataset.parents else 2]


def week_end(start: date, horizon: int) -> date:
    """Horizon 1 is the week in which a forecast starts, and 0 the one before."""
    return start + timedelta(days=(SATURDAY - start.weekday()) % 7, weeks=horizon - 1)


def weeks_of(layout: Layout) -> dict[int, date]:
    """The end of each week that a forecast reaches, by horizon."""
    return dict(enumerate((day for day in layout.dates if day.weekday() == SATURDAY), start=1))


def scored_keys(layout: Layout) -> list[SeriesKey]:
    """Beds go only as far down as deaths do, to areas, as hospitals serve several regions."""
    areas = {key.region for key in layout.keys if key.metric == REPORTED_DEATHS}
    return [
        key
        for key in layout.keys
        if key.metric in HUB_NAMES and key.age_group == ALL
        if key.metric != BEDS or key.region in areas
    ]
