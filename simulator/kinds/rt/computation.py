"""The job of the kind ``rt``: each run slides a window along the cases with its own parameters."""

from collections.abc import Mapping
from datetime import timedelta
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from simulator.arrays import Array
from simulator.data.dataset import ALL, WEEK, Dataset
from simulator.data.reports import counts_in, reaches_regions
from simulator.engine.kernel.tables import LANES
from simulator.errors import ScenarioError
from simulator.inputs.feasibility import check_feasible
from simulator.kinds.rt.findings import DAYS_UNTIL_BELOW, findings_of, last_rt
from simulator.kinds.rt.places import levels_of, problem_of
from simulator.kinds.rt.scenario import HIGHEST_RT, RtScenario
from simulator.results.findings import Findings
from simulator.results.layout import Layout, RunResults, SeriesKey

if TYPE_CHECKING:
    from simulator.kinds.rt.window import Window


MODELLED = ["new_detected", "new_infections", "hospitalized", "icu", "dead", "new_deaths"]
HORIZONS = {"mape_7d": WEEK, "mape_14d": 2 * WEEK}
TRIALS_A_WINDOW = 8
# Milliseconds for each run.
PER_PLACE_AND_DAY = 3e-4
PER_WINDOW = 0.05


class Estimate:
    run_multiple = LANES

    def __init__(self, scenario: RtScenario, dataset: Dataset | None) -> None:
        if dataset is None or dataset.cases is None:
            raise ScenarioError.at(("dataset",), "has no cases to estimate from; import some")
        self._scenario, self._dataset, self._cases = scenario, dataset, dataset.cases
        self.runs = scenario.runs
        self._start = max(scenario.start, self._cases.first_date)
        self._skipped = (self._start - scenario.start).days
        self._available = (self._cases.last_date - self._start).days + 1
        self._days = min(scenario.days - self._skipped, self._available)
        """Those that are fitted, from `_start`."""
        self._check_cases()

        self._levels = levels_of(scenario, dataset)
        self._places = [place for level in self._levels for place in level]
        self._horizons = HORIZONS if scenario.score_projections else {}
        self._projected = scenario.projection.days if scenario.projection else 0
        self._metrics = ["rt", *MODELLED, *self._horizons]
        keys = (SeriesKey(metric, place, ALL) for metric in self._metrics for place in self._places)
        self.layout = Layout(scenario.start, scenario.days + self._projected, tuple(keys))
        self._scored = max(self._horizons.values(), default=0)
        longest = self._days + max(self._projected, self._scored)
        self._problem = problem_of(scenario, dataset, self._places, self._start, longest)

    def _check_cases(self) -> None:
        scenario, cases = self._scenario, self._cases
        span = f"the dataset's cases run from {cases.first_date} to {cases.last_date}"
        if self._days < scenario.window:
            message = f"{span}, so this period has no window of {scenario.window} days; move it"
            raise ScenarioError.at(("start",), message)
        if scenario.projection and self._skipped + self._days < scenario.days:
            message = f"{span}; to project from there, write {self._skipped + self._days}"
            raise ScenarioError.at(("days",), message)
        if scenario.every_region and not reaches_regions(self._dataset, cases):
            raise ScenarioError.at(("every_region",), "the cases are by parent only; remove it")

    @property
    def work_per_run(self) -> float:
        tried = TRIALS_A_WINDOW * self._scenario.window + self._scored
        per_place = PER_PLACE_AND_DAY * (self._days * tried + self._projected)
        return self._days * PER_WINDOW + len(self._places) * per_place

    @property
    def warnings(self) -> list[str]:
        return list(self._dataset.warnings)

    def check(self) -> None:
        if not (self._reported[: self._days, 0] > 0).any():
            raise ScenarioError.at(("start",), "no case was reported in this period; move it")
        try:
            check_feasible(self._problem)
        except ScenarioError as error:
            if error.faults[0].location[0] != "initial":
                raise
            message = "the cases before the start imply more infections than there are people"
            raise ScenarioError.at(("detected_share",), f"{message}; raise it") from None

    @cached_property
    def _reported(self) -> Array:
        """Indexed ``[day, place]``, as far as projections are scored; NaN beyond the table."""
        days = self._days + self._scored
        counts = counts_in(self._dataset, self._cases, self._places, self._start, days)
        daily: Array = counts.sum(axis=1).T[1:]
        daily[self._available :] = np.nan
        return daily

    @cached_property
    def _window(self) -> "Window":
        # Imported here so that checking a scenario never loads Numba.
        from simulator.kinds.rt.window import Window

        return Window(self._problem, MODELLED)

    def run(self, runs: range) -> RunResults:
        blocks = []
        for first in range(runs.start - runs.start % LANES, runs.stop, LANES):
            # Spare lanes repeat a wanted run.
            block = np.arange(first, first + LANES)
            wanted = block.clip(runs.start, runs.stop - 1)
            blocks.append(self._run_block(wanted)[..., block == wanted])
        series = np.concatenate(blocks, axis=-1)
        draws = {name: values[runs] for name, values in self._problem.draws.streams.items()}
        by_key = series.swapaxes(1, 2).reshape(-1, self.layout.days, len(runs))
        return RunResults(runs, by_key, draws, self._scalars(series))

    def _run_block(self, runs: NDArray[np.intp]) -> NDArray[np.float32]:
        """Indexed ``[metric, day, place, lane]``."""
        window, length = self._window, self._scenario.window
        shape = (len(self._metrics), self.layout.days, len(self._places), LANES)
        series = np.full(shape, np.nan, dtype=np.float32)
        dated = series[:, self._skipped :]
        rt, modelled = dated[0], dated[1 : 1 + len(MODELLED)].swapaxes(0, 1)
        totals = np.stack([self._counts_of(run) for run in runs], axis=-1).cumsum(axis=0)
        window.begin(runs, length)
        settled_from = np.zeros(shape[2:])
        for day in range(self._days - length + 1):
            end = day + length
            reproduction, introduced = window.fit(totals[day:end])
            settled_from[introduced] = day + WEEK
            enough = self._reported[day:end].sum(axis=0) >= self._scenario.fewest_cases
            share = window.susceptible_share
            known = enough[:, None] & (day >= settled_from) & (reproduction < HIGHEST_RT)
            rt[end - 1] = np.where(known & (share > 0), reproduction * share, np.nan)
            if self._horizons:
                errors = self._errors(reproduction, end)
                dated[-len(errors) :, end - 1] = np.where(known, errors, np.nan)
            # The last window has no successor, so all its days stand.
            days = length if end == self._days else 1
            modelled[day : day + days] = window.move_on(reproduction, days)
        if self._projected:
            self._project(rt[self._days - 1], rt[self._days :], modelled[self._days :])
        return series

    def _counts_of(self, run: int) -> Array:
        """Each level has its own stream, so that asking for regions changes no other estimate."""
        counts = self._reported[: self._days]
        if not self._scenario.count_noise:
            return counts
        sizes = np.cumsum([len(level) for level in self._levels])
        redrawn = [
            np.random.default_rng([self._scenario.seed, run, level]).poisson(own.clip(0, 1e15))
            for level, own in enumerate(np.split(counts, sizes[:-1], axis=1))
        ]
        with_corrections: Array = np.hstack(redrawn) + counts.clip(max=0)
        return with_corrections

    def _errors(self, reproduction: Array, end: int) -> list[Array]:
        """The mean absolute percentage errors of the daily cases after a window, if R stays."""
        length = self._scenario.window
        projected = self._window.ahead(reproduction, length + self._scored)[length:, 0]
        reported = self._reported[end : end + self._scored, :, None]
        # A day without cases has no percentage, and one beyond the table spoils its horizon.
        counted = ~(reported <= 0)
        with np.errstate(invalid="ignore", divide="ignore"):
            errors = np.where(counted, 100 * np.abs(projected / reported - 1), 0)
            return [
                errors[:days].sum(axis=0) / counted[:days].sum(axis=0)
                for days in self._horizons.values()
            ]

    def _project(
        self, last: NDArray[np.float32], rt: NDArray[np.float32], modelled: NDArray[np.float32]
    ) -> None:
        """Transmission stays as it is, so R_t falls with the susceptible."""
        window, projection = self._window, self._scenario.projection
        assert projection is not None
        imposed = last if projection.rt is None else np.full(last.shape, projection.rt)
        reproduction = np.nan_to_num(imposed) / window.susceptible_share.clip(1 / HIGHEST_RT)
        for day in range(projection.days):
            rt[day] = reproduction * window.susceptible_share
            modelled[day] = window.move_on(reproduction)[0]
        rt[:, np.isnan(imposed)] = modelled[:, :, np.isnan(imposed)] = np.nan

    def _scalars(self, series: NDArray[np.float32]) -> dict[str, Array]:
        end = self._skipped + self._days
        rt = series[0, end - 1].astype(np.float64)
        scalars = dict(zip(map(last_rt, self._places), rt, strict=True))
        country = dict(zip(self._metrics, series[:, :, 0].astype(np.float64), strict=True))
        for metric in MODELLED:
            values = country[metric][self._skipped : end + self._projected]
            scalars[f"peak_{metric}"] = peak = values.max(axis=0)
            scalars[f"peak_{metric}_day"] = self._skipped + values.argmax(axis=0) + 0 * peak
            if metric.startswith("new_"):
                scalars[f"total_{metric}"] = sum(values[1:], values[0])
            else:
                scalars[f"final_{metric}"] = values[-1]
        for metric in self._horizons:
            scalars[metric] = np.array([_median(errors) for errors in country[metric].T])
        if (projection := self._scenario.projection) and projection.until_below is not None:
            cases = country[MODELLED[0]][end:]
            above = np.logical_and.accumulate(cases >= projection.until_below)
            scalars[DAYS_UNTIL_BELOW] = above.sum(axis=0) + 0 * cases[0]
        return scalars

    def conclude(self, draws: Mapping[str, Array], scalars: Mapping[str, Array]) -> Findings:
        last_date = self._start + timedelta(days=self._days - 1)
        return findings_of(self._scenario, self._dataset, self._places, last_date, scalars)


def _median(values: Array) -> float:
    known = values[~np.isnan(values)]
    return float(np.median(known)) if len(known) else np.nan


prepare = Estimate
