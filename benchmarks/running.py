"""A temporary local service, with what a benchmark wants to know of its processes."""

import time
from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import httpx
import psutil
import psycopg
import redis

from epigraph.embedded.stack import Stack, start_stack
from epigraph.remote.routes import Remote

LONGEST_JOB_SECONDS = 900


@dataclass(frozen=True)
class Running:
    stack: Stack
    home: Path
    client: Remote
    http: httpx.Client

    def job(self, scenario: dict[str, object]) -> tuple[str, float]:
        """The job's path, and the seconds from sending it to hearing that it has succeeded."""
        started = time.perf_counter()
        job = self.http.post("/v1/jobs", json={"scenario": scenario}).raise_for_status().json()
        path = f"/v1/jobs/{job['id']}"
        while not job["finished_at"] and time.perf_counter() < started + LONGEST_JOB_SECONDS:
            job = self.http.get(path, params={"wait": 30}).raise_for_status().json()
        if job["status"] != "succeeded":
            raise RuntimeError(f"the job is {job['status']}: {job['error']}")
        return path, time.perf_counter() - started

    def ask_database(self, query: str) -> float:
        with psycopg.connect(self._address("EPIGRAPH_DATABASE_URL")) as connection:
            [(number,)] = connection.execute(query).fetchall()
        return float(number)

    def broker_commands(self) -> int:
        url = self._address("EPIGRAPH_BROKER_URL")
        with redis.Redis.from_url(url) as broker:
            return int(broker.info("stats")["total_commands_processed"])

    def cpu_seconds(self) -> Counter[str]:
        used: Counter[str] = Counter()
        for name, process in self._processes():
            with suppress(psutil.NoSuchProcess):
                used[name] += sum(process.cpu_times()[:4])
        return used

    def peak_megabytes(self) -> dict[str, int]:
        """The highest resident memory of any one process of each part. Linux only."""
        peaks: dict[str, int] = {}
        for name, process in self._processes():
            with suppress(OSError, IndexError):
                status = Path(f"/proc/{process.pid}/status").read_text()
                peak = int(status.split("VmHWM:")[1].split()[0]) // 1000
                peaks[name] = max(peak, peaks.get(name, 0))
        return peaks

    def _processes(self) -> Iterator[tuple[str, psutil.Process]]:
        for part in self.stack.parts:
            leader = psutil.Process(part.process.pid)
            for process in (leader, *leader.children(recursive=True)):
                yield part.process.name, process

    def _address(self, name: str) -> str:
        lines = (self.home / "environment").read_text().splitlines()
        return next(line for line in lines if name in line).split("=", 1)[1].strip("'")


@contextmanager
def running(workers: int) -> Iterator[Running]:
    with TemporaryDirectory() as folder, start_stack(Path(folder), 0, workers, 0) as stack:
        headers = {"Authorization": f"Bearer {stack.api_key}"}
        with (
            Remote(stack.url, stack.api_key) as client,
            httpx.Client(base_url=stack.url, headers=headers, timeout=120, trust_env=False) as http,
        ):
            stack.wait_until(lambda: len(client.status()["processes"]) > workers)
            yield Running(stack, Path(folder), client, http)
