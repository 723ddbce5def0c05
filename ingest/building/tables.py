"""The tables of a dataset, and a dataset turned back into them."""

import json
from collections.abc import Sequence
from dataclasses import astuple, dataclass
from itertools import product

import numpy as np
import polars as pl
from numpy.typing import NDArray

from simulator.data.dataset import NO_AGE, OBSERVED, Contacts, Dataset, Trips
from simulator.data.signal import Signal


@dataclass(frozen=True)
class Layout:
    columns: tuple[str, ...]
    key: tuple[str, ...]
    """No two rows agree in all of these."""
    optional: tuple[str, ...] = ()

    @property
    def required(self) -> tuple[str, ...]:
        return tuple(column for column in self.columns if column not in self.optional)


def _keyed(*columns: str, optional: tuple[str, ...] = ()) -> Layout:
    return Layout(columns, key=columns[:-1], optional=optional)


_REGION_DETAILS = ("parent", "parent_name", "lat", "lon")
LAYOUTS = {
    "regions": Layout(("region", "name", *_REGION_DETAILS), ("region",), _REGION_DETAILS),
    "population": _keyed("region", "age_group", "population", optional=("age_group",)),
    "shapes": Layout(("region", "geometry", "credit"), ("region",)),
    "contacts": _keyed("location", "bound", "age_group", "contact_age_group", "contacts"),
    "mobility": _keyed("layer", "origin", "destination", "trips"),
    "cases": _keyed("date", "region", "age_group", "cases", optional=("age_group",)),
    "deaths": _keyed("date", "region", "age_group", "deaths", optional=("age_group",)),
    "icu": _keyed("date", "region", "icu"),
    "holidays": _keyed("region", "start", "end"),
}
"""In the order in which they are built: each may depend on those before it."""

LAYERS = ("work", "leisure")
LOCATIONS = ("home", "school", "work", "other")
BOUNDS = ("baseline", "minimum")

_DATES = ("date", "start", "end")
_NUMBERS = ("lat", "lon", "population", "contacts", "trips", "cases", "deaths", "icu")


def schema(table: str) -> pl.Schema:
    return pl.Schema(
        {
            column: pl.Date if column in _DATES else pl.Float64 if column in _NUMBERS else pl.String
            for column in LAYOUTS[table].columns
        }
    )


def rows_of(dataset: Dataset, table: str) -> pl.DataFrame:
    """One of the dataset's tables, with all its columns; empty if the dataset has none."""
    keys, ages = dataset.region_keys, dataset.age_groups
    contacts = dataset.contacts
    parts: list[pl.DataFrame] = []
    if table == "regions":
        parts = [_frame(table, [astuple(region) for region in dataset.regions])]
    elif table == "holidays":
        parts = [_frame(table, [astuple(holiday) for holiday in dataset.holidays])]
    elif table == "shapes" and dataset.geojson:
        collection = json.loads(dataset.geojson)
        shapes = [
            (shape["properties"]["region"], json.dumps(shape["geometry"]), collection.get("source"))
            for shape in collection["features"]
        ]
        parts = [_frame(table, shapes)]
    elif table == "population":
        parts = [grid(table, dataset.population, keys, ages)]
    elif table == "contacts" and contacts:
        parts = [contact_rows(contacts, ages)]
    elif table == "mobility":
        parts = [trip_rows(layer, trips, keys) for layer, trips in dataset.mobility.items()]
    elif table in OBSERVED and (observations := getattr(dataset, table)):
        parts = [_observation_rows(table, observations, dataset)]
    return pl.concat([_frame(table, []), *parts])


def grid(table: str, values: NDArray[np.float64], *axes: Sequence[str]) -> pl.DataFrame:
    """A row for each entry of an array whose axes are the table's key."""
    entries = zip(product(*axes), values.ravel().tolist(), strict=True)
    return _frame(table, [(*key, value) for key, value in entries])


def contact_rows(contacts: Contacts, ages: Sequence[str]) -> pl.DataFrame:
    matrices = np.stack([contacts.baseline, contacts.minimum], axis=1)
    return grid("contacts", matrices, contacts.locations, BOUNDS, ages, ages)


def trip_rows(layer: str, trips: Trips, region_keys: Sequence[str]) -> pl.DataFrame:
    keys = pl.Series(region_keys, dtype=pl.String)
    rows = pl.DataFrame(
        {"origin": keys[trips.origin], "destination": keys[trips.destination], "trips": trips.trips}
    )
    return rows.select(pl.lit(layer).alias("layer"), pl.all())


def _frame(table: str, rows: Sequence[tuple[object, ...]]) -> pl.DataFrame:
    return pl.DataFrame(rows, schema=schema(table), orient="row")


def _observation_rows(table: str, observations: Signal, dataset: Dataset) -> pl.DataFrame:
    ages = pl.Series([None, *dataset.age_groups], dtype=pl.String)
    columns = {
        "date": pl.Series(observations.date.astype("datetime64[D]")),
        "region": pl.Series(dataset.places)[observations.place],
        "age_group": ages[observations.age_group - NO_AGE],
        table: observations.value,
    }
    return pl.DataFrame(columns).select(LAYOUTS[table].columns)
