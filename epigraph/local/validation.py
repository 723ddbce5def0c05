"""What `epigraph validate` checks: all that a server would, but for its limits."""

from contextlib import nullcontext
from pathlib import Path
from typing import Any

from ingest.errors import IngestError
from ingest.scenarios.files import line_of, parse_scenario_text, read_scenario_text
from simulator.data.dataset import ALL, Dataset
from simulator.errors import ScenarioError
from simulator.inputs.parameters import Parameters
from simulator.inputs.problem import model_for
from simulator.jobs.family import parse_family
from simulator.kinds.registry import parse_scenario, prepare
from simulator.scenario.base import Scenario
from simulator.scenario.simulation import SimulationScenario


def judge(file: Path, dataset: Dataset | None) -> dict[str, Any]:
    """`unchecked` lists what a valid file depends on, and was not at hand."""
    faults: list[dict[str, Any]] = []
    unchecked: list[str] = []
    try:
        text = read_scenario_text(file)
        unchecked = _check_all(parse_scenario_text(text, file.name), dataset)
    except IngestError as error:
        faults = [{"field": "", "line": error.row, "message": error.message}]
    except ScenarioError as error:
        faults = [
            {"field": fault.field, "line": line_of(text, fault.location), "message": fault.message}
            for fault in error.faults
        ]
    return {"file": str(file), "valid": not faults, "faults": faults, "unchecked": unchecked}


def _check_all(document: dict[str, Any], dataset: Dataset | None) -> list[str]:
    family = parse_family(document) if "variants" in document else None
    unchecked = []
    for position, scenario in enumerate(
        family.scenarios() if family else [parse_scenario(document)]
    ):
        with family.blaming(position) if family else nullcontext():
            unchecked += _check(scenario, dataset)
    return list(dict.fromkeys(unchecked))


def _check(scenario: Scenario, dataset: Dataset | None) -> list[str]:
    ensemble = scenario if isinstance(scenario, SimulationScenario) else None
    lacking = ["dataset"] if scenario.dataset and dataset is None else []
    if ensemble and ensemble.fitted and not ensemble.fitted.sample:
        lacking.append("fit")
    if not lacking:
        prepare(scenario, dataset if scenario.dataset else None).check()
    elif ensemble:
        model = model_for(ensemble)
        Parameters(ensemble, model, model.age_groups or [ALL])  # Refuses unknown names.
    return lacking
