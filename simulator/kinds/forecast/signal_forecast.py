"""The forecast of a signal by itself, without the graph model."""

from collections.abc import Mapping, Sequence
from datetime import timedelta

import numpy as np

from simulator.arrays import Array, shares
from simulator.data.calendar import period_ends
from simulator.data.dataset import ALL, Dataset
from simulator.data.reading import read, signal_of
from simulator.data.selection import regions_of
from simulator.errors import ScenarioError
from simulator.kinds.computation import Parcel
from simulator.kinds.forecast.scenario import ForecastScenario
from simulator.results.findings import Findings
from simulator.results.layout import Layout, RunResults, SeriesKey

DAMPING = 0.6


class SignalForecast:
    run_multiple = 1
    work_per_run = 1.0
    calibration_work = 1000.0

    def __init__(self, scenario: ForecastScenario, dataset: Dataset) -> None:
        assert scenario.signal
        if scenario.interventions:
            message = "act only on a forecast of daily cases; fit a model to this signal instead"
            raise ScenarioError.at(("interventions",), message)
        signal_of(dataset, scenario.signal)
        self._dataset = dataset = dataset.known_on(scenario.as_of) if scenario.as_of else dataset
        self._scenario, self.runs = scenario, scenario.runs
        self.places = (ALL, *dataset.parents, *dataset.region_keys)
        first = scenario.start - timedelta(days=scenario.nowcast_days)
        keys = tuple(SeriesKey(scenario.signal, place, ALL) for place in self.places)
        self.layout = Layout(first, scenario.nowcast_days + scenario.days, keys)
        eve = scenario.start - timedelta(days=1)
        self._past = past = read(dataset, scenario.signal, dataset.region_keys, last=eve)
        if not np.isfinite(past.values).any():
            raise ScenarioError.at(("start",), f"nothing of {past.name} was reported before it")
        last = np.datetime64(self.layout.dates[-1])
        self._periods = period_ends(past.period, past.ends[-1], past.ends[0], last)
        self.ends = self._periods[self._periods >= np.datetime64(first)]
        self.warnings = [*dataset.warnings, *past.warnings]

    def check(self) -> None:
        pass

    def decide(self, state: Parcel, results: Sequence[Parcel]) -> Parcel:
        roots = np.maximum(self._past.values, 0) ** 0.25
        for period in range(1, roots.shape[1]):
            np.copyto(roots[:, period], roots[:, period - 1], where=np.isnan(roots[:, period]))
        return {"roots": np.nan_to_num(roots)}

    def adopt(self, calibration: Parcel) -> None:
        self._roots: Array = calibration["roots"]

    def paths(self, runs: range) -> Array:
        """Indexed ``[place, period, run]``, as `places` and `ends`."""
        roots, ahead = self._roots, len(self._periods) - self._roots.shape[1]
        changes = np.diff(roots[:, -9:], prepend=roots[:, -9:][:, :1])
        drift = changes[:, -2:].mean(axis=1, keepdims=True) * DAMPING ** np.arange(1, ahead + 1)
        paths = []
        for run in runs:
            random = np.random.default_rng([run, self._scenario.seed])
            shocks = random.standard_normal((ahead, len(roots) + 1)).T
            steps = drift + changes.std(axis=1, keepdims=True) * (shocks[1:] + shocks[0])
            paths.append(np.hstack([roots, roots[:, -1:] + steps.cumsum(axis=1)]).clip(0) ** 4)
        values = np.stack(paths, axis=2)[:, -len(self.ends) :]
        people = np.nan_to_num(self._dataset.population.sum(axis=1), nan=1)
        members, adds_up = regions_of(self._dataset), self._past.unit in ("count", "stock")
        weights = (shares(people[members[key]]) ** (not adds_up) for key in self.places)
        return np.stack(
            [
                np.tensordot(by, values[members[key]], 1)
                for key, by in zip(self.places, weights, strict=True)
            ]
        )

    def run(self, runs: range) -> RunResults:
        series = np.full((len(self.places), self.layout.days, len(runs)), np.nan, np.float32)
        series[:, (self.ends - np.datetime64(self.layout.start)).astype(int)] = self.paths(runs)
        return RunResults(runs, series, {}, {})

    def conclude(self, draws: Mapping[str, Array], scalars: Mapping[str, Array]) -> Findings:
        return Findings()
