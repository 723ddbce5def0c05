"""A schedule's track record: what each forecast said of each week, and what was then reported.

The quantiles are copied out of the job, so scores outlive its per-run series and the job itself.
Only the first forecast from each start counts, since a later one may know more.
"""

import datetime
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any
from uuid import UUID

from pydantic import Field, field_validator
from sqlalchemy import (
    ARRAY,
    ColumnElement,
    Connection,
    Double,
    Text,
    bindparam,
    exists,
    func,
    insert,
    literal,
    select,
    update,
)

from simulator.data.dataset import WEEK
from simulator.kinds.forecast.baseline import naive_forecast
from simulator.kinds.forecast.scoring import PERCENTILES, TARGETS, Scores, observed, score
from simulator.kinds.forecast.targets import LEVELS, level_of, scored_keys
from simulator.results.statistics import percentile_label
from storage.catalogue import datasets
from storage.database import Database, take_turns
from storage.listing import Listing, Window, list_rows
from storage.outcomes import results
from storage.queue import jobs
from storage.records import AnyRow, Record
from storage.schema import dataset_versions, firings, predictions
from storage.schema import jobs as job_rows

_KEY = ("firing_id", "metric", "region", "horizon")


class Prediction(Record):
    start: datetime.date
    job_id: UUID | None
    metric: str = Field(examples=["reported_cases_7d"])
    region: str
    horizon: int
    """In weeks. Horizon 1 ends six days after `start`."""
    date: datetime.date
    percentiles: dict[str, float] = Field(examples=[{"2.5": 810, "50": 1020, "97.5": 1300}])
    """At the hubs' 23 levels."""
    observed: float | None
    """This and the scores are null until the dataset reaches `date`."""
    wis: float | None
    baseline_wis: float | None
    coverage_50: float | None
    coverage_95: float | None
    bias: float | None

    @field_validator("percentiles", mode="before")
    @classmethod
    def _label(cls, values: object) -> object:
        if isinstance(values, list):
            return dict(zip(map(percentile_label, PERCENTILES), values, strict=True))
        return values


class Score(Record):
    """Means over the predictions that have been observed."""

    metric: str = Field(examples=["reported_cases_7d"])
    level: str = Field(examples=list(LEVELS))
    horizon: int
    forecasts: int
    """Starts times places."""
    wis: float
    """The weighted interval score, in the metric's unit. Lower is better."""
    relative_wis: float | None
    """Divided by the naive baseline's on the same forecasts. Below 1 is better than it."""
    coverage_50: float
    coverage_95: float
    bias: float
    """From -1, too low, to 1, too high."""


def _take_turns(connection: Connection) -> None:
    take_turns(connection, "track record")
    # If this scheduler freezes, a sweep ends its transaction only if that has an id.
    connection.execute(select(func.pg_current_xact_id()))


def record_one(database: Database) -> UUID | None:
    """Copy the predictions of one scheduled forecast that has ended. Returns its job's id."""
    ended = (
        select(firings, job_rows.c.status)
        .join(job_rows)
        .where(firings.c.to_record, job_rows.c.finished_at.is_not(None))
        .order_by(firings.c.id)
    )
    with database.transaction() as connection:
        _take_turns(connection)
        if (firing := connection.execute(ended.limit(1)).first()) is None:
            return None
        is_repeat = exists().where(
            firings.c.schedule == firing.schedule,
            firings.c.start == firing.start,
            firings.c.scored_version.is_not(None),
        )
        counts = firing.status == "succeeded" and not connection.scalar(select(is_repeat))
        rows = _predictions(database, firing) if counts else []
        done = update(firings).where(firings.c.id == firing.id)
        marked = connection.execute(
            done.values(to_record=False, scored_version=0 if rows else None)
        )
        if rows and marked.rowcount:
            connection.execute(insert(predictions), rows)
    job_id: UUID = firing.job_id
    return job_id


def _predictions(database: Database, firing: AnyRow) -> list[dict[str, Any]]:
    plan = jobs.load_plan(database, firing.job_id)
    dataset = datasets.load(database, datasets.Version(firing.dataset_name, firing.dataset_version))
    keys = scored_keys(plan.layout)
    found = results.read_percentiles(database, firing.job_id, plan, keys, PERCENTILES)
    eve = firing.start - datetime.timedelta(days=1)
    naive = {
        metric: naive_forecast(dataset, metric, min(eve, table.last_date))
        for metric, name in TARGETS.items()
        if (table := getattr(dataset, name))
    }
    return [
        {
            "firing_id": firing.id,
            "metric": key.metric,
            "region": key.region,
            "horizon": horizon,
            "level": level_of(dataset, key.region),
            "date": plan.layout.dates[day],
            "percentiles": found[key][1:, day].tolist(),
            "baseline": None if baseline is None else baseline.tolist(),
        }
        for key in keys
        for baseline in [naive.get(key.metric, {}).get(key.region)]
        for horizon, day in enumerate(range(WEEK - 1, plan.layout.days, WEEK), start=1)
    ]


def score_one_dataset(database: Database) -> datasets.Version | None:
    """Score the forecasts on one dataset against its latest version, which is returned.

    Each version corrects earlier reports too, so old forecasts are looked at again.
    """
    newest = (
        select(func.max(dataset_versions.c.version))
        .where(dataset_versions.c.name == firings.c.dataset_name)
        .scalar_subquery()
    )
    behind = select(firings.c.dataset_name, newest).where(firings.c.scored_version != newest)
    with database.transaction() as connection:
        _take_turns(connection)
        if (row := connection.execute(behind.limit(1)).first()) is None:
            return None
        version = datasets.Version(*row)
        dataset = datasets.load(database, version)
        mine = (firings.c.dataset_name == version.name) & (
            firings.c.scored_version != version.version
        )
        weeks = select(*predictions.c["metric", "date"]).join(firings).where(mine).distinct()
        for metric, day in connection.execute(weeks).all():
            week = mine & (predictions.c.metric == metric) & (predictions.c.date == day)
            _score_changed(connection, week, observed(dataset, metric, day))
        connection.execute(update(firings).where(mine).values(scored_version=version.version))
    return version


def _score_changed(
    connection: Connection, week: ColumnElement[bool], truth: dict[str, float]
) -> None:
    reports = (
        func.unnest(literal(list(truth), ARRAY(Text)), literal(list(truth.values()), ARRAY(Double)))
        .table_valued("region", "value")
        .render_derived()
    )
    changed = connection.execute(
        select(predictions, reports.c.value)
        .select_from(predictions.join(firings))
        .outerjoin(reports, reports.c.region == predictions.c.region)
        .where(week, predictions.c.observed.is_distinct_from(reports.c.value))
    ).all()
    if changed:
        by_key = (predictions.c[name] == bindparam(f"its_{name}") for name in _KEY)
        connection.execute(update(predictions).where(*by_key), list(map(_scored, changed)))


def _scored(row: AnyRow) -> dict[str, Any]:
    scores: dict[str, Any] = dict.fromkeys(("baseline_wis", *Scores._fields))
    if row.value is not None:
        scores |= zip(Scores._fields, map(float, score(row.percentiles, row.value)), strict=True)
        if row.baseline:
            scores["baseline_wis"] = float(score(row.baseline, row.value).wis)
    return scores | {"observed": row.value} | {f"its_{name}": getattr(row, name) for name in _KEY}


@dataclass(frozen=True)
class Choice:
    """Which of a schedule's predictions. An empty list means all."""

    schedule: str
    metrics: Sequence[str]
    regions: Sequence[str]
    since: datetime.date | None

    def conditions(self) -> Iterator[ColumnElement[bool]]:
        yield firings.c.schedule == self.schedule
        if self.metrics:
            yield predictions.c.metric.in_(self.metrics)
        if self.regions:
            yield predictions.c.region.in_(self.regions)
        if self.since:
            yield firings.c.start >= self.since


def list_newest(connection: Connection, choice: Choice, window: Window) -> Listing[Prediction]:
    query = (
        select(predictions, *firings.c["start", "job_id"])
        .join_from(predictions, firings)
        .where(*choice.conditions())
    )
    order = firings.c.start.desc(), *predictions.c["metric", "region", "horizon"]
    return list_rows(connection, query, order, Prediction, window)


def summarize(connection: Connection, choice: Choice) -> list[Score]:
    table, groups = predictions.c, predictions.c["metric", "level", "horizon"]
    comparable = func.sum(table.wis).filter(table.baseline_wis.is_not(None))
    query = (
        select(
            *groups,
            func.count().label("forecasts"),
            *(func.avg(table[name]).label(name) for name in Scores._fields),
            (comparable / func.nullif(func.sum(table.baseline_wis), 0)).label("relative_wis"),
        )
        .join_from(predictions, firings)
        .where(*choice.conditions(), table.observed.is_not(None))
        .group_by(*groups)
    )
    scores = map(Score.model_validate, connection.execute(query))
    order = list(TARGETS)
    return sorted(scores, key=lambda s: (order.index(s.metric), LEVELS.index(s.level), s.horizon))
