"""A dataset as stored: a NumPy archive of its arrays, with a JSON header for the rest."""

import io
from dataclasses import fields
from datetime import date
from typing import Any

import numpy as np
import orjson

from simulator.data.dataset import OBSERVED, Contacts, Dataset, Holiday, Observations, Region, Trips
from storage.formats.arrays import decode_bytes, encode_bytes


def encode_dataset(dataset: Dataset) -> bytes:
    contacts = dataset.contacts
    header = {
        "regions": dataset.regions,
        "age_groups": dataset.age_groups,
        "locations": contacts.locations if contacts else None,
        "layers": list(dataset.mobility),
        "holidays": dataset.holidays,
        "geojson": dataset.geojson,
    }
    arrays: dict[str, Any] = {
        "header": np.frombuffer(orjson.dumps(header), dtype=np.uint8),
        "population": dataset.population,
    }
    if contacts:
        arrays |= {"contacts.baseline": contacts.baseline, "contacts.minimum": contacts.minimum}
    tables = {f"mobility.{layer}": trips for layer, trips in dataset.mobility.items()}
    tables |= {name: table for name in OBSERVED if (table := getattr(dataset, name))}
    for name, table in tables.items():
        arrays |= {f"{name}.{field.name}": getattr(table, field.name) for field in fields(table)}
    archive = io.BytesIO()
    np.savez(archive, **arrays)
    return encode_bytes(archive.getbuffer())


def decode_dataset(data: bytes) -> Dataset:
    arrays = dict(np.load(io.BytesIO(decode_bytes(data)), allow_pickle=False))
    header = orjson.loads(arrays["header"].tobytes())

    def columns(table: str) -> dict[str, Any]:
        parts = ((name.rpartition("."), array) for name, array in arrays.items())
        return {column: array for (owner, _, column), array in parts if owner == table}

    locations = header["locations"]
    return Dataset(
        regions=tuple(Region(**region) for region in header["regions"]),
        age_groups=tuple(header["age_groups"]),
        population=arrays["population"],
        contacts=None if locations is None else Contacts(tuple(locations), **columns("contacts")),
        mobility={layer: Trips(**columns(f"mobility.{layer}")) for layer in header["layers"]},
        holidays=tuple(
            Holiday(row["place"], date.fromisoformat(row["start"]), date.fromisoformat(row["end"]))
            for row in header["holidays"]
        ),
        geojson=header["geojson"],
        **{name: Observations(**found) for name in OBSERVED if (found := columns(name))},
    )
