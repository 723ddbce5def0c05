"""`epigraph run`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from epigraph.commands.jobs import ScenarioFile
from epigraph.errors import EpigraphError
from epigraph.findings import show_findings
from epigraph.interrupts import interrupt_on_signals
from epigraph.terminal import activity, note, progress_bar
from worker.cores import usable_cores, use_one_thread

DataFolder = Annotated[
    Path | None, typer.Option("--data", exists=True, metavar="DIR", help="A dataset folder or zip.")
]


def run(
    file: ScenarioFile,
    out: Annotated[Path, typer.Option(file_okay=False, metavar="DIR", help="Where to write.")],
    data: DataFolder = None,
    workers: Annotated[
        int | None, typer.Option(min=1, help="Processes; by default one for each core.")
    ] = None,
) -> None:
    """Compute a scenario without a server.

    Writes percentiles.csv and summary.json, for an analysis findings.json, and for a forecast
    hubverse.csv.
    """
    use_one_thread()
    from epigraph.local import simulate_to_disk
    from epigraph.percentiles_csv import write_percentiles
    from ingest.hubverse import model_output
    from ingest.load import load_dataset
    from ingest.scenario_file import read_scenario_file
    from simulator.forecast.scoring import PERCENTILES
    from simulator.forecast.targets import scored_keys
    from simulator.kinds import parse_scenario
    from simulator.statistics import summarize_scalars

    interrupt_on_signals()
    scenario = parse_scenario(read_scenario_file(file))
    if scenario.dataset and not data:
        raise EpigraphError(f"the scenario needs the dataset {scenario.dataset!r}; give --data DIR")
    if data and not scenario.dataset:
        raise EpigraphError("the scenario has its own population; leave out --data")
    dataset = None
    if data:
        with activity("Reading the dataset"):
            dataset = load_dataset([data]).dataset
    with (
        progress_bar() as show,
        simulate_to_disk(scenario, dataset, out, workers or usable_cores(), show) as ensemble,
    ):
        write_percentiles(out / "percentiles.csv", ensemble.layout, ensemble.percentiles(show))
        if keys := scored_keys(ensemble.layout):
            quantiles = ensemble.quantiles(keys, PERCENTILES)
            (out / "hubverse.csv").write_bytes(model_output(ensemble.layout, quantiles, "csv"))
        summary = summarize_scalars(ensemble.scalars())
        findings = ensemble.findings()
    (out / "summary.json").write_text(json.dumps(summary, indent=2) + "\n")
    if findings:
        (out / "findings.json").write_text(findings.model_dump_json(indent=2) + "\n")
        show_findings(findings.model_dump())
    note(f"Wrote {out / 'percentiles.csv'} and {out / 'summary.json'}")
