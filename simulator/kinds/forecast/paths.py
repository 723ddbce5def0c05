"""A signal's forecast in this process, as whole paths: what a job with the same scenario gives."""

from typing import NamedTuple

from simulator.arrays import Array
from simulator.data.calendar import Dates
from simulator.data.dataset import Dataset
from simulator.kinds.forecast.scenario import ForecastScenario
from simulator.kinds.forecast.signal_forecast import SignalForecast


class Paths(NamedTuple):
    places: tuple[str, ...]
    """The country, the parents and the regions."""
    ends: Dates
    """The last day of each period."""
    values: Array
    """Indexed ``[place, period, run]``. NaN for a place that never reported."""
    warnings: list[str]


def forecast_paths(scenario: ForecastScenario, dataset: Dataset) -> Paths:
    forecast = SignalForecast(scenario, dataset)
    forecast.adopt(forecast.decide({}, []))
    findings = forecast.conclude({}, {})
    warnings = [*forecast.warnings, *findings.warnings]
    return Paths(forecast.places, forecast.ends, forecast.paths(range(scenario.runs)), warnings)
