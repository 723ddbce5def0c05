"""The kinds of job, and the parser that tells their scenarios apart."""

from typing import TYPE_CHECKING, Annotated, Any, Union

from pydantic import Discriminator, RootModel, Tag

from simulator.document import faults_raised
from simulator.fit.scenario import FitScenario
from simulator.forecast.scenario import ForecastScenario
from simulator.rt.scenario import RtScenario
from simulator.scenario import EnsembleScenario, Scenario
from simulator.sensitivity.scenario import SensitivityScenario

KINDS: dict[str, type[Scenario]] = {
    "ensemble": EnsembleScenario,
    "forecast": ForecastScenario,
    "rt": RtScenario,
    "fit": FitScenario,
    "sensitivity": SensitivityScenario,
}


def _tag(document: object) -> str:
    """Anything but a mapping goes to the ensemble's own checks, which say what is wrong."""
    if isinstance(document, Scenario):
        return f"<{document.kind}>"
    return f"<{document.get('kind', 'ensemble')}>" if isinstance(document, dict) else "<ensemble>"


_MEMBERS: Any = tuple(Annotated[scenario, Tag(f"<{kind}>")] for kind, scenario in KINDS.items())
_UNKNOWN_KIND = Discriminator(
    _tag,
    custom_error_type="unknown_kind",
    custom_error_message=f"is no kind of job; choose from {', '.join(KINDS)}",
    custom_error_context={"key": "kind"},
)
if TYPE_CHECKING:
    AnyScenario = Scenario
else:
    AnyScenario = Annotated[Union[_MEMBERS], _UNKNOWN_KIND]  # noqa: UP007


class ScenarioOfAnyKind(RootModel[AnyScenario]):
    """Its `kind` decides which; without one it is an ensemble."""


def parse_scenario(document: object) -> Scenario:
    """Read the JSON form of a scenario of any kind, or raise `ScenarioError`."""
    with faults_raised():
        return ScenarioOfAnyKind.model_validate(document).root
