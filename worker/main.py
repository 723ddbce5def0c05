"""The two processes: workers and the scheduler. Each reads the environment and runs to SIGTERM."""

import os
import signal
import threading
from contextlib import closing

import structlog

from storage.database import Database
from storage.errors import UnavailableError
from storage.logs import configure_logging
from storage.settings import Settings, load_settings

_THREAD_COUNTS = (
    "MKL_NUM_THREADS",
    "NUMBA_NUM_THREADS",
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
)

log = structlog.get_logger()


def run_worker(concurrency: int | None = None) -> None:
    """Run this many worker processes, by default one for each core."""
    settings, stopping = _start("worker")
    # NumPy and Numba read these once, when they are imported: hence the late imports.
    os.environ.update(dict.fromkeys(_THREAD_COUNTS, "1"))
    from simulator.jobs import warm_up

    from worker.pool import run_pool

    _wait_for_database(settings, stopping)
    if not stopping.is_set():
        warm_up()
    if not stopping.is_set():
        processes = concurrency or _cores()
        log.info("worker ready", processes=processes)
        run_pool(settings, processes)


def run_scheduler() -> None:
    settings, stopping = _start("scheduler")
    from worker.scheduler import run_duties

    _wait_for_database(settings, stopping)
    if not stopping.is_set():
        run_duties(settings, stopping)


def _start(role: str) -> tuple[Settings, threading.Event]:
    settings = load_settings()
    configure_logging(settings, role)
    stopping = threading.Event()
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: stopping.set())
    return settings, stopping


def _wait_for_database(settings: Settings, stopping: threading.Event) -> None:
    """Parts may start in any order. Only a database from a newer version is an error."""
    with closing(Database(settings.database_url)) as database:
        while not stopping.is_set():
            try:
                database.check_schema()
                return
            except UnavailableError as error:
                log.warning("waiting for the database", error=str(error))
                stopping.wait(1)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
