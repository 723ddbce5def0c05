import hashlib
from collections.abc import Callable, Sequence
from datetime import date, timedelta
from math import isnan
from typing import Annotated, Any, Literal
from uuid import UUID

import orjson
from anyio import to_thread
from fastapi import APIRouter, Path, Query, Request, Response
from pydantic import BaseModel, Field

from api.paging import Page, Paged, Parameters
from api.problems import documented
from api.selection import EVERY, select_series
from api.service import Service, Shared
from simulator.dataset import ALL
from simulator.findings import Findings
from simulator.forecast.scoring import PERCENTILES
from simulator.forecast.targets import scored_keys, weeks_of
from simulator.results import SeriesKey
from simulator.statistics import STANDARD_PERCENTILES, percentile_label, summarize_scalars
from storage import analyses, jobs, results
from storage.errors import ConflictError, NotFoundError, SeriesDroppedError
from storage.plan import Plan
from storage.records import Listing, Record

router = APIRouter(
    prefix="/v1/jobs/{job_id}",
    tags=["results"],
    responses=documented(404, 409) | {304: {"description": "The ETag still holds"}},
)

MEDIA_TYPES = {"csv": "text/csv", "parquet": "application/vnd.apache.parquet"}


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


class PercentileQuery(Levels, Selection):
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


@router.get("/percentiles", response_model=Percentiles, responses=documented(410))
async def get_percentiles(
    job_id: UUID, query: Annotated[PercentileQuery, Query()], request: Request, service: Shared
) -> Response:
    """The mean and percentiles over runs. Regions and ages are summed within each run first."""
    percentiles = query.percentiles
    labels = list(map(percentile_label, percentiles))
    stored = results.are_stored(percentiles)

    def answer(plan: Plan) -> dict[str, Any]:
        keys = select_within_limit(service, plan, query, numbers_a_day=1 + len(percentiles))
        found = results.read_percentiles(service.database, job_id, plan, keys, percentiles)
        series = []
        for key in keys:
            mean, *levels = found[key]
            by_label = dict(zip(labels, levels, strict=True))
            series.append({**key._asdict(), "mean": mean, "percentiles": by_label})
        return {"dates": plan.layout.dates, "series": series}

    return await serve_results(request, service, job_id, answer, needs_series=not stored)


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


@router.get(
    "/hubverse",
    response_class=Response,
    responses=documented(410) | {200: {"content": {name: {} for name in MEDIA_TYPES.values()}}},
)
async def export_hubverse(
    job_id: UUID, query: Annotated[HubverseQuery, Query()], request: Request, service: Shared
) -> Response:
    """A forecast's weekly cases, deaths and ICU beds as a hubverse model-output file."""

    def answer(plan: Plan) -> bytes:
        from ingest.hubverse import model_output  # Nothing else in this process needs Polars.

        if not (keys := scored_keys(plan.layout)):
            raise ConflictError("only a job of the kind forecast can be exported for a hub")
        if not weeks_of(plan.layout):
            raise ConflictError("the forecast ends before its first Saturday; ask for more days")
        size = len(keys) * plan.layout.days * len(PERCENTILES)
        service.settings.check("max_answer_values", size, "numbers are asked for at once")
        found = results.read_percentiles(service.database, job_id, plan, keys, PERCENTILES)
        return model_output(plan.layout, {key: found[key][1:] for key in keys}, query.format)

    media_type = MEDIA_TYPES[query.format]
    return await serve_results(
        request, service, job_id, answer, needs_series=True, media_type=media_type
    )


@router.get("/runs", response_model=Page[Run])
async def list_runs(job_id: UUID, paging: Paged, request: Request, service: Shared) -> Response:
    """Each run's drawn values and scalars. Runs are numbered from 0."""

    def answer(plan: Plan) -> object:
        runs = _runs(service, job_id, plan, range(plan.runs)[paging.offset :][: paging.limit])
        return paging.page(request, Listing(runs, plan.runs)).model_dump()

    return await serve_results(request, service, job_id, answer)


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
            raise NotFoundError(f"this job's runs are numbered from 0 to {plan.runs - 1}")
        keys = select_within_limit(service, plan, query, numbers_a_day=1)
        found = results.read_run(service.database, job_id, plan, keys, run)
        [summary] = _runs(service, job_id, plan, range(run, run + 1))
        series = [{**key._asdict(), "values": found[key]} for key in keys]
        return {**summary.model_dump(), "dates": plan.layout.dates, "series": series}

    return await serve_results(request, service, job_id, answer, needs_series=True)


async def serve_results(
    request: Request,
    service: Service,
    job_id: UUID,
    answer: Callable[[Plan], object],
    *,
    needs_series: bool = False,
    media_type: str = "application/json",
) -> Response:
    """Answer from a job that has succeeded. Its results never change, hence the ETag."""

    def respond() -> Response:
        with service.database.connect() as connection:
            job = jobs.entry(connection, job_id)
        if job.status != "succeeded":
            raise ConflictError(f"the job has no results, since its status is {job.status}")
        if needs_series and job.series_dropped_at:
            raise SeriesDroppedError
        asked = f"{jobs.SOFTWARE_VERSION} {request.url.path}?{request.url.query}"
        tag = f'"{hashlib.sha256(asked.encode()).hexdigest()[:32]}"'
        headers = {"ETag": tag, "Cache-Control": "private, no-cache"}
        if tag in request.headers.get("if-none-match", ""):
            return Response(status_code=304, headers=headers)
        document = answer(jobs.load_plan(service.database, job_id))
        if not isinstance(document, bytes):
            document = orjson.dumps(document, option=orjson.OPT_SERIALIZE_NUMPY)
        return Response(document, headers=headers, media_type=media_type)

    limiter = service.computed_results if needs_series else service.stored_results
    return await to_thread.run_sync(respond, limiter=limiter)


def select_within_limit(
    service: Service, plan: Plan, query: Selection, numbers_a_day: int
) -> Sequence[SeriesKey]:
    keys = select_series(plan, query.metric, query.region, query.age_group)
    size = len(keys) * plan.layout.days * numbers_a_day
    service.settings.check("max_answer_values", size, "numbers are asked for at once")
    return keys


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
