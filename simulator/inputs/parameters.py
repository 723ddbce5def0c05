"""A scenario's parameters: the model's defaults for its ages, overridden, as functions of time."""

from collections.abc import Sequence

import numpy as np

from simulator.data.dataset import OLDEST_AGE, age_span
from simulator.documents.values import (
    Change,
    Distribution,
    Setting,
    Single,
    Value,
    Varying,
    values_of,
)
from simulator.errors import Location, ScenarioError, unknown
from simulator.inputs.sampling import Draws, Quantity
from simulator.models.definition import ModelDefinition
from simulator.models.graph import Graph, Node, Pace
from simulator.models.parts import Bounds
from simulator.scenario.simulation import SimulationScenario

OLDEST_COMMON_AGE = 86
"""Regrouping counts years, not people, so it must not count the thin years of old age."""


class Parameters:
    def __init__(
        self, scenario: SimulationScenario, model: ModelDefinition, age_groups: Sequence[str]
    ) -> None:
        self._scenario = scenario
        self._model = model
        for name in scenario.parameters:
            if name not in model.parameters:
                message = unknown("parameter", name, model.parameters)
                raise ScenarioError.at(("parameters", name), message)
        if scenario.parameter_set not in (None, *model.parameter_sets):
            message = unknown("set", str(scenario.parameter_set), model.parameter_sets)
            raise ScenarioError.at(("parameter_set",), message)
        chosen = model.parameter_sets.get(scenario.parameter_set or "", {})
        self._defaults = {name: entry.default for name, entry in model.parameters.items()} | chosen
        self.settings: dict[str, Setting] = {
            name: scenario.parameters[name]
            if name in scenario.parameters
            else _for_ages(name, self._defaults[name], model.age_groups or [], age_groups)
            for name in sorted(model.parameters)
        }
        self._quantities = {
            name: self._quantities_of(name, slot) for slot, name in enumerate(self.settings)
        }

    @property
    def quantities(self) -> list[Quantity]:
        return [quantity for parts in self._quantities.values() for quantity in parts.values()]

    def node(self, name: str, graph: Graph, clock: dict[str, Node | float]) -> Node:
        """The parameter as a function of the clock's ``time``, ``day`` and ``weekday``."""
        setting = self.settings[name]
        parts = {
            location: graph.input(quantity.name, Pace.RUN, isinstance(quantity.value, list))
            for location, quantity in self._quantities[name].items()
        }
        if not isinstance(setting, Varying):
            return parts[()]
        value = parts["value",]
        for position, change in enumerate(setting.changes):
            names: dict[str, Node | float] = {
                **clock,
                "before": value,
                "origin": parts.get(("changes", position, "from"), value),
                "target": parts["changes", position, "to"],
                "start": float((change.start - self._scenario.start).days),
                "speed": change.ramp_days or change.approach_rate or change.logistic_rate or 0.0,
            }
            value = graph.build(_formula(change), names)
        if setting.weekly:
            factor = " + ".join(
                f"{factor!r} * step(-abs(weekday - {weekday}))"
                for weekday, factor in enumerate(setting.weekly)
            )
            value = graph.build(f"value * ({factor})", clock | {"value": value})
        return value

    def check_order(self, draws: Draws) -> None:
        """Refuse a parameter that can reach one that it must stay below."""
        runs = np.arange(self._scenario.runs)

        def extremes(name: str, end: int) -> list[np.ndarray]:
            return [
                np.where(np.isfinite(part.support[end]), part.support[end], draws.of(part, runs))
                for part in self._quantities[name].values()
            ]

        for name in self.settings:
            if (larger := self._model.parameters[name].below) is None:
                continue
            for high in extremes(name, end=1):
                for low in extremes(larger, end=0):
                    if (high >= low).any():
                        changed = name if self.settings[name] != self._defaults[name] else larger
                        message = (
                            f"{name} (up to {high.max():g}) must stay below {larger} (down to "
                            f"{low.min():g}); lower the first or raise the second"
                        )
                        raise ScenarioError.at(("parameters", changed), message)

    def _quantities_of(self, name: str, slot: int) -> dict[Location, Quantity]:
        setting = self.settings[name]
        bounds: Bounds = self._model.parameters[name]
        if isinstance(setting, Varying) and max(setting.weekly or [1]) > 1 and bounds.at_most:
            bounds = bounds.model_copy(
                update={"at_most": bounds.at_most / max(setting.weekly or [1])}
            )
        quantities = {}
        for location, value in values_of(setting):
            first = len(location) <= 1
            key = name if first else f"{name}.changes[{location[1]}].{location[2]}"
            quantities[location] = Quantity(
                key, ("parameters", name, *location), value, bounds, slot if first else None
            )
        return quantities


def _formula(change: Change) -> str:
    """A jump looks at `day`, not `time`, so that the step that ends at midnight misses it."""
    if change.logistic_rate:
        left = "1 / (1 + exp(min(speed * (time - start), 80)))"
        return f"before * ({left}) + target * (1 - {left})"
    if change.ramp_days:
        left = "clip(1 - (time - start) / speed, 0, 1)"
    elif change.approach_rate:
        left = "exp(-speed * max(time - start, 0))"
    else:
        left = "0"
    after = f"origin * {left} + target * (1 - {left})"
    return f"before * (1 - step(day - start)) + ({after}) * step(day - start)"


def _for_ages(name: str, setting: Setting, given: Sequence[str], wanted: Sequence[str]) -> Setting:
    """A default for other age groups than the model's: a mean, weighted by shared years."""

    def regroup(value: Value) -> Value:
        if not isinstance(value, list) or list(given) == list(wanted):
            return value
        regrouped = []
        for label in wanted:
            years = [_shared_years(label, other) for other in given]
            if not any(years):
                message = f"has no default for the age group {label!r}; set it in the scenario"
                raise ScenarioError.at(("parameters", name), message)
            regrouped.append(_mean(value, years))
        return regrouped

    if not isinstance(setting, Varying):
        return regroup(setting)
    changes = [
        change.model_copy(
            update={"to": regroup(change.to), "origin": change.origin and regroup(change.origin)}
        )
        for change in setting.changes
    ]
    return setting.model_copy(update={"value": regroup(setting.value), "changes": changes})


def _shared_years(label: str, other: str) -> int:
    first, second = age_span(label), age_span(other)
    if first is None or second is None:
        return 0
    # An open group such as 80+ ends at the oldest age, but has room for centenarians too.
    youngest = min(max(first[0], second[0]), OLDEST_AGE)
    return max(0, min(first[1], second[1], max(OLDEST_COMMON_AGE, youngest)) - youngest + 1)


def _mean(values: Sequence[Single], weights: Sequence[int]) -> Single:
    """Numbers and uniform ranges are averaged; of other distributions the weightiest is taken."""
    used = [(value, weight) for value, weight in zip(values, weights, strict=True) if weight]
    if len(used) == 1 or any(isinstance(v, Distribution) and not v.uniform for v, _ in used):
        return max(used, key=lambda pair: pair[1])[0]
    ends = [v.support if isinstance(v, Distribution) else (v, v) for v, _ in used]
    means = np.average(ends, axis=0, weights=[weight for _, weight in used])
    low, high = (float(f"{mean:.12g}") for mean in means)
    return low if low == high else Distribution.model_validate({"uniform": (low, high)})
