"""A forecast's scenario. It has nothing to tune."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from simulator.documents.fields import Integer, Name
from simulator.scenario.base import Scenario
from simulator.scenario.measures import Intervention, check_names
from simulator.scenario.simulation import Outputs

FURTHEST_DAY = 182


class ForecastScenario(Scenario):
    """The graph model, fitted to the observations before `start`."""

    kind: Literal["forecast"] = "forecast"
    dataset: Name = Field(description="NAME, for its latest version, or NAME@VERSION")
    days: Annotated[Integer, Field(ge=1, le=FURTHEST_DAY)]
    interventions: list[Intervention] = Field(
        [], max_length=10_000, description="Only what changes from `start` on has an effect"
    )
    outputs: Outputs = Outputs()

    @model_validator(mode="after")
    def _check(self) -> Self:
        check_names(interventions=self.interventions)
        return self

    @property
    def measures(self) -> int:
        return len(self.interventions)


SCENARIO = ForecastScenario
