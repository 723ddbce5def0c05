"""Named datasets and their immutable versions."""

import re
from datetime import date
from functools import lru_cache
from typing import Any, NamedTuple

from pydantic import Field
from sqlalchemy import ColumnElement, Connection, and_, delete, exc, exists, false, func, select
from sqlalchemy.dialects.postgresql import insert

from simulator.data.dataset import OBSERVED, Dataset
from simulator.errors import unknown
from storage.database import Database, binary_cursor
from storage.errors import ConflictError, NotFoundError
from storage.formats.dataset import decode_dataset, encode_dataset
from storage.records import Listing, Moment, Record, list_rows
from storage.schema import dataset_names, schedules
from storage.schema import dataset_versions as versions

NAME = r"[A-Za-z0-9][A-Za-z0-9._-]{0,63}"
_REFERENCE = re.compile(rf"({NAME})(?:@([0-9]{{1,9}}))?")


class Version(NamedTuple):
    name: str
    version: int

    def __str__(self) -> str:
        return f"{self.name}@{self.version}"


class Period(Record):
    first: date
    last: date


class DatasetContents(Record):
    regions: int
    parents: int
    age_groups: list[str]
    population: float
    contact_locations: list[str]
    mobility_layers: list[str]
    observations: dict[str, Period]
    """The dates that `cases`, `deaths` and `icu` cover."""


class DatasetEntry(Record):
    name: str = Field(examples=["germany"])
    version: int
    reference: str = Field(examples=["germany@1"])
    """What a scenario writes to pin this version."""
    created_at: Moment
    summary: DatasetContents


class DatasetDetail(DatasetEntry):
    report: dict[str, Any]
    """What the import read, changed and left out."""


_ENTRY = select(
    versions.c.name,
    versions.c.version,
    func.concat(versions.c.name, "@", versions.c.version).label("reference"),
    versions.c.created_at,
    versions.c.summary,
)


def add_version(
    connection: Connection, name: str, dataset: Dataset, report: dict[str, Any]
) -> Version:
    data = encode_dataset(dataset)
    number = connection.execute(
        insert(dataset_names)
        .values(name=name, last_version=1)
        .on_conflict_do_update(
            index_elements=["name"], set_={"last_version": dataset_names.c.last_version + 1}
        )
        .returning(dataset_names.c.last_version)
    ).scalar_one()
    summary = _contents(dataset).model_dump(mode="json")
    connection.execute(
        insert(versions).values(
            name=name, version=number, summary=summary, report=report, data=data
        )
    )
    return Version(name, number)


def _contents(dataset: Dataset) -> DatasetContents:
    return DatasetContents(
        regions=len(dataset.regions),
        parents=len(dataset.parents),
        age_groups=list(dataset.age_groups),
        population=float(dataset.population.sum()),
        contact_locations=sorted(dataset.contacts.locations) if dataset.contacts else [],
        mobility_layers=sorted(dataset.mobility),
        observations={
            name: Period(first=table.first_date, last=table.last_date)
            for name in OBSERVED
            if (table := getattr(dataset, name))
        },
    )


def _matching(reference: str) -> ColumnElement[bool]:
    """Every version of ``NAME``, or the one ``NAME@VERSION``."""
    match = _REFERENCE.fullmatch(reference)
    if match is None:
        return false()
    named = versions.c.name == match[1]
    return and_(named, versions.c.version == int(match[2])) if match[2] else named


def resolve(connection: Connection, reference: str) -> Version:
    """The version that ``NAME@VERSION`` names, or the latest of ``NAME``."""
    newest_first = select(versions.c.name, versions.c.version).order_by(versions.c.version.desc())
    if row := connection.execute(newest_first.where(_matching(reference)).limit(1)).first():
        return Version(*row)
    name = reference.partition("@")[0]
    if others := connection.execute(newest_first.where(_matching(name)).limit(20)).all():
        known = (str(Version(*other)) for other in others)
        raise NotFoundError(unknown("dataset version", reference, known))
    names = connection.scalars(select(versions.c.name).distinct().order_by("name").limit(200)).all()
    problem = unknown("dataset", name, names) if names else f"unknown dataset {name[:80]!r}"
    raise NotFoundError(f"{problem}; `epigraph data import` adds one")


def describe(connection: Connection, reference: str) -> DatasetDetail:
    query = _ENTRY.add_columns(versions.c.report)
    row = connection.execute(query.where(_matching(str(resolve(connection, reference))))).first()
    if row is None:
        raise NotFoundError(f"the dataset {reference} has just been deleted")
    return DatasetDetail.model_validate(row)


def list_latest(connection: Connection, window: range) -> Listing[DatasetEntry]:
    other = versions.alias()
    latest = select(func.max(other.c.version)).where(other.c.name == versions.c.name)
    query = _ENTRY.where(versions.c.version == latest.scalar_subquery()).order_by(versions.c.name)
    return list_rows(connection, query, DatasetEntry, window)


def list_versions(connection: Connection, reference: str, window: range) -> Listing[DatasetEntry]:
    name = resolve(connection, reference).name
    query = _ENTRY.where(versions.c.name == name).order_by(versions.c.version.desc())
    return list_rows(connection, query, DatasetEntry, window)


@lru_cache(maxsize=4)
def load(database: Database, version: Version) -> Dataset:
    """Versions never change and their numbers are never used again, so a process keeps a few."""
    with database.connect() as connection, binary_cursor(connection) as cursor:
        query = "SELECT data FROM dataset_versions WHERE name = %s AND version = %s"
        row = cursor.execute(query, version).fetchone()
    if row is None:
        raise NotFoundError(f"the dataset {version} has just been deleted")
    return decode_dataset(row[0])


def remove(connection: Connection, reference: str) -> None:
    """Delete one version or all of them, unless any is in use."""
    name = resolve(connection, reference).name
    try:
        connection.execute(delete(versions).where(_matching(reference)))
    except exc.IntegrityError:
        raise ConflictError(
            f"{reference} is in use; first delete the jobs that ran on it, and the scenarios "
            "and schedules that name its version"
        ) from None
    left_without = select(schedules.c.name).where(
        schedules.c.dataset_name == name, ~exists().where(versions.c.name == name)
    )
    if schedule := connection.scalar(left_without.limit(1)):
        raise ConflictError(f"{name} is in use; first delete the schedule {schedule!r}")
