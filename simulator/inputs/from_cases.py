"""The first day from reported cases, using only days before the start and each run's own rates.

Those who are already cases follow the model's linear flows, driven by the reports. Those who
will be cases stand as they would after long growth at the country's recent rate.
"""

from collections.abc import Mapping
from datetime import timedelta
from functools import cached_property

import numpy as np
import scipy

from simulator.arrays import Array
from simulator.data.dataset import WEEK, Dataset
from simulator.data.reports import daily_before
from simulator.errors import ScenarioError
from simulator.inputs.first_day import FirstDay, with_the_rest_susceptible
from simulator.inputs.reported_stocks import ReportedStock, reported_stocks
from simulator.inputs.sampling import Quantity
from simulator.models.equations import Equations, Transition
from simulator.models.linear import Frozen, on_the_way
from simulator.models.parts import Bounds
from simulator.scenario.simulation import SimulationScenario

FASTEST_GROWTH = 0.15
LONGEST_HISTORY = 1500
MOST_DAILY_COUNTS = 20_000_000
"""Cases from before the days that these two allow count as if they were just that old."""
LOCATION = ("initial", "cases_factor")


class FromCases:
    def __init__(
        self, scenario: SimulationScenario, dataset: Dataset, equations: Equations
    ) -> None:
        model, cases = equations.model, dataset.cases
        if model.from_cases is None:
            message = f"{model.name} does not say how cases fill it; use counts"
            raise ScenarioError.at(LOCATION, message)
        if cases is None:
            message = "needs a dataset with a cases table; import one, or use counts"
            raise ScenarioError.at(LOCATION, message)
        earliest, latest = (day + timedelta(days=1) for day in (cases.first_date, cases.last_date))
        if not earliest <= scenario.start <= latest:
            message = (
                f"the dataset's cases run from {cases.first_date} to {cases.last_date}; start "
                f"between {earliest} and {latest}, import more cases, or use initial.counts"
            )
            raise ScenarioError.at(("start",), message)
        assert scenario.initial.cases_factor is not None
        factor = scenario.initial.cases_factor
        self.quantities = [Quantity("cases_factor", LOCATION, factor, Bounds(at_least=0))]
        self._start = scenario.start
        self._dataset = dataset
        self._table = cases
        self._equations = equations
        self._rules = model.from_cases
        self._entries = {
            equations.members[name][0]: equations.expression(share)
            for name, share in sorted(model.from_cases.infections.items())
        }
        reported_from = (t.source for t in equations.transitions if self._is_progress_to_case(t))
        self._before_case = on_the_way(equations, self._entries, reported_from)

    def first_day(self, inputs: Mapping[str, Array], runs: int) -> FirstDay:
        dataset, size = self._dataset, len(self._equations.compartments)
        regions, ages = dataset.population.shape
        healthy = self._equations.nobody_infected(dataset.population, runs)
        frozen = Frozen(self._equations, inputs, healthy)
        factor = np.broadcast_to(inputs["cases_factor"], (ages, runs))
        progression = frozen.progression()

        weeks = self._cases[:, :, : 2 * WEEK].sum(axis=1).reshape(ages, 2, WEEK).sum(axis=2)
        last, previous = (weeks[:, :, None] * factor[:, None]).sum(axis=0)
        growing = (last > 0) & (previous > 0)
        growth = np.log(np.divide(last, previous, out=np.ones(runs), where=growing)) / WEEK
        growth = growth.clip(-FASTEST_GROWTH, FASTEST_GROWTH)

        inflow, waiting = self._for_one_case_a_day(frozen, progression, growth)
        weights = self._response(progression, inflow)
        weights[:, :, self._before_case, :WEEK] = (
            waiting * np.exp(WEEK / 2 * growth)[:, None, None] / WEEK
        )[..., None]
        weights *= factor.T[:, :, None, None]
        # One product for each age group: [region, day] x [day, compartment and run].
        by_day = weights[:, :, 1:].transpose(1, 3, 2, 0).reshape(ages, -1, (size - 1) * runs)
        filled = (self._cases @ by_day).reshape(ages, regions, size - 1, runs)
        people = np.empty((size, regions, ages, runs))
        np.maximum(filled.transpose(2, 1, 0, 3), 0, out=people[1:])
        for reported in self._reported_stocks:
            members = self._equations.members[reported.stock]
            people[members] = reported.matched(people[members])
        recent = self._cases[:, :, :WEEK].transpose(1, 0, 2)[..., None] * factor[:, None]
        return FirstDay(with_the_rest_susceptible(people, dataset), recent)

    @cached_property
    def _cases(self) -> Array:
        """Indexed ``[age group, region, days ago - 1]``."""
        longest = min(LONGEST_HISTORY, MOST_DAILY_COUNTS // self._dataset.population.size)
        days = max(min((self._start - self._table.first_date).days, longest), 2 * WEEK)
        daily = daily_before(self._dataset, self._table, self._start, days)
        return np.ascontiguousarray(daily.transpose(1, 0, 2))

    def _is_progress_to_case(self, transition: Transition) -> bool:
        return transition.force is None and self._equations.model.cases in transition.counts_as

    def _for_one_case_a_day(
        self, frozen: Frozen, progression: Array, growth: Array
    ) -> tuple[Array, Array]:
        """The daily inflow into each later compartment, and the people in each earlier one."""
        before, equations = self._before_case, self._equations
        infections = np.zeros(progression.shape[:-1])
        for compartment, share in self._entries.items():
            infections[..., compartment] += frozen.value(share)
        reported_at_once = [
            compartment
            for compartment in self._entries
            if any(
                t.force and t.target == compartment and equations.model.cases in t.counts_as
                for t in equations.transitions
            )
        ]
        case_rates = frozen.transfers(self._is_progress_to_case).sum(axis=-2)[..., before]
        among = progression[..., before, :][..., before]

        def settled(rate: Array) -> tuple[Array, Array]:
            """The people before being a case, and the daily cases, for one infection a day."""
            matrix = rate[:, None, None, None] * np.eye(len(before)) - among
            people = np.linalg.solve(matrix, infections[..., before, None])[..., 0]
            cases = (case_rates * people).sum(axis=-1) + infections[..., reported_at_once].sum(-1)
            return people.astype(np.float64), cases[..., None]

        try:
            (steady, steady_cases), (waiting, cases) = settled(0 * growth), settled(growth)
            possible = bool((steady_cases > 0).all() and (cases != 0).all())
        except np.linalg.LinAlgError:
            possible = False
        if not possible:
            message = (
                "with these parameters no infection in some age group ever becomes a case, so "
                "cases cannot fill the model; change them, or use counts"
            )
            raise ScenarioError.at(LOCATION, message)
        inflow = infections + (progression[..., before] @ steady[..., None])[..., 0]
        inflow[..., before] = 0
        return inflow / steady_cases, waiting / cases

    def _response(self, progression: Array, inflow: Array) -> Array:
        """Where a day's inflow is at the start: ``[run, age, compartment, days ago - 1]``."""
        size, days = inflow.shape[-1], self._cases.shape[-1]
        later = [index for index in range(1, size) if index not in self._before_case]
        # A last, constant variable feeds the inflow, which makes one day a matrix exponential.
        system = np.zeros((*inflow.shape[:2], len(later) + 1, len(later) + 1))
        system[..., :-1, :-1] = progression[..., later, :][..., later]
        system[..., :-1, -1] = inflow[..., later]
        one_day = scipy.linalg.expm(system)
        step, known = one_day[..., :-1, :-1], one_day[..., :-1, -1:]
        while known.shape[-1] < days:
            known = np.concatenate([known, step @ known[..., : days - known.shape[-1]]], axis=-1)
            step = step @ step
        response = np.zeros((*inflow.shape, days))
        response[:, :, later] = known
        return response

    @cached_property
    def _reported_stocks(self) -> list[ReportedStock]:
        rules = self._rules
        return reported_stocks(self._dataset, self._start, rules.icu, rules.dead)
