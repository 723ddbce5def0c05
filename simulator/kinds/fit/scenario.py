"""What a job of the kind ``fit`` is told, besides all that an ensemble is."""

from datetime import date, timedelta
from itertools import pairwise
from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from simulator.data.dataset import ALL
from simulator.documents.fields import Date, Document, Integer, Name
from simulator.errors import ScenarioError
from simulator.scenario.base import Names
from simulator.scenario.simulation import SimulationScenario

MOST_UNKNOWNS = 40


class Target(Document):
    """Observations, and the metric that should match them."""

    observed: Name = Field(description="A signal of the dataset")
    metric: Name | None = Field(
        None, description="A flow meets each period's number; a stock, a stock or running totals"
    )
    regions: Names = Field([ALL], description="A series for each")
    age_groups: Names = Field([ALL], description="A series for each")
    start: Date | None = Field(None, description="Default: the scenario's")
    end: Date | None = Field(None, description="The last day. Default: the scenario's")
    average_days: Annotated[Integer, Field(ge=1, le=366)] = Field(
        1, description="Each point is a mean over so many days; 7 removes the weekdays' pattern"
    )
    scale: Literal["linear", "sqrt", "log"] = Field("sqrt", description="Of the errors")


class FitScenario(SimulationScenario):
    """An ensemble, some of whose uniform ranges are narrowed to what observations allow."""

    kind: Literal["fit"]
    unknowns: list[Name] = Field([], max_length=MOST_UNKNOWNS, description="Named as in `draws`")
    unknowns_per_period: list[Name] = Field(
        [], max_length=MOST_UNKNOWNS, description="Parameters with a new value in each period"
    )
    periods: list[Date] = Field(
        [], max_length=MOST_UNKNOWNS, description="The first day of each period but the first"
    )
    targets: list[Target] = Field(min_length=1, max_length=20)
    starts: Annotated[Integer, Field(ge=1, le=64)] = Field(
        3, description="Searches by least squares, each from another point"
    )
    iterations: Annotated[Integer, Field(ge=1, le=1000)] = Field(
        100, description="The most steps of one search"
    )
    samples: Annotated[Integer, Field(ge=100, le=100_000)] = Field(
        4000, description="The most points of the weighted sample"
    )

    @model_validator(mode="after")
    def _check_fit(self) -> Self:
        if self.dataset is None:
            raise ScenarioError.at(("dataset",), "a fit needs a dataset's observations; name one")
        if self.fitted:
            raise ScenarioError.at(("fitted",), "is for ensembles; remove it")
        if not (self.unknowns or self.unknowns_per_period):
            raise ScenarioError.at(("unknowns",), "name at least one value to fit")
        if self.unknowns_per_period and not self.periods:
            raise ScenarioError.at(("periods",), "unknowns_per_period needs it; add its dates")
        for position, (earlier, later) in enumerate(pairwise(self.period_starts)):
            if not earlier < later <= self.last_date:
                message = f"must lie after {earlier} and no later than {self.last_date}"
                raise ScenarioError.at(("periods", position), message)
        return self

    @property
    def period_starts(self) -> list[date]:
        return [self.start, *self.periods]

    @property
    def last_date(self) -> date:
        return self.start + timedelta(days=self.days - 1)


SCENARIO = FitScenario
