"""What forecast hubs ask for: weeks from Sunday to Saturday, under their names."""

from datetime import date, timedelta
from typing import NamedTuple

from simulator.forecast.scoring import BEDS, REPORTED_CASES, REPORTED_DEATHS

SATURDAY = 5
HUB_NAMES = {REPORTED_CASES: "wk inc case", REPORTED_DEATHS: "wk inc death", BEDS: "icu beds"}


class Target(NamedTuple):
    metric: str
    place: str
    horizon: int
    end: date


def week_end(start: date, horizon: int) -> date:
    """Horizon 1 is the week in which a forecast starts, and 0 the one before."""
    return start + timedelta(days=(SATURDAY - start.weekday()) % 7, weeks=horizon - 1)
