"""The Python client. Its names are promises, so what only commands need stays in `remote`."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from datetime import date
from os import PathLike
from pathlib import Path
from typing import Any, Literal, Self
from uuid import UUID

import polars as pl

from epigraph import frames
from epigraph.frames import USUAL_PERCENTILES, Findings, Names, Percentiles, listed
from epigraph.remote.connection import connect
from epigraph.remote.routes import Document, succeeded
from epigraph.simulation import Progress, Scenario, one_scenario, showing
from epigraph.terminal.display import progress_of


@dataclass(frozen=True)
class Job:
    """A job as it stood when it was fetched."""

    id: str
    name: str | None
    kind: str
    status: Literal["queued", "running", "aggregating", "succeeded", "failed", "cancelled"]
    runs_done: int
    runs_total: int
    error: str | None
    dataset: str | None
    software_version: str
    scenario: dict[str, Any] = field(repr=False)
    """With its dataset pinned and its defaults spelled out. Submitting it repeats the job."""
    warnings: list[str] = field(default_factory=list)
    """What to know before trusting its results."""


JobOrId = Job | str | UUID


class Client:
    """A connection to a server. Threads may share one.

    What is left out comes from `EPIGRAPH_URL` and `EPIGRAPH_API_KEY`, or else from this user's
    running `epigraph up`. Requests are tried again while the server is busy or restarting.
    """

    def __init__(self, url: str | None = None, api_key: str | None = None) -> None:
        self._remote = connect(url, api_key)

    def import_dataset(
        self,
        name: str,
        *paths: str | PathLike[str],
        patch: bool = False,
        options: Mapping[str, Any] | None = None,
    ) -> str:
        """Upload folders, zips or files as a new version, and return it, as in ``germany@2``."""
        version = self._remote.import_dataset(name, list(map(Path, paths)), options, patch)
        return str(version["reference"])

    def submit(self, scenario: Scenario, *, idempotency_key: str | None = None) -> Job:
        """Start a job. The retries of one call never make a second.

        Nor do several calls, from any process, that give the same `idempotency_key`.
        """
        return _job(self._remote.submit(one_scenario(scenario), idempotency_key))

    def job(self, job: JobOrId) -> Job:
        """The job as it stands now."""
        return _job(self._remote.job(_id(job)))

    def latest(self, schedule: str, *, allow_stale: bool = False) -> Job:
        """A schedule's last successful job. Raises `ApiError` if it is stale, and says why."""
        return _job(self._remote.latest(schedule, fresh=not allow_stale)["job"])

    def wait(
        self, job: JobOrId, *, progress: Progress = False, timeout: float | None = None
    ) -> Job:
        """The job once it has succeeded. Raises `JobError` if it fails or is cancelled.

        After `timeout` seconds it raises `TimeoutError`, and the job goes on.
        """
        with showing(progress) as show:

            def report(job: Document) -> None:
                show(*progress_of(job))

            ended = self._remote.wait(_id(job), report if progress else None, timeout)
        return _job(succeeded(ended))

    def cancel(self, job: JobOrId) -> Job:
        """Stop a job that has not ended."""
        return _job(self._remote.cancel(_id(job)))

    def percentiles(
        self,
        job: JobOrId,
        metric: Names = "*",
        *,
        region: Names = "all",
        age_group: Names = "all",
        p: Percentiles = USUAL_PERCENTILES,
    ) -> pl.DataFrame:
        """A row for each series and date, with the columns `mean`, `p5`, `p25` and so on."""
        query = frames.selection(metric, region, age_group)
        answer = self._remote.percentiles(_id(job), **query, p=listed(p, "p"))
        series = answer["series"]
        return frames.percentiles_frame(
            [[own[name] for name in frames.SERIES] for own in series],
            list(map(date.fromisoformat, answer["dates"])),
            list(series[0]["percentiles"]),
            [[own["mean"], *own["percentiles"].values()] for own in series],
        )

    def runs(self, job: JobOrId) -> pl.DataFrame:
        """A row for each run: its peaks, totals and drawn values."""
        return pl.read_parquet(b"".join(self._remote.download(_id(job), "runs", format="parquet")))

    def summary(self, job: JobOrId, *, p: Percentiles = USUAL_PERCENTILES) -> pl.DataFrame:
        """A row for each per-run scalar, with its mean and percentiles."""
        return frames.summary_frame(self._remote.summary(_id(job), p=listed(p, "p")))

    def findings(self, job: JobOrId) -> Findings:
        """What an analysis has found."""
        return frames.findings_of(self._remote.findings(_id(job)))

    def close(self) -> None:
        self._remote.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"Client({self._remote.url!r})"


def _id(job: JobOrId) -> str:
    return job.id if isinstance(job, Job) else str(job)


def _job(document: Document) -> Job:
    return Job(**{own.name: document[own.name] for own in fields(Job) if own.name in document})
