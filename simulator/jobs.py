"""The way in for everything that runs or checks a scenario."""

from simulator.dataset import Dataset
from simulator.ensemble import Ensemble
from simulator.parameters import Parameters
from simulator.problem import dataset_for, model_for
from simulator.results import Computation
from simulator.scenario import Scenario, parse_scenario


def prepare(scenario: Scenario, dataset: Dataset | None) -> Computation:
    """Bind a scenario to its dataset, or raise `ScenarioError` if they do not fit."""
    return Ensemble(scenario, dataset)


def resolve(scenario: Scenario, dataset: Dataset | None, dataset_reference: str | None) -> Scenario:
    """The same scenario with its dataset's version and all defaults spelled out."""
    age_groups = dataset_for(scenario, dataset).age_groups
    parameters = Parameters(scenario, model_for(scenario), age_groups).settings
    return scenario.model_copy(update={"dataset": dataset_reference, "parameters": parameters})


def warm_up() -> None:
    """Compile the kernel, or load it from its cache, so that no job has to wait for that."""
    document = {"population": 1, "contacts": 1, "start": "2020-01-01", "days": 1}
    prepare(parse_scenario(document | {"initial": {"counts": []}}), None).run(range(1))
