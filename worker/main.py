"""Workers and the scheduler. Each reads the environment and runs until SIGTERM."""

import os
import signal
import threading
import time
from collections.abc import Callable
from contextlib import closing

import structlog

from storage.database import Database
from storage.errors import UnavailableError
from storage.logs import configure_logging
from storage.settings import Settings, load_settings
from worker.cores import usable_cores, use_one_thread

log = structlog.get_logger()


def run_worker(concurrency: int | None = None) -> None:
    """Run this many worker processes, by default one for each core."""
    settings = _start("worker")
    from simulator.jobs import warm_up
    from worker.pool import run_pool

    warm_up()
    processes = concurrency or usable_cores()
    log.info("worker ready", processes=processes)
    run_pool(settings, processes)


def run_scheduler() -> None:
    settings = _start("scheduler")
    from worker.scheduler import run_duties

    stopping = threading.Event()
    _on_stop(stopping.set)
    run_duties(settings, stopping)


def _start(role: str) -> Settings:
    """Whatever imports NumPy must be imported after this."""
    # Nothing is in hand yet, and an exception would not get out of Numba's compiler.
    _on_stop(lambda: os._exit(0))
    use_one_thread()
    settings = load_settings()
    configure_logging(settings, role)
    _wait_for_database(settings)
    return settings


def _on_stop(action: Callable[[], None]) -> None:
    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, lambda *_: action())


def _wait_for_database(settings: Settings) -> None:
    """Parts may start in any order. Only a database from a newer version is an error."""
    with closing(Database(settings.database_url)) as database:
        while True:
            try:
                database.check_schema()
                return
            except UnavailableError as error:
                log.warning("waiting for the database", error=str(error))
                time.sleep(1)
