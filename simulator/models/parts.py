"""The format in which every model is written, built in or not."""

import keyword
import math
import re
from typing import Annotated, Literal

from pydantic import AfterValidator, Field, Tag

from simulator.documents.fields import Document, Flag, Integer, Name, Number, Text, by_shape
from simulator.documents.values import MOST_AGE_GROUPS, Setting
from simulator.models.grammar import parse
from simulator.models.names import INCIDENCE


def _identifier(name: str) -> str:
    if not re.fullmatch("[a-z][a-z0-9_]{0,62}", name):
        raise ValueError("must be up to 63 lower-case letters, digits and _, a letter first")
    if keyword.iskeyword(name):
        raise ValueError(f"{name!r} is reserved; choose another name")
    return name


def _parses(expression: str) -> str:
    parse(expression)
    return expression


Identifier = Annotated[Name, AfterValidator(_identifier)]
Identifiers = Annotated[list[Identifier], Field(max_length=200)]
Expression = Annotated[
    Annotated[Number, Tag("<number>")] | Annotated[Text, AfterValidator(_parses), Tag("<text>")],
    by_shape({str: "<text>"}, otherwise="<number>"),
]
Weights = Annotated[dict[Identifier, Expression], Field(min_length=1, max_length=200)]


class Compartment(Document):
    name: Identifier
    description: Text | None = None
    stages: Annotated[Integer, Field(ge=1, le=20)] = Field(
        1, description="An Erlang chain with the same mean stay: NAME_1, NAME_2, ..."
    )
    travels: Expression = Field(0.0, description="The share that takes part in travel")
    dead: Flag = False

    @property
    def stage_names(self) -> list[str]:
        if self.stages == 1:
            return [self.name]
        return [f"{self.name}_{stage + 1}" for stage in range(self.stages)]


class Bounds(Document):
    above: Number | None = None
    at_least: Number | None = None
    at_most: Number | None = None

    @property
    def lowest(self) -> float:
        above = -math.inf if self.above is None else math.nextafter(self.above, math.inf)
        return max(above, -math.inf if self.at_least is None else self.at_least)

    @property
    def highest(self) -> float:
        return math.inf if self.at_most is None else self.at_most

    def __str__(self) -> str:
        bounds = {"above": self.above, "at least": self.at_least, "at most": self.at_most}
        words = [f"{word} {bound:g}" for word, bound in bounds.items() if bound is not None]
        return " and ".join(words) or "finite"


class Parameter(Bounds):
    description: Text | None = None
    default: Setting
    below: Identifier | None = Field(None, description="A parameter that is always larger")


class Flow(Document):
    source: Identifier = Field(alias="from")
    target: Identifier = Field(alias="to")
    rate: Expression = Field(description="Per person and day")
    force: Identifier | None = Field(None, description="Makes it an infection, at rate x force")
    counts_as: Identifiers = Field([], description="The flow metrics that it adds to")


class FromCases(Document):
    """How reported cases fill the model on the first day."""

    infections: Weights = Field(description="Where the newly infected go, and in which shares")
    icu: Identifier | None = Field(None, description="The stock that reported ICU beds scale")
    dead: Identifier | None = Field(None, description="The stock that reported deaths scale")


class ModelParts(Document):
    """Each is sound by itself. A `ModelDefinition` also knows that they fit together."""

    name: Name
    description: Text | None = None
    mixing: Literal["contacts", "random"] = Field(
        "contacts", description="By contact matrices, or everyone with everyone alike"
    )
    compartments: list[Compartment] = Field(
        min_length=2, max_length=100, description="Everyone starts in the first"
    )
    stocks: dict[Identifier, Annotated[Identifiers, Field(min_length=1)]] = Field(
        {}, max_length=50, description="Further metrics, each a sum of compartments"
    )
    age_groups: list[Name] | None = Field(
        None, max_length=MOST_AGE_GROUPS, description="The ages that lists of defaults refer to"
    )
    parameters: dict[Identifier, Parameter] = Field({}, max_length=200)
    parameter_sets: dict[Name, dict[Identifier, Setting]] = Field({}, max_length=20)
    definitions: dict[Identifier, Expression] = Field({}, max_length=200)
    forces: dict[Identifier, Weights] = Field(
        {}, max_length=20, description="For each force of infection: who infects, how strongly"
    )
    flows: list[Flow] = Field(min_length=1, max_length=300)
    cases: Identifier | None = Field(
        None, description="The flow metric that reported cases and incidence_7d refer to"
    )
    from_cases: FromCases | None = None
    regional_outputs: Identifiers | None = Field(
        None, description="The metrics kept for each region by default. Default: all"
    )

    @property
    def flow_metrics(self) -> list[str]:
        return list(dict.fromkeys(metric for flow in self.flows for metric in flow.counts_as))

    @property
    def stock_metrics(self) -> list[str]:
        return [compartment.name for compartment in self.compartments] + sorted(self.stocks)

    @property
    def state_metrics(self) -> list[str]:
        """Those that describe a moment, and that a trigger can therefore watch."""
        return self.stock_metrics + ([INCIDENCE] if self.cases else [])

    @property
    def metrics(self) -> list[str]:
        """Those that are kept by default."""
        return self.stock_metrics + self.flow_metrics + ([INCIDENCE] if self.cases else [])
