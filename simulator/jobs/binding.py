"""The way in for everything that runs or checks a scenario."""

import numpy as np

from simulator.dataset import Dataset
from simulator.ensemble import Ensemble
from simulator.fit.computation import Fit
from simulator.fit.scenario import FitScenario
from simulator.forecast.computation import Forecast
from simulator.forecast.scenario import ForecastScenario
from simulator.inputs.parameters import Parameters
from simulator.inputs.problem import dataset_for, model_for
from simulator.kinds import parse_scenario
from simulator.results import Computation
from simulator.rt.estimate import Estimate
from simulator.rt.scenario import RtScenario
from simulator.scenario import EnsembleScenario, Scenario
from simulator.sensitivity.computation import Sensitivity
from simulator.sensitivity.scenario import SensitivityScenario


def prepare(scenario: Scenario, dataset: Dataset | None) -> Computation:
    """Bind a scenario to its dataset, or raise `ScenarioError` if they do not fit."""
    match scenario:
        case ForecastScenario():
            return Forecast(scenario, dataset)
        case FitScenario():
            return Fit(scenario, dataset)
        case SensitivityScenario():
            return Sensitivity(scenario, dataset)
        case RtScenario():
            return Estimate(scenario, dataset)
        case EnsembleScenario():
            return Ensemble(scenario, dataset)
    raise TypeError(f"no computation for the kind {scenario.kind}")


def resolve(scenario: Scenario, dataset: Dataset | None, dataset_reference: str | None) -> Scenario:
    """The same scenario with its dataset's version and all defaults spelled out."""
    changes: dict[str, object] = {"dataset": dataset_reference}
    if isinstance(scenario, EnsembleScenario):
        age_groups = dataset_for(scenario, dataset).age_groups
        changes["parameters"] = Parameters(scenario, model_for(scenario), age_groups).settings
    return scenario.model_copy(update=changes)


def warm_up() -> None:
    """Compile the kernel, or load it from its cache, so that no job has to wait for that."""
    from simulator.ranks import partition

    partition(np.zeros((1, 1), np.float32), np.zeros(1, np.intp))
    document = {"population": 1, "contacts": 1, "start": "2020-01-01", "days": 1}
    prepare(parse_scenario(document | {"initial": {"counts": []}}), None).run(range(1))
