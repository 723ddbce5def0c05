"""The ensemble's scenario, and what other kinds share with it.

What can be checked without the dataset is checked here.
"""

from collections.abc import Sequence
from typing import Annotated, Literal, Self

from pydantic import Field, Tag, model_validator

from simulator.dataset import ALL
from simulator.document import (
    Date,
    Document,
    Flag,
    Integer,
    Name,
    Number,
    Text,
    by_shape,
)
from simulator.errors import ScenarioError
from simulator.models.definition import ModelDefinition
from simulator.values import MOST_AGE_GROUPS, Setting, Single, Value

MOST_RUNS = 1_000_000
MOST_DAYS = 36_500
MOST_LEVELS = 10

Names = Annotated[list[Name], Field(min_length=1, max_length=20_000)]
Days = Annotated[Integer, Field(ge=1, le=MOST_DAYS)]
Amount = Annotated[Number, Field(ge=0)]


class Effect(Document):
    """A share of the contacts that can be avoided at some locations, or an overall reduction."""

    locations: Names | None = Field(None, description="Default: every location")
    level: Annotated[Integer, Field(ge=1, le=MOST_LEVELS)] = Field(
        1, description="Reductions on one level add up; levels multiply"
    )
    reduction: Single | None = Field(None, description="At most 1; negative for more contacts")
    overall_reduction: Single | None = Field(
        None, description="The fall in mean contacts that this effect alone brings about"
    )
    age_groups: Names | None = Field(None, description="Default: every age group")

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.reduction is None) == (self.overall_reduction is None):
            raise ScenarioError.at(("reduction",), "give either reduction or overall_reduction")
        return self


Effects = Annotated[list[Effect], Field(min_length=1, max_length=100)]


class Intervention(Document):
    name: Name | None = None
    start: Date
    end: Date | None = Field(None, description="The last day on which it holds")
    regions: Names | None = Field(None, description="Regions or parents. Default: everywhere")
    ramp_days: Days | None = None
    effects: Effects

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.end and self.end < self.start:
            message = f"lies before the start, {self.start}; swap the dates or remove it"
            raise ScenarioError.at(("end",), message)
        return self


class Trigger(Document):
    """A measure that each region takes by itself when a metric passes a threshold."""

    name: Name | None = None
    metric: Name = Field(description="A stock, or incidence_7d")
    above: Amount = Field(description="Per 100,000 living residents")
    days: Days
    effects: Effects


def check_names(**measures: Sequence[Intervention | Trigger]) -> None:
    seen = set()
    for key, listed in measures.items():
        for position, measure in enumerate(listed):
            if measure.name is not None and measure.name in seen:
                message = f"{measure.name!r} is used twice; give each its own name"
                raise ScenarioError.at((key, position, "name"), message)
            seen.add(measure.name)


class Count(Document):
    """People in a compartment. Over several regions or ages they are split by population."""

    compartment: Name
    region: Name = ALL
    age_group: Name = ALL
    count: Single


class Initial(Document):
    cases_factor: Value | None = Field(None, description="True cases per reported case")
    counts: list[Count] | None = Field(None, max_length=100_000)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.cases_factor is None) == (self.counts is None):
            raise ValueError("give either cases_factor or counts")
        return self


Metrics = Annotated[tuple[Name, ...], Field(max_length=500)]


class Outputs(Document):
    """The metrics to keep at each level. The word ``default`` stands for the level's own."""

    country: Metrics = ("default",)
    country_by_age: Metrics = ("default",)
    parents: Metrics = ("default",)
    parents_by_age: Metrics = ("default",)
    regions: Metrics = ("default",)
    regions_by_age: Metrics = ("default",)


class Solver(Document):
    method: Literal["rkf45", "daily"] = "rkf45"
    precision: Literal["single", "double"] = "single"
    tolerance: Annotated[Number, Field(ge=1e-12, le=0.1)] = Field(
        2e-5, description="The relative error allowed in each flow over one step"
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.precision == "single" and self.tolerance < 1e-6:
            raise ScenarioError.at(("tolerance",), "below 1e-6 it needs precision: double")
        return self


Column = Annotated[list[Number], Field(min_length=1, max_length=100_000)]


class Fitted(Document):
    """Joint values from a fit. Run n takes row n, and begins again when the rows run out."""

    job: Name | None = Field(None, description="A finished fit, whose sample the server fills in")
    sample: dict[Name, Column] | None = Field(None, min_length=1, max_length=200)
    use: dict[Name, Name] | None = Field(
        None,
        min_length=1,
        description="{a value here: its name in the fit}. Default: all, as named",
    )

    @model_validator(mode="after")
    def _check(self) -> Self:
        if len({len(column) for column in (self.sample or {}).values()}) > 1:
            raise ScenarioError.at(("sample",), "its lists must be equally long")
        return self


Population = Annotated[
    Annotated[Amount, Field(gt=0), Tag("<number>")]
    | Annotated[dict[Name, Amount], Field(min_length=1, max_length=MOST_AGE_GROUPS), Tag("<ages>")],
    by_shape({dict: "<ages>"}, otherwise="<number>"),
]
ContactMatrix = Annotated[
    Annotated[Amount, Tag("<number>")] | Annotated[list[list[Amount]], Tag("<matrix>")],
    by_shape({list: "<matrix>"}, otherwise="<number>"),
]
OwnContacts = Annotated[
    Annotated[ContactMatrix, Tag("<one>")]
    | Annotated[dict[Name, ContactMatrix], Field(min_length=1, max_length=20), Tag("<locations>")],
    by_shape({dict: "<locations>"}, otherwise="<one>"),
]
ModelChoice = Annotated[
    Annotated[Name, Tag("<name>")] | Annotated[ModelDefinition, Tag("<definition>")],
    by_shape({(dict, ModelDefinition): "<definition>"}, otherwise="<name>"),
]


class Scenario(Document):
    """What every kind of job has."""

    kind: str
    name: Name | None = None
    description: Text | None = None
    dataset: Name | None = Field(None, description="NAME, for its latest version, or NAME@VERSION")
    start: Date
    days: Days
    runs: Annotated[Integer, Field(ge=1, le=MOST_RUNS)] = 100
    seed: Annotated[Integer, Field(ge=0, lt=2**63)] = 0

    @property
    def measures(self) -> int:
        """Its interventions and triggers, counted."""
        return 0


class EnsembleScenario(Scenario):
    """An ensemble of runs of one model, on a dataset or on a single population."""

    kind: Literal["ensemble"] = "ensemble"
    population: Population | None = Field(
        None, description="In place of a dataset: a number, or one for each age group"
    )
    contacts: OwnContacts | None = Field(
        None, description="With population: daily contacts or their matrix, optionally by location"
    )
    model: ModelChoice = Field("secir", description="A built-in model's name, or a definition")
    sampling: Literal["random", "latin_hypercube", "sobol"] = "random"
    initial: Initial
    parameter_set: Name | None = Field(None, description="One of the model's sets of defaults")
    parameters: dict[Name, Setting] = Field({}, max_length=200)
    fitted: Fitted | None = Field(None, description="Replaces the values that it names")
    pooled: Flag = Field(False, description="Treat the dataset as one region")
    mobility: Flag = True
    school_holidays: Flag = False
    interventions: list[Intervention] = Field([], max_length=10_000)
    triggers: list[Trigger] = Field([], max_length=100)
    outputs: Outputs = Outputs()
    solver: Solver = Solver()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.dataset is None) == (self.population is None):
            raise ScenarioError.at(("dataset",), "give either dataset or population")
        if self.contacts is not None and self.population is None:
            raise ScenarioError.at(("contacts",), "a dataset brings its own contacts; remove it")
        check_names(interventions=self.interventions, triggers=self.triggers)
        return self

    @property
    def measures(self) -> int:
        return len(self.interventions) + len(self.triggers)
