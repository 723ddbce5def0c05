"""The job of the kind ``fit``. Its calibration fits, and its runs are drawn from the result."""

from collections.abc import Mapping, Sequence
from datetime import timedelta
from functools import cached_property, reduce
from itertools import pairwise
from math import ceil
from typing import TYPE_CHECKING

import numpy as np

from simulator.arrays import Array
from simulator.data.dataset import ALL, Dataset
from simulator.engine.effort import work_per_run
from simulator.engine.kernel.tables import LANES
from simulator.errors import ScenarioError, SimulationError
from simulator.inputs.parameters import Parameters
from simulator.inputs.problem import Problem, dataset_for, model_for
from simulator.kinds.computation import Parcel
from simulator.kinds.ensemble.computation import Ensemble
from simulator.kinds.fit.findings import findings_of, histogram
from simulator.kinds.fit.objective import Objective
from simulator.kinds.fit.sample import BATCH, weighted_sample
from simulator.kinds.fit.scenario import FitScenario
from simulator.kinds.fit.search import REWEIGHTINGS, SURVEYED, search
from simulator.kinds.fit.targets import Observed
from simulator.kinds.fit.unknowns import settings_by_period, unknowns_of
from simulator.results.findings import SPREAD, Cell, Findings, Table, spread_of
from simulator.results.layout import Layout, RunResults, SeriesKey

if TYPE_CHECKING:
    from simulator.engine.driver import Engine


RT = SeriesKey("rt", ALL, ALL)
KEPT_POINTS = 1000
MOST_OBSERVED = 200_000
PRECISION = {"single": 1e-6, "double": 1e-10}


class Fit:
    run_multiple = LANES

    def __init__(self, scenario: FitScenario, dataset: Dataset | None) -> None:
        self._scenario, self.runs = scenario, scenario.runs
        ages = dataset_for(scenario, dataset).age_groups
        by_period = settings_by_period(scenario, Parameters(scenario, model_for(scenario), ages))
        outputs = scenario.outputs.model_copy(update={"country": (*scenario.outputs.country, "rt")})
        changes = {"parameters": scenario.parameters | by_period, "outputs": outputs}
        self._ensemble = Ensemble(scenario.model_copy(update=changes), dataset)
        self.layout, self.problem = self._ensemble.layout, self._ensemble.problem
        self._unknowns = unknowns_of(scenario, self.problem.draws)
        self._targets = [
            Observed(target, self.problem, ("targets", position))
            for position, target in enumerate(scenario.targets)
        ]
        self._keys = [key for target in self._targets for key in target.keys]
        self._days = max(target.days.stop for target in self._targets)
        if len(self._keys) * self._days > MOST_OBSERVED:
            message = f"series x days passes the limit of {MOST_OBSERVED:,}; name fewer"
            raise ScenarioError.at(("targets",), message)
        # Trials stop with the observations.
        self._trials = Problem(scenario.model_copy(update=changes | {"days": self._days}), dataset)
        self._findings = Findings()

    @property
    def work_per_run(self) -> float:
        return self._ensemble.work_per_run

    @property
    def calibration_work(self) -> float:
        scenario = self._scenario
        slopes = LANES * ceil((2 * len(self._unknowns.names) + 1) / LANES)
        steps = scenario.starts * (scenario.iterations + 2 * REWEIGHTINGS)
        trials = SURVEYED + scenario.samples + slopes * (steps + scenario.samples // BATCH)
        layout = Layout(scenario.start, self._days, tuple(self._keys))
        return trials * work_per_run(self._trials, layout)

    @property
    def warnings(self) -> list[str]:
        return self._ensemble.warnings

    def check(self) -> None:
        self._ensemble.check()
        for target in self._targets:
            target.check()
        points, unknowns = sum(len(t.values) for t in self._targets), len(self._unknowns.names)
        if points < unknowns + 2:
            message = (
                f"{unknowns} unknowns need at least {unknowns + 2} observed points, and there are "
                f"{points}; fit fewer, or observe more"
            )
            raise ScenarioError.at(("unknowns",), message)
        for position, start in enumerate(self._scenario.periods):
            if (start - self._scenario.start).days >= self._days:
                message = "nothing is observed in this period; remove it, or observe longer"
                raise ScenarioError.at(("periods", position), message)

    def decide(self, state: Parcel, results: Sequence[Parcel]) -> Parcel:
        scenario, unknowns = self._scenario, self._unknowns
        generator = np.random.default_rng(scenario.seed)
        observed = [target.values for target in self._targets]
        precision = PRECISION[scenario.solver.precision]
        objective = Objective(self._residuals, observed, len(unknowns.names), precision)
        optima = search(objective, scenario.starts, scenario.iterations, generator)
        points = [optimum.point for optimum in optima]
        sample = weighted_sample(objective, points, scenario.samples, generator)
        findings = findings_of(unknowns, self._targets, optima[0], sample)
        kept = unknowns.at(sample.resampled(KEPT_POINTS, generator))
        findings.sample = dict(zip(unknowns.names, kept.T.tolist(), strict=True))
        if self._held:
            findings.warnings.append(
                f"{len(self._held)} other uncertain values, such as {min(self._held)}, were held "
                "at their medians. The intervals leave their uncertainty out."
            )
        return findings.model_dump()

    def adopt(self, calibration: Parcel) -> None:
        self._findings = Findings.model_validate(calibration)
        values = self._held | self._findings.sample
        self.problem.draws.streams = {name: np.resize(v, self.runs) for name, v in values.items()}

    def run(self, runs: range) -> RunResults:
        assert self._findings.sample, "a fit must adopt its calibration first"
        results = self._ensemble.run(runs)
        rt = results.series[self.layout.keys.index(RT)].astype(np.float64)
        # Day by day, since NumPy's own sum rounds differently for a chunk of one run.
        means = {name: reduce(np.add, rt[days]) / len(days) for name, days in self._periods}
        return RunResults(runs, results.series, results.draws, {**results.scalars, **means})

    def conclude(self, draws: Mapping[str, Array], scalars: Mapping[str, Array]) -> Findings:
        findings, start = self._findings.model_copy(deep=True), self._scenario.start
        rows: list[list[Cell]] = []
        for name, days in self._periods:
            dates = (str(start + timedelta(days=day)) for day in (days[0], days[-1]))
            rows.append([*dates, *spread_of(scalars[name])])
            findings.histograms[name] = histogram(scalars[name])
        title = "The reproduction number, as a mean over each period, with 95 % of runs"
        findings.tables["reproduction"] = Table.of(title, ("from", "to", *SPREAD), rows)
        return findings

    @property
    def _periods(self) -> list[tuple[str, range]]:
        """The name of each one's reproduction number, and its days."""
        starts = self._scenario.period_starts
        edges = pairwise([*((start - starts[0]).days for start in starts), self._days])
        return [
            (f"mean_rt[{start}]", range(*edge)) for start, edge in zip(starts, edges, strict=True)
        ]

    @cached_property
    def _held(self) -> dict[str, float]:
        medians = self.problem.draws.medians()
        return {name: value for name, value in medians.items() if name not in self._unknowns.names}

    @cached_property
    def _engine(self) -> "Engine":
        # Imported here so that checking a scenario never loads Numba.
        from simulator.engine.driver import Engine

        return Engine(self._trials, self._keys)

    def _residuals(self, points: Array) -> Array:
        values = self._unknowns.at(points)
        # Spare lanes repeat the first points.
        padded = np.resize(values, (ceil(len(values) / LANES), LANES, values.shape[1]))
        return np.vstack([self._try(block) for block in padded])[: len(values)]

    def _try(self, values: Array) -> Array:
        names, lanes = self._unknowns.names, np.arange(LANES)
        streams = {name: np.full(LANES, value) for name, value in self._held.items()}
        self._trials.draws.streams = streams | dict(zip(names, values.T, strict=True))
        try:
            modelled = self._engine.simulate(lanes).T.astype(np.float64)
        except SimulationError as error:
            tried = ", ".join(
                f"{n} = {v:.4g}" for n, v in zip(names, values[error.run], strict=True)
            )
            message = f"{error.cause}, with {tried}; narrow the bounds"
            raise ScenarioError.at(("unknowns",), message) from None
        residuals, first = [], 0
        for target in self._targets:
            own = modelled[:, first : (first := first + len(target.keys))]
            if target.is_underreported:
                factor = self._trials.draws.of(self._trials.initial.quantities[0], lanes)
                own = own / factor.clip(1e-30).T[:, :, None]
            residuals.append(target.residuals(own))
        return np.hstack(residuals)


prepare = Fit
