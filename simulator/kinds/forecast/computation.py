"""A forecast: an ensemble whose runs each follow a future drawn from the dataset's past."""

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from simulator.arrays import Array
from simulator.data.dataset import ALL, WEEK, Dataset
from simulator.data.selection import regions_of
from simulator.errors import ScenarioError
from simulator.kinds.ensemble.computation import Ensemble
from simulator.kinds.forecast.as_ensemble import as_ensemble, risks_by_age
from simulator.kinds.forecast.history import History
from simulator.kinds.forecast.method.members.hierarchy import summing
from simulator.kinds.forecast.outlook import Outlook
from simulator.kinds.forecast.scenario import ForecastScenario
from simulator.kinds.forecast.signal_forecast import SignalForecast, known_signal
from simulator.models.names import REPORTED_CASES, REPORTED_DEATHS
from simulator.results.layout import SeriesKey

if TYPE_CHECKING:
    from simulator.kinds.forecast.steering import SteeredEngine


# Milliseconds for each run and day, beside the engine's.
STEERING_PER_DAY = 0.04
STEERING_PER_CELL = 7e-5


class Forecast(Ensemble):
    def __init__(self, scenario: ForecastScenario, dataset: Dataset | None) -> None:
        if dataset is None:
            message = f"the data of {scenario.dataset!r} was not supplied; pass it"
            raise ScenarioError.at(("dataset",), message)
        self.history = history = History(dataset, scenario.start)
        super().__init__(*as_ensemble(scenario, history.for_the_model()))
        members, areas = regions_of(dataset), history.areas
        of_cases = {
            place: members[place] for place in (ALL, *dataset.parents, *dataset.region_keys)
        }
        of_deaths = {ALL: list(areas.index.values())} | {
            place: [areas.index[place]] for place in of_cases if place in areas.index
        }
        self._sums = summing(list(of_cases.values())), summing(list(of_deaths.values()))
        reported = [SeriesKey(REPORTED_CASES, place, ALL) for place in of_cases]
        reported += [SeriesKey(REPORTED_DEATHS, place, ALL) for place in of_deaths]
        self._modelled = len(self.layout.keys)
        self.layout = replace(self.layout, keys=(*self.layout.keys, *reported))

    @cached_property
    def work_per_run(self) -> float:
        passes = 2 if self.problem.scenario.interventions else 1
        steering = STEERING_PER_DAY + STEERING_PER_CELL * self.problem.dataset.population.size
        return passes * super().work_per_run + self.layout.days * steering

    def check(self) -> None:
        self.problem.draws.check()
        people = self.problem.initial.first_day(self.problem.inputs(np.arange(1)), 1).people
        if excess := self.problem.describe_excess(people):
            raise ScenarioError.at(("dataset",), f"{excess[1]}; correct its cases or population")

    @cached_property
    def outlook(self) -> Outlook:
        """Fitting takes a fraction of a second, so each process does it for itself."""
        return Outlook(self.history, risks_by_age(self.problem))

    @cached_property
    def engine(self) -> "SteeredEngine":
        # Imported here so that checking a scenario never loads Numba.
        from simulator.kinds.forecast.steering import SteeredEngine

        return SteeredEngine(self.problem, self._engine_keys, self.outlook)

    def _run_block(
        self, runs: NDArray[np.intp], lanes: slice, series: NDArray[np.float32]
    ) -> dict[str, Array]:
        scalars = super()._run_block(runs, lanes, series[: self._modelled])
        history = self.history
        observed = history.reported_cases[:, :, -WEEK:].sum(axis=1), history.reported_deaths
        series[self._modelled :] = np.concatenate(
            [
                (sums @ _weekly(past, future[:, :, lanes]).reshape(len(past), -1))
                for sums, past, future in zip(
                    self._sums, observed, self.engine.reported, strict=True
                )
            ]
        ).reshape(-1, *series.shape[1:])
        return scalars


def _weekly(past: Array, future: Array) -> Array:
    """The sums of seven days that end on each future day: ``[place, day, run]``."""
    last_week = np.repeat(past[:, -WEEK:, None], future.shape[2], axis=2)
    so_far = np.concatenate([last_week, future], axis=1).cumsum(axis=1)
    return np.asarray(so_far[:, WEEK:] - so_far[:, :-WEEK])


def prepare(scenario: ForecastScenario, dataset: Dataset | None) -> Forecast | SignalForecast:
    if dataset is None or scenario.signal is None:
        if scenario.days > 182:
            raise ScenarioError.at(("days",), "the graph model is steered for at most 182")
        known = dataset.known_on(scenario.as_of) if dataset and scenario.as_of else dataset
        return Forecast(scenario, known)
    return SignalForecast(scenario, *known_signal(scenario, dataset))
