"""German publishers' keys, matched to whichever counties or states the dataset has."""

from collections.abc import Callable

import polars as pl

from ingest.errors import UnsuitedError, quoted
from ingest.germany import COUNTIES, EISENACH, STATES, SUCCESSORS, WARTBURGKREIS, is_german
from ingest.places import loose
from ingest.reading.table import Table, plain_text
from simulator.dataset import Dataset


def official_key(cell: str) -> str:
    """A state's two digits or a county's five."""
    key = loose(plain_text(cell))
    return key.zfill(2 if len(key) <= 2 else 5)


def county_finder(dataset: Dataset) -> Callable[[str], str | None]:
    """A function from an official key to the place that holds it, or None outside the dataset."""
    places, regions = set(dataset.places), set(dataset.region_keys)
    official = {*COUNTIES, *SUCCESSORS, *STATES}

    def find(cell: str) -> str | None:
        key = official_key(cell)
        for candidate in (key, SUCCESSORS.get(key), loose(key)):
            if candidate in places:
                return candidate
        if key not in official:
            raise ValueError(
                f"unknown region {quoted(cell)}: no German county or state has this key"
            )
        return key[:2] if key[:2] in regions else None

    return find


def placed(table: Table, column: str, dataset: Dataset) -> pl.Series:
    """The dataset's place for each row's official key, or null; reports what merges or is left."""
    if not is_german(dataset) and not set(dataset.region_keys) & set(COUNTIES):
        problem = "it is about Germany, and the dataset's regions have no German keys"
        raise UnsuitedError(problem, table.file)
    find = county_finder(dataset)
    places = table.convert(column, find)
    found = {official_key(cell): find(cell) for cell in table.cells[column].unique()}
    if outside := sorted(key for key, place in found.items() if place is None):
        dropped = f"{len(outside)} regions that the dataset does not have, such as {outside[0]}"
        table.report.note("dropped", table.file, dropped)
    merged = {key: place for key, place in found.items() if place and loose(place) != loose(key)}
    if any(place in STATES for place in merged.values()):
        table.report.note("merged", table.file, "counties into their states")
    for county in sorted(set(merged.values()) - set(STATES)):
        parts = sorted(key for key, place in merged.items() if place == county)
        what = {
            "11000": f"{len(parts)} of Berlin's districts",
            WARTBURGKREIS: f"Eisenach ({EISENACH})",
        }
        table.report.note(
            "merged", table.file, f"{what.get(county, ', '.join(parts))} into {county}"
        )
    return places
