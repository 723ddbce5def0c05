"""The process behind `simulate` and `read_scenario`.

It reads a task's arguments as JSON, and prints a line of JSON for each step and for the outcome.
"""

import json
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

from epigraph.errors import EpigraphError
from epigraph.failures import EXPLAINED, ExitCode, exit_code, explain, faults_of
from worker.startup import prepare_process, usable_cores


def _tell(**message: object) -> None:
    print(json.dumps(message), flush=True)


def _show(stage: str, done: int, total: int) -> None:
    _tell(progress=(stage, done, total))


def _read(path: str) -> object:
    from ingest.scenarios.files import read_scenario_file

    return read_scenario_file(Path(path))


def _simulate(
    document: object, data: str | None, percentiles: list[float], workers: int | None, folder: str
) -> object:
    import polars as pl

    from epigraph.frames import percentiles_frame
    from epigraph.local.runs import simulate_to_disk
    from ingest.load import load_dataset
    from ingest.writing.result_tables import run_rows
    from simulator.kinds.registry import parse_scenario
    from simulator.results.findings import Findings
    from simulator.results.statistics import (
        percentile_label,
        summarize_scalars,
    )

    scenario, out = parse_scenario(document), Path(folder)
    if scenario.dataset and not data:
        raise EpigraphError(f"the scenario needs the dataset {scenario.dataset!r}; give data=")
    if data and not scenario.dataset:
        raise EpigraphError("the scenario has its own population; leave out data=")
    dataset = load_dataset([Path(data)]).dataset if data else None
    labels = list(map(percentile_label, percentiles))
    with simulate_to_disk(scenario, dataset, out, workers or usable_cores(), _show) as ensemble:
        layout = ensemble.layout
        parts = [
            percentiles_frame(keys, layout.dates, labels, values.mT)
            for keys, values in ensemble.statistics(percentiles)
        ]
    pl.concat(parts).write_parquet(out / "percentiles.parquet", compression="lz4")
    scalars = ensemble.scalars
    runs = run_rows(layout.start, range(scenario.runs), ensemble.draws, scalars)
    runs.write_parquet(out / "runs.parquet", compression="lz4")
    return {
        "warnings": ensemble.warnings,
        "summary": summarize_scalars(scalars, percentiles),
        "findings": (ensemble.findings or Findings()).model_dump(),
    }


def main() -> None:
    prepare_process()
    tasks: dict[str, Callable[..., Any]] = {"read": _read, "simulate": _simulate}
    try:
        _tell(answer=tasks[sys.argv[1]](**json.load(sys.stdin)))
    except (*EXPLAINED, OSError, MemoryError) as error:
        if exit_code(error) == ExitCode.JOB:
            _tell(failed=explain(error))
        else:
            _tell(refused=explain(error), faults=faults_of(error))


if __name__ == "__main__":
    main()
