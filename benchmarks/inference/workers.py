"""A posterior on Germany's 401 counties, on a local service with one worker and with two."""

import argparse
from pathlib import Path

from benchmarks.common import EXAMPLES
from benchmarks.running import running
from ingest.scenarios.files import read_scenario_file

FIT = read_scenario_file(EXAMPLES / "kuehn-2020" / "november-fit.yaml") | {"method": "posterior"}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder of Germany's dataset")
    parser.add_argument("--evaluations", type=int, default=8000, help="too few to converge")
    arguments = parser.parse_args()
    seconds, findings = [], []
    for workers in (1, 2):
        with running(workers) as service:
            service.client.import_dataset("germany", [arguments.data])
            # So that neither is charged for compiling.
            service.job(FIT | {"replicates": 2, "chains": 16, "evaluations": 320})
            path, taken = service.job(FIT | {"evaluations": arguments.evaluations})
            seconds.append(taken)
            findings.append(service.http.get(f"{path}/findings").raise_for_status().json())
        print(f"Workers: {workers}, {taken:.1f} s", flush=True)
    alike = "the same" if findings[0] == findings[1] else "DIFFERENT"
    print(f"Two are {seconds[0] / seconds[1]:.2f} times as fast, with {alike} findings")


if __name__ == "__main__":
    main()
