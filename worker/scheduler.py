"""Upkeep on a clock. It keeps no state, so any number of schedulers may run side by side."""

import threading
from collections.abc import Callable
from functools import partial

import structlog

from storage import processes, results, tasks
from storage.database import Database
from storage.errors import StorageError
from storage.settings import Settings
from worker.heartbeat import Heartbeat
from worker.queue import Doorbell
from worker.webhooks import deliver_due

_WEBHOOK_POLL_SECONDS = 0.5

log = structlog.get_logger()


def sweep(database: Database, settings: Settings, doorbell: Doorbell) -> None:
    """Recover the tasks of workers that have gone, and make up for lost messages."""
    if evicted := processes.evict_silent(database, settings.lease_seconds):
        log.warning("rolled back the transactions of frozen processes", transactions=evicted)
    while lapsed := tasks.recover_one(database, settings.max_attempts):
        task, cause = lapsed
        log.warning(
            "job failed" if task.attempt >= settings.max_attempts else "task queued again",
            job_id=task.job_id,
            task=str(task),
            attempt=task.attempt,
            error=cause,
        )
    if tasks.any_pending(database):
        doorbell.ring()


def apply_retention(database: Database, settings: Settings, stopping: threading.Event) -> None:
    while not stopping.is_set() and (
        job_id := results.drop_expired_series(database, settings.retention_days)
    ):
        log.info("per-run series dropped", job_id=job_id)


def run_duties(settings: Settings, stopping: threading.Event) -> None:
    """Each duty has a thread, so that a slow receiver or a large deletion delays no sweep."""
    heartbeat = Heartbeat(settings, "scheduler")
    database = heartbeat.database

    def repeat(duty: Callable[[], None], seconds: float) -> None:
        while not stopping.is_set():
            pause = seconds
            try:
                database.check_schema()
                duty()
            except StorageError as error:
                log.warning("upkeep postponed", error=str(error))
                pause = settings.sweep_seconds
            except Exception:
                log.exception("upkeep failed")
            stopping.wait(pause)

    duties = [
        (partial(sweep, database, settings, Doorbell(settings)), settings.sweep_seconds),
        (partial(apply_retention, database, settings, stopping), settings.sweep_seconds),
        (partial(deliver_due, database, settings), _WEBHOOK_POLL_SECONDS),
    ]
    threads = [threading.Thread(target=repeat, args=duty) for duty in duties]
    for thread in threads:
        thread.start()
    log.info("scheduler ready")
    for thread in threads:
        thread.join()
    heartbeat.stop()
