"""The folder that `epigraph run` writes for one scenario."""

import json
from collections.abc import Sequence
from pathlib import Path

from pydantic import ValidationError

from epigraph.errors import EpigraphError
from epigraph.exceedance_csv import parse_thresholds, write_exceedance
from epigraph.findings import show_findings
from epigraph.local import simulate_to_disk
from epigraph.percentiles_csv import write_percentiles
from epigraph.terminal import note, progress_bar
from ingest.hubverse import model_output
from simulator.comparison import Outcome
from simulator.dataset import Dataset
from simulator.findings import Findings
from simulator.forecast.scoring import PERCENTILES
from simulator.forecast.targets import scored_keys
from simulator.jobs import prepare
from simulator.scenario import Scenario
from simulator.statistics import summarize_scalars

FINDINGS = "findings.json"


def write_results(
    scenario: Scenario, dataset: Dataset | None, out: Path, workers: int, above: Sequence[str]
) -> Outcome:
    thresholds = parse_thresholds(above, prepare(scenario, dataset).layout) if above else {}
    written = [out / "percentiles.csv", out / "summary.json"]
    with (
        progress_bar() as show,
        simulate_to_disk(scenario, dataset, out, workers, show) as ensemble,
    ):
        write_percentiles(written[0], ensemble.layout, ensemble.percentiles(show))
        if thresholds:
            written.append(out / "exceedance.csv")
            write_exceedance(written[-1], ensemble, thresholds)
        if keys := scored_keys(ensemble.layout):
            written.append(out / "hubverse.csv")
            quantiles = ensemble.quantiles(keys, PERCENTILES)
            written[-1].write_bytes(model_output(ensemble.layout, quantiles, "csv"))
    scalars = ensemble.scalars()
    written[1].write_text(json.dumps(summarize_scalars(scalars), indent=2) + "\n")
    if findings := ensemble.findings():
        written.append(out / FINDINGS)
        written[-1].write_text(findings.model_dump_json(indent=2) + "\n", encoding="utf-8")
        show_findings(findings.model_dump())
    note(f"Wrote {', '.join(map(str, written[:-1]))} and {written[-1]}")
    return Outcome(ensemble.layout, scenario.runs, scenario.seed, scalars)


def read_fit(folder: Path) -> dict[str, list[float]]:
    """The sample of the fit that was written there."""
    try:
        sample = Findings.model_validate_json((folder / FINDINGS).read_bytes()).sample
    except (FileNotFoundError, ValidationError):
        sample = {}
    if not sample:
        raise EpigraphError(f"{folder} holds no fit; give the --out of a scenario of the kind fit")
    return sample
