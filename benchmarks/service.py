"""The main job from POST to `succeeded`, beside MEmilio; what it stores; what queries cost."""

import subprocess
import sys
from functools import partial
from pathlib import Path
from statistics import median

from benchmarks.common import MAIN_JOB, dataset_argument, memilio_seconds, seconds
from benchmarks.running import Running, running

JOBS, QUERIES = 3, 100
WARM_UP = MAIN_JOB | {"runs": 128}


def time_queries(service: Running, job: str, counties: tuple[str, ...]) -> None:
    requests = {
        "status": (job, {}),
        "one series": (f"{job}/percentiles", {"metric": "icu", "region": "05"}),
        "all counties": (f"{job}/percentiles", {"metric": "icu", "region": counties}),
        "another percentile": (f"{job}/percentiles", {"metric": "icu", "region": "05", "p": 2.5}),
    }
    taken: dict[str, list[float]] = {name: [] for name in requests}
    for _ in range(QUERIES):
        for name, (path, query) in requests.items():
            request = service.http.build_request("GET", path, params=query)
            taken[name].append(
                seconds(lambda sent=request: service.http.send(sent).raise_for_status())
            )
    for name, times in taken.items():
        ratio = median(times) / median(taken["status"])
        print(f"Query, {name}: {median(times) * 1000:.1f} ms, {ratio:.1f} times the status")


def time_jobs(service: Running) -> tuple[str, float]:
    size = "SELECT pg_database_size(current_database())"
    written = "SELECT pg_current_wal_lsn() - '0/0'"
    chunks = "SELECT count(*) FROM tasks WHERE step = 'simulate'"
    before = [service.ask_database(query) for query in (size, written, chunks)]
    cpu, commands = service.cpu_seconds(), service.broker_commands()
    paths, times = zip(*(service.job(MAIN_JOB) for _ in range(JOBS)), strict=True)
    cpu, commands = service.cpu_seconds() - cpu, service.broker_commands() - commands
    stored, logged, count = (
        (service.ask_database(query) - earlier) / JOBS
        for query, earlier in zip((size, written, chunks), before, strict=True)
    )
    print(f"  {', '.join(f'{taken:.2f}' for taken in times)} s in {count:.0f} chunks")
    print(f"  {stored / 1e6:.0f} MB stored, {logged / 1e6:.0f} MB of WAL, ", end="")
    print(f"{commands / JOBS:.0f} broker commands a job")
    print("  CPU seconds a job:", {name: round(used / JOBS, 2) for name, used in cpu.items()})
    print("  Peak MB:", service.peak_megabytes())
    return paths[0], median(times)


def main() -> None:
    folder, dataset = dataset_argument(__doc__)
    taken, theirs = {}, [memilio_seconds(dataset)]
    for workers in (1, 2):
        with running(workers) as service:
            service.client.import_dataset("germany", [folder])
            service.job(WARM_UP)
            print(f"{workers} worker(s):")
            job, taken[workers] = time_jobs(service)
            if workers == 2:
                time_queries(service, job, dataset.region_keys)
        theirs.append(memilio_seconds(dataset, run=workers))
    on_two_cores = median(theirs) * MAIN_JOB["runs"] / 2
    print(f"MEmilio: {median(theirs):.2f} s a run, so {on_two_cores:,.0f} s on two cores")
    print(f"Two workers: {on_two_cores / taken[2]:.0f} times MEmilio", end=", ")
    print(f"{taken[1] / taken[2]:.2f} times one worker")
    command = [Path(sys.executable).with_name("epigraph"), "--help"]
    ask = partial(subprocess.run, command, check=True, capture_output=True)
    print(f"epigraph --help: {median(seconds(ask) for _ in range(9)):.2f} s")


if __name__ == "__main__":
    main()
