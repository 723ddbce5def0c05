"""A schedule's scenario, whose `start` may follow the data, made into one that can run."""

import re
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any

from simulator.errors import ScenarioError
from simulator.kinds.registry import parse_scenario
from storage.catalogue import datasets
from storage.database import Database
from storage.errors import NotFoundError
from storage.queue.admission import Admitted, admit
from storage.settings import Limits

AFTER_DATA = "after_data"
_RELATIVE = re.compile(rf"{AFTER_DATA}(?: *([+-]) *([0-9]{{1,4}}))?")
_AT = ("scenario",)


@dataclass(frozen=True)
class Instance:
    admitted: Admitted
    last_dates: dict[str, date]
    """Of those among `cases`, `deaths` and `icu` that the dataset has."""

    def doubts(self, today: date, max_age_days: int) -> list[str]:
        """One mistyped date in the future would hide that data has stopped coming."""
        doubts = []
        for last in sorted(set(self.last_dates.values())):
            tables = ", ".join(name for name, end in self.last_dates.items() if end == last)
            if (age := (today - last).days) > max_age_days:
                doubts.append(f"its data ({tables}) end on {last}, {age} days before it ran")
            elif age < -1:  # The publisher's time zone may be a day ahead.
                doubts.append(f"its data ({tables}) end on {last}, which lay in the future")
        return doubts


def is_relative(template: dict[str, Any]) -> bool:
    start = template.get("start")
    return isinstance(start, str) and start[:1].isalpha()


def last_observation(last_dates: dict[str, date]) -> date | None:
    """Cases decide, or else beds that are still reported would hide that cases no longer are."""
    return last_dates.get("cases") or max(last_dates.values(), default=None)


def instantiate(database: Database, limits: Limits, template: dict[str, Any]) -> Instance:
    """Pin the dataset, work out the start, and check the scenario as any submitted one is."""
    document = dict(template)
    last_dates: dict[str, date] = {}
    try:
        if isinstance(reference := template.get("dataset"), str):
            document["dataset"], last_dates = _pin(database, reference)
        if is_relative(template):
            document["start"] = _start(template["start"], last_observation(last_dates))
        scenario = parse_scenario(document)
    except ScenarioError as error:
        raise error.within(_AT) from None
    return Instance(admit(database, limits, scenario, _AT), last_dates)


def _pin(database: Database, reference: str) -> tuple[str, dict[str, date]]:
    try:
        with database.connect() as connection:
            dataset = datasets.describe(connection, reference)
    except NotFoundError as error:
        raise ScenarioError.at(("dataset",), str(error)) from None
    periods = dataset.summary.observations
    return dataset.reference, {table: period.last for table, period in periods.items()}


def _start(text: str, last: date | None) -> date:
    if not (match := _RELATIVE.fullmatch(text)):
        message = f"write a date, {AFTER_DATA}, or that with days added, as in {AFTER_DATA}-28"
        raise ScenarioError.at(("start",), message)
    if last is None:
        raise ScenarioError.at(("start",), f"{AFTER_DATA} needs a dataset with observations")
    return last + timedelta(days=1 + int("".join(match.groups("0"))))
