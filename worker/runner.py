"""What one worker process does: take a task, compute it, store it, and take the next."""

import gc
import time
from collections.abc import Callable
from functools import lru_cache
from uuid import UUID

import psutil
import structlog
from sqlalchemy import Connection

from simulator.errors import ScenarioError, SimulationError
from simulator.jobs import prepare
from simulator.results import Calibrated, Computation, Concluding
from storage import analyses, datasets, jobs, results, tasks
from storage.database import Database
from storage.errors import StorageError
from storage.settings import Settings
from storage.tasks import LeaseLostError, Task
from worker.heartbeat import Heartbeat
from worker.queue import Doorbell

_ROOM_FOR_COMPUTATIONS = 450 * 2**20

log = structlog.get_logger()


@lru_cache(maxsize=8)
def _computation(database: Database, job_id: UUID) -> Computation:
    """Kept between chunks. Sizes differ a hundredfold, so their number alone is no bound."""
    if psutil.Process().memory_info().rss > _ROOM_FOR_COMPUTATIONS:
        _computation.cache_clear()
        gc.collect()
    computation = _prepare(database, job_id)
    if isinstance(computation, Calibrated):
        computation.adopt(analyses.read_calibration(database, job_id))
    return computation


def _prepare(database: Database, job_id: UUID) -> Computation:
    with database.connect() as connection:
        scenario, version = jobs.load_inputs(connection, job_id)
    computation = prepare(scenario, datasets.load(database, version) if version else None)
    if computation.layout != jobs.load_plan(database, job_id).layout:
        message = "this version keeps other series than the one that accepted the job"
        raise ScenarioError.at((), f"{message}; submit it again")
    return computation


class Runner:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._heartbeat = Heartbeat(settings, "worker")
        self._database = self._heartbeat.database
        self._doorbell = Doorbell(settings)

    def work(self, should_stop: Callable[[], bool]) -> None:
        """Work until no task is left. After an outage, a sweep wakes the workers again."""
        others_woken = False
        try:
            while not should_stop() and (task := self._claim()):
                if not others_woken:
                    self._doorbell.ring()
                    others_woken = True
                with structlog.contextvars.bound_contextvars(
                    job_id=task.job_id, task=str(task), attempt=task.attempt
                ):
                    self._attempt(task)
        except StorageError as error:
            log.warning("cannot take work", error=str(error))

    def close(self) -> None:
        self._heartbeat.stop()

    def _claim(self) -> Task | None:
        self._database.check_schema()
        return tasks.claim(self._database, self._heartbeat.process_id, self._settings.lease_seconds)

    def _attempt(self, task: Task) -> None:
        try:
            with self._heartbeat.holding(task):
                self._execute(task)
        except LeaseLostError:
            log.info("result discarded: the job has ended, or the task went to another worker")
        except Exception as error:
            log.exception("task crashed")
            tasks.give_up(self._database, task, f"{type(error).__name__}: {error}")

    def _execute(self, task: Task) -> None:
        started = time.perf_counter()
        try:
            store = self._compute(task)
        except (ScenarioError, SimulationError) as error:
            tasks.fail(self._database, task, str(error))
            log.warning("job failed", error=str(error))
            return
        computed = time.perf_counter()
        status = tasks.finish(self._database, task, store)
        if task.step == "calibrate" or (task.step == "simulate" and status == "aggregating"):
            self._doorbell.ring()
        log.info(
            "job succeeded" if status == "succeeded" else "task done",
            compute_seconds=round(computed - started, 4),
            store_seconds=round(time.perf_counter() - computed, 4),
        )

    def _compute(self, task: Task) -> results.Store:
        if task.step == "calibrate":
            computation = _prepare(self._database, task.job_id)
            assert isinstance(computation, Calibrated)
            return analyses.pack_calibration(task.job_id, computation.calibrate())
        if task.step == "aggregate":
            return self._aggregate(task)
        plan = jobs.load_plan(self._database, task.job_id)
        chunk = _computation(self._database, task.job_id).run(task.span)
        return results.pack_chunk(task.job_id, plan, chunk)

    def _aggregate(self, task: Task) -> results.Store:
        """The first part also draws the job's conclusions."""
        database, job_id = self._database, task.job_id
        store_percentiles = results.aggregate(database, job_id, task.span)
        if task.span.start > 0 or not (plan := jobs.load_plan(database, job_id)).concludes:
            return store_percentiles
        computation = _computation(database, job_id)
        assert isinstance(computation, Concluding)
        findings = computation.conclude(
            results.read_columns(database, job_id, "draws", range(plan.runs)),
            results.read_columns(database, job_id, "scalars", range(plan.runs)),
        )
        store_findings = analyses.pack_findings(job_id, findings)

        def store(connection: Connection) -> None:
            store_percentiles(connection)
            store_findings(connection)

        return store
