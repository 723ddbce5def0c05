"""What a job of the kind ``rt`` is told."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from simulator.documents.fields import Document, Flag, Integer, Name, Number
from simulator.documents.values import Setting
from simulator.errors import ScenarioError
from simulator.scenario.base import Amount, Days, Scenario

HIGHEST_RT = 50.0

_NOT_TO_BE_SET = {
    "transmission_rate": "is what this job estimates; remove it",
    "imposed_reproduction": "is what this job estimates; use projection.rt for the days after",
    "detected_share": "has a key of its own, beside parameters; move it there",
}


class Projection(Document):
    """Further days, simulated from the last fitted state."""

    days: Days
    rt: Annotated[Number, Field(ge=0, le=HIGHEST_RT)] | None = Field(
        None, description="Its value on the first of them. Default: each run's last estimate"
    )
    until_below: Amount | None = Field(
        None, description="Count the days until the country's new cases a day fall below this"
    )


class RtScenario(Scenario):
    """Estimates of the reproduction number from the cases of `days` days."""

    kind: Literal["rt"]
    dataset: Name = Field(description="NAME, for its latest version, or NAME@VERSION")
    window: Annotated[Integer, Field(ge=3, le=28)] = Field(7, description="Days in each fit")
    parameter_set: Name = Field("literature", description="Of secir-detection; or italy")
    parameters: dict[Name, Setting] = Field({}, max_length=200)
    detected_share: Annotated[Number, Field(ge=0.01, le=1)] = Field(
        1, description="The share of the symptomatic who are reported"
    )
    every_region: Flag = Field(False, description="Also the regions that have a parent")
    fewest_cases: Annotated[Integer, Field(ge=1, le=10**9)] = Field(
        10, description="A window with fewer gives no estimate"
    )
    count_noise: Flag = Field(True, description="Each run redraws the counts, as Poisson")
    score_projections: Flag = Field(False, description="Adds the metrics mape_7d and mape_14d")
    projection: Projection | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.days < self.window:
            raise ScenarioError.at(("days",), f"must cover one window, {self.window} days")
        for name, message in _NOT_TO_BE_SET.items():
            if name in self.parameters:
                raise ScenarioError.at(("parameters", name), message)
        return self


SCENARIO = RtScenario
