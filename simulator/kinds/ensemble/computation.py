"""The ensemble: many runs of one scenario, each with its own draws."""

from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from simulator.arrays import Array
from simulator.data.dataset import ALL, Dataset
from simulator.engine.effort import work_per_run
from simulator.engine.indicators import Indicators
from simulator.engine.kernel.tables import LANES
from simulator.inputs.feasibility import check_feasible
from simulator.inputs.problem import Problem
from simulator.models.names import INDICATORS
from simulator.results.layout import RunResults, SeriesKey
from simulator.results.outputs import layout_of, scalars_of
from simulator.scenario.simulation import SimulationScenario

if TYPE_CHECKING:
    from simulator.engine.driver import Engine


class Ensemble:
    run_multiple = LANES

    def __init__(self, scenario: SimulationScenario, dataset: Dataset | None) -> None:
        self.problem = problem = Problem(scenario, dataset)
        self.layout = layout_of(scenario, problem.dataset, problem.model)
        self.runs = scenario.runs
        # A layout lists the indicators last.
        self._measured = [key for key in self.layout.keys if key.metric not in INDICATORS]
        self._derived = self.layout.keys[len(self._measured) :]
        self._indicators = Indicators(problem, self._derived)

    @cached_property
    def work_per_run(self) -> float:
        return work_per_run(self.problem, self.layout)

    @property
    def warnings(self) -> list[str]:
        return self.problem.warnings

    def check(self) -> None:
        check_feasible(self.problem)

    @cached_property
    def engine(self) -> "Engine":
        # Imported here so that checking a scenario never loads Numba.
        from simulator.engine.driver import Engine

        return Engine(self.problem, self._engine_keys)

    @property
    def _engine_keys(self) -> list[SeriesKey]:
        """The layout's series, and then the country's for the summaries."""
        country = [SeriesKey(metric, ALL, ALL) for metric in self.problem.model.metrics]
        return self._measured + country

    def run(self, runs: range) -> RunResults:
        if not (runs.step == 1 and 0 <= runs.start < runs.stop <= self.runs):
            raise ValueError(f"{runs} is not a range of this job's {self.runs} runs")
        series = np.empty((len(self.layout.keys), self.layout.days, len(runs)), dtype=np.float32)
        scalars: dict[str, Array] = {}
        for block in range(runs.start - runs.start % LANES, runs.stop, LANES):
            first, end = max(block, runs.start), min(block + LANES, runs.stop)
            lanes = slice(first - block, end - block)
            columns = slice(first - runs.start, end - runs.start)
            # Spare lanes repeat a wanted run, so that they cannot fail on their own.
            block_runs = np.arange(block, block + LANES).clip(first, end - 1)
            block_scalars = self._run_block(block_runs, lanes, series[:, :, columns])
            for name, values in block_scalars.items():
                scalars.setdefault(name, np.empty(len(runs)))[columns] = values[lanes]
        streams = self.problem.draws.streams
        draws = {name: values[runs.start : runs.stop] for name, values in streams.items()}
        return RunResults(runs, series, draws, scalars)

    def _run_block(
        self, runs: NDArray[np.intp], lanes: slice, series: NDArray[np.float32]
    ) -> dict[str, Array]:
        engine, model, measured = self.engine, self.problem.model, len(self._measured)
        inputs = self.problem.inputs(runs) if self._derived else {}

        def derive(day: int) -> None:
            series[measured:, day] = self._indicators.at_end_of(
                day, inputs, engine.state, engine.openness, lanes
            )

        readings = engine.simulate(runs, derive if self._derived else None)
        series[:measured] = readings[:, :measured, lanes].swapaxes(0, 1)
        country = readings[:, measured:].swapaxes(0, 1).astype(np.float32)
        scalars = scalars_of(model, dict(zip(model.metrics, country, strict=True)))
        return {"trigger_activations": engine.activations.sum(axis=0, dtype=np.float64)} | scalars


prepare = Ensemble
