"""What a reader needs beside a job's numbers: its series' names, its places, and the reports."""

from collections.abc import Sequence
from datetime import date, timedelta
from typing import Any

import numpy as np
from pydantic import BaseModel, Field

from simulator.data.dataset import Dataset
from simulator.results.counterparts import counterparts_of, reported_series
from simulator.results.layout import SeriesKey
from storage import teams
from storage.catalogue import datasets
from storage.database import Database
from storage.outcomes import results
from storage.queue import jobs

DAYS_BEFORE = 28
"""Of reports, so that a chart shows what leads up to the start."""


class Kept(BaseModel):
    """Every combination of these."""

    regions: list[str]
    age_groups: list[str]


class KeptSeries(BaseModel):
    dates: list[date]
    metrics: dict[str, list[Kept]]


class Place(BaseModel):
    key: str = Field(examples=["05315"])
    name: str
    parent: str | None
    population: float


class Places(BaseModel):
    parents: list[Place]
    regions: list[Place]


def outputs_of(dates: list[date], keys: Sequence[SeriesKey]) -> KeptSeries:
    ages: dict[tuple[str, str], list[str]] = {}
    for key in keys:
        ages.setdefault((key.metric, key.region), []).append(key.age_group)
    metrics: dict[str, list[Kept]] = {}
    for (metric, region), age_groups in ages.items():
        kept = metrics.setdefault(metric, [])
        if not kept or kept[-1].age_groups != age_groups:
            kept.append(Kept(regions=[], age_groups=age_groups))
        kept[-1].regions.append(region)
    return KeptSeries(dates=dates, metrics=metrics)


def places_of(dataset: Dataset) -> Places:
    people = dataset.population.sum(axis=1)
    names = {region.parent: region.parent_name for region in dataset.regions if region.parent_name}
    parents = [
        Place(
            key=key,
            name=names.get(key, key),
            parent=None,
            population=people[dataset.members[key]].sum(),
        )
        for key in dataset.parents
    ]
    regions = [
        Place(key=region.key, name=region.name, parent=region.parent, population=population)
        for region, population in zip(dataset.regions, people, strict=True)
    ]
    return Places(parents=parents, regions=regions)


def load_dataset(database: Database, reference: str) -> tuple[datasets.Version, Dataset]:
    with database.connect() as connection:
        version = datasets.resolve(connection, reference)
    return version, datasets.load(database, version)


def observations_of(database: Database, job: jobs.Job, keys: Sequence[SeriesKey]) -> dict[str, Any]:
    """In the shape of `api.routes.context.Observations`."""
    layout = jobs.load_plan(database, job.id).layout
    if job.dataset is None:
        return {"dataset": None, "dates": [], "series": []}
    version, dataset = _newest_alike(database, job.dataset)
    start = layout.start - timedelta(days=DAYS_BEFORE)
    ends = [table.last_date for table in (dataset.cases, dataset.deaths, dataset.icu) if table]
    days = max(0, min(DAYS_BEFORE + layout.days, (max(ends, default=start) - start).days + 1))
    counterparts, factor = counterparts_of(job.scenario), _cases_factor(database, job)
    series = []
    for key, values in reported_series(dataset, counterparts, keys if days else (), start, days):
        if not np.isnan(values).all():
            own = factor if counterparts[key.metric].underreported else 1.0
            series.append(key._asdict() | {"values": np.ascontiguousarray(values), "factor": own})
    dates = [start + timedelta(days=day) for day in range(days)]
    return {"dataset": version.shown_to(teams.viewer(database)), "dates": dates, "series": series}


def _newest_alike(database: Database, reference: str) -> tuple[datasets.Version, Dataset]:
    """Later versions hold what was reported after a forecast was made."""
    own, newest = (load_dataset(database, name) for name in (reference, reference.split("@")[0]))
    is_alike = (own[1].places, own[1].age_groups) == (newest[1].places, newest[1].age_groups)
    return newest if is_alike else own


def _cases_factor(database: Database, job: jobs.Job) -> float | None:
    """The median where it is uncertain, and None where it differs by age."""
    factor = job.scenario.get("initial", {}).get("cases_factor", 1)
    if isinstance(factor, int | float | None) and "fitted" not in job.scenario:
        return float(factor or 1)
    draws = results.read_columns(database, job.id, "draws", range(job.runs_total))
    if "cases_factor" in draws:
        return float(np.median(draws["cases_factor"]))
    return float(factor) if isinstance(factor, int | float) else None
