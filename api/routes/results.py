from collections.abc import Iterator, Sequence
from datetime import date, timedelta
from math import isnan
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeVar
from uuid import UUID

import numpy as np
from fastapi import APIRouter, Path, Query, Request, Response
from pydantic import BaseModel, Field

from api.answers import AS_FILES, Remarks, as_json, serve_results
from api.paging import Page, Paging, Parameters
from api.problems import documented
from api.selection import EVERY, select_series
from api.service import Service, Shared
from simulator.dataset import ALL
from simulator.findings import Findings
from simulator.forecast.scoring import PERCENTILES
from simulator.forecast.targets import scored_keys, weeks_of
from simulator.results import SeriesKey
from simulator.statistics import STANDARD_PERCENTILES, percentile_label, summarize_scalars
from storage import analyses, results
from storage.errors import ConflictError, NotFoundError
from storage.plan import Plan
from storage.records import Listing, Record

if TYPE_CHECKING:
    import polars as pl

Item = TypeVar("Item")

router = APIRouter(
    prefix="/v1/jobs/{job_id}",
    tags=["results"],
    responses=documented(404, 409) | {304: {"description": "The ETag still holds"}},
)

NUMBERS_AT_A_TIME = 100_000
"""A larger answer is streamed."""


class Levels(Parameters):
    p: list[Annotated[float, Field(ge=0, le=100)]] = Field(
        list(STANDARD_PERCENTILES), max_length=1001
    )
    """Percentiles, by NumPy's default (linear) rule."""

    @property
    def percentiles(self) -> list[float]:
        return list(dict.fromkeys(self.p))


class Selection(Parameters):
    metric: list[str] = Field([EVERY])
    """`*`, here and in the next two, is all that the job keeps."""
    region: list[str] = Field([ALL])
    age_group: list[str] = Field([ALL])


class Formats(Parameters):
    format: Literal["json", "csv", "parquet"] = "json"


class RunsQuery(Formats, Paging):
    pass


class PercentileQuery(Formats, Levels, Selection):
    metric: list[str] = Field(examples=[["icu"]])
    """`*`, here and in the next two, is all that the job keeps."""


class HubverseQuery(Parameters):
    format: Literal["csv", "parquet"] = "csv"


class SeriesName(BaseModel):
    metric: str = Field(examples=["icu"])
    region: str = Field(examples=["05"])
    age_group: str = Field(examples=[ALL])


class PercentileSeries(SeriesName):
    mean: list[float | None] = Field(examples=[[201.7]])
    percentiles: dict[str, list[float | None]] = Field(examples=[{"5": [190.2], "95": [215.9]}])


class Percentiles(BaseModel):
    dates: list[date]
    series: list[PercentileSeries]


class ScalarSummary(BaseModel):
    mean: float | None
    percentiles: dict[str, float | None]


class Run(Record):
    run: int
    draws: dict[str, float]
    """Each uncertain value."""
    scalars: dict[str, float | date | None]
    """Peaks, totals and `trigger_activations`. Each `..._day` also comes as `..._date`."""


class RunSeries(SeriesName):
    values: list[float | None]


class RunDetail(Run):
    dates: list[date]
    series: list[RunSeries]


@router.get("/percentiles", response_model=Percentiles, responses=documented(410) | AS_FILES)
async def get_percentiles(
    job_id: UUID, query: Annotated[PercentileQuery, Query()], request: Request, service: Shared
) -> Response:
    """The mean and percentiles over runs. Regions and ages are summed within each run first.

    A file has the columns date, metric, region, age_group, percentile and value.
    """
    return await serve_percentiles(job_id, query, request, service, remarks={})


async def serve_percentiles(
    job_id: UUID, query: PercentileQuery, request: Request, service: Service, remarks: Remarks
) -> Response:
    """`remarks` become further fields of a JSON answer."""
    percentiles = query.percentiles
    stored = results.are_stored(percentiles)

    def answer(plan: Plan) -> Iterator[bytes]:
        keys = select_within_limit(service, plan, query, numbers_a_day=1 + len(percentiles))
        batches = (
            (batch, results.read_percentiles(service.database, job_id, plan, batch, percentiles))
            for batch in _batched(keys, plan.layout.days * (1 + len(percentiles)))
        )
        if query.format == "json":
            return _percentiles_json(plan, percentiles, batches, keys[-1], remarks)
        from ingest.result_tables import percentiles_file  # Only files need Polars.

        blocks = ((batch, np.stack([found[k][1:].T for k in batch])) for batch, found in batches)
        return percentiles_file(plan.layout, percentiles, blocks, query.format)

    return await serve_results(
        request,
        service,
        job_id,
        answer,
        needs_series=not stored,
        file_format=query.format,
        remarks=remarks,
    )


@router.get("/summary", response_model=dict[str, ScalarSummary])
async def get_summary(
    job_id: UUID, query: Annotated[Levels, Query()], request: Request, service: Shared
) -> Response:
    """The mean and percentiles of each per-run scalar."""

    def answer(plan: Plan) -> object:
        scalars = results.read_columns(service.database, job_id, "scalars", range(plan.runs))
        return summarize_scalars(scalars, query.percentiles)

    return await serve_results(request, service, job_id, answer)


@router.get("/findings", response_model=Findings)
async def get_findings(job_id: UUID, request: Request, service: Shared) -> Response:
    """Estimates, intervals, indices, histograms and warnings. An ensemble has none."""

    def answer(plan: Plan) -> object:
        found = analyses.read_findings(service.database, job_id) if plan.concludes else Findings()
        return found.model_dump()

    return await serve_results(request, service, job_id, answer)


@router.get("/hubverse", response_class=Response, responses=documented(410) | AS_FILES)
async def export_hubverse(
    job_id: UUID, query: Annotated[HubverseQuery, Query()], request: Request, service: Shared
) -> Response:
    """A forecast's weekly cases, deaths and ICU beds as a hubverse model-output file."""

    def answer(plan: Plan) -> Iterator[bytes]:
        from ingest.hubverse import model_output  # Only files need Polars.

        if not (keys := scored_keys(plan.layout)):
            raise ConflictError("only a job of the kind forecast can be exported for a hub")
        if not weeks_of(plan.layout):
            raise ConflictError("the forecast ends before its first Saturday; ask for more days")
        size = len(keys) * plan.layout.days * len(PERCENTILES)
        service.settings.check("max_answer_values", size, "numbers are asked for at once")
        found = results.read_percentiles(service.database, job_id, plan, keys, PERCENTILES)
        return model_output(plan.layout, {key: found[key][1:] for key in keys}, query.format)

    return await serve_results(
        request, service, job_id, answer, needs_series=True, file_format=query.format
    )


@router.get("/runs", response_model=Page[Run], responses=AS_FILES)
async def list_runs(
    job_id: UUID, query: Annotated[RunsQuery, Query()], request: Request, service: Shared
) -> Response:
    """Each run's drawn values and scalars. Runs are numbered from 0.

    A file has a row for each run from `offset` on, and stops early only if `limit` is given.
    """

    def answer(plan: Plan) -> object:
        runs = range(plan.runs)[query.offset :]
        if query.format == "json":
            items = _runs(service, job_id, plan, runs[: query.limit])
            return query.page(request, Listing(items, plan.runs)).model_dump()
        if not runs:
            raise _no_such_run(plan)
        runs = runs[: query.limit] if "limit" in request.query_params else runs
        return _runs_file(service, job_id, plan, runs, query.format)

    return await serve_results(request, service, job_id, answer, file_format=query.format)


@router.get("/runs/{run}", response_model=RunDetail, responses=documented(410))
async def get_run(
    job_id: UUID,
    run: Annotated[int, Path(ge=0)],
    query: Annotated[Selection, Query()],
    request: Request,
    service: Shared,
) -> Response:
    """One run with its series: by default every metric for the whole country."""

    def answer(plan: Plan) -> object:
        if run >= plan.runs:
            raise _no_such_run(plan)
        keys = select_within_limit(service, plan, query, numbers_a_day=1)
        found = results.read_run(service.database, job_id, plan, keys, run)
        [summary] = _runs(service, job_id, plan, range(run, run + 1))
        series = [{**key._asdict(), "values": found[key]} for key in keys]
        return {**summary.model_dump(), "dates": plan.layout.dates, "series": series}

    return await serve_results(request, service, job_id, answer, needs_series=True)


def select_within_limit(
    service: Service, plan: Plan, query: Selection, numbers_a_day: int
) -> Sequence[SeriesKey]:
    keys = select_series(plan, query.metric, query.region, query.age_group)
    size = len(keys) * plan.layout.days * numbers_a_day
    service.settings.check("max_answer_values", size, "numbers are asked for at once")
    return keys


def _batched(items: Sequence[Item], numbers_each: int) -> Iterator[Sequence[Item]]:
    size = max(1, NUMBERS_AT_A_TIME // numbers_each)
    return (items[first : first + size] for first in range(0, len(items), size))


def _percentiles_json(
    plan: Plan,
    percentiles: Sequence[float],
    batches: Iterator[tuple[Sequence[SeriesKey], results.Series]],
    last: SeriesKey,
    remarks: Remarks,
) -> Iterator[bytes]:
    labels = list(map(percentile_label, percentiles))
    before = as_json({**remarks, "dates": plan.layout.dates})[:-1] + b',"series":['
    for keys, found in batches:
        series = []
        for key in keys:
            mean, *levels = found[key]
            by_label = dict(zip(labels, levels, strict=True))
            series.append({**key._asdict(), "mean": mean, "percentiles": by_label})
        yield before + as_json(series)[1:-1] + (b"]}" if keys[-1] == last else b"")
        before = b","


def _runs_file(
    service: Service, job_id: UUID, plan: Plan, runs: range, file_format: Literal["csv", "parquet"]
) -> Iterator[bytes]:
    from ingest.result_tables import run_rows  # Only files need Polars.
    from ingest.table_files import encode_table

    def read(runs: range) -> "pl.DataFrame":
        draws = results.read_columns(service.database, job_id, "draws", runs)
        scalars = results.read_columns(service.database, job_id, "scalars", runs)
        if not scalars and not draws:
            raise NotFoundError(f"the job {job_id} has just been deleted")
        return run_rows(plan.layout.start, runs, draws, scalars)

    batches = _batched(runs, read(runs[:1]).width)
    return encode_table((read(range(batch[0], batch[-1] + 1)) for batch in batches), file_format)


def _no_such_run(plan: Plan) -> NotFoundError:
    return NotFoundError(f"this job's runs are numbered from 0 to {plan.runs - 1}")


def _runs(service: Service, job_id: UUID, plan: Plan, runs: range) -> list[Run]:
    draws = results.read_columns(service.database, job_id, "draws", runs)
    scalars: dict[str, list[Any]] = {}
    for name, values in results.read_columns(service.database, job_id, "scalars", runs).items():
        scalars[name] = values.tolist()
        if name.endswith("_day"):
            dates = [
                None if isnan(day) else plan.layout.start + timedelta(int(day)) for day in values
            ]
            scalars[f"{name.removesuffix('_day')}_date"] = dates
    return [
        Run(
            run=run,
            draws={name: values[index] for name, values in draws.items()},
            scalars={name: values[index] for name, values in scalars.items()},
        )
        for index, run in enumerate(runs)
    ]
