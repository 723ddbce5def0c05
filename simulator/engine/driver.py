"""Drives the kernel: one problem's tables, and a block of runs at a time through them."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from simulator.arrays import Array
from simulator.data.dataset import ALL, WEEK
from simulator.data.selection import labelled, regions_of
from simulator.engine.kernel import tables
from simulator.engine.kernel.assembler import Assembly
from simulator.engine.kernel.days import advance
from simulator.engine.kernel.packing import Wanted, pack_gauges, pack_mobility
from simulator.engine.kernel.tables import (
    LANES,
    MOST_STEPS,
    NONE,
    STAGES,
    Failure,
    Reals,
    indices,
    lanes,
)
from simulator.errors import SimulationError
from simulator.inputs.policy import SCHOOL
from simulator.inputs.problem import Problem
from simulator.models.names import INCIDENCE
from simulator.results.layout import SeriesKey

_CAUSES = {
    Failure.NEGATIVE_RATE: "a flow's rate became negative",
    Failure.TRAVEL_SHARE: "the share of a compartment that travels left the range 0 to 1",
    Failure.NOT_CONVERGING: (
        f"the solver did not converge within {MOST_STEPS} steps of a half day, "
        "as a rate is too high or not a number"
    ),
    Failure.NOT_FINITE: "the numbers of people ceased to be finite",
}


class Engine:
    """Its memory is reused from block to block, so one engine serves one thread."""

    def __init__(
        self, problem: Problem, keys: Sequence[SeriesKey], by_region: bool = False
    ) -> None:
        """`by_region` is for callers of `advance` who set each region's `reductions`."""
        self._problem = problem
        scenario, dataset, equations = problem.scenario, problem.dataset, problem.equations
        self._dtype = dtype = np.float32 if scenario.solver.precision == "single" else np.float64
        regions, ages = dataset.population.shape
        self.places = dataset.place_index
        self._assembly = Assembly(equations, with_travel=bool(problem.layers))
        self._mobility = pack_mobility(
            problem.layers, problem.contacts.locations, self._assembly, regions, dtype
        )
        self._solver = self._pack_solver()
        self._contacts = self._pack_contacts(by_region)
        parents = [region.parent or ALL for region in dataset.regions] + [ALL] * len(
            dataset.parents
        )
        rows = len(equations.compartments) + len(problem.model.flow_metrics)
        self._country = tables.Country(
            regions=regions,
            state=lanes((len(self.places), rows, ages), dtype),
            population=np.array(dataset.population, dtype, order="C"),
            pool=indices([self.places[parent] for parent in parents]),
            failure=indices([0] * 4),
        )

        groups = {
            label: range(members[0], members[-1] + 1)
            for label, members in labelled(dataset.age_groups).items()
        }
        kept = [Wanted(key.metric, self.places[key.region], groups[key.age_group]) for key in keys]
        watched = [
            Wanted(trigger.metric, region, groups[ALL], per_head=True)
            for region in range(regions)
            for trigger in scenario.triggers
        ]
        self._kept = pack_gauges(kept, equations, len(self.places), scenario.days, dtype)
        self._watched = pack_gauges(watched, equations, len(self.places), 1, dtype)
        self._incidences = [
            (gauges, [series for series in wanted if series.metric == INCIDENCE])
            for gauges, wanted in ((self._kept, kept), (self._watched, watched))
        ]

    @property
    def state(self) -> Reals:
        """Indexed ``[place, compartment or counter, age group, lane]``."""
        return self._country.state

    @property
    def openness(self) -> Reals:
        """The day's share of avoidable contacts: ``[region, age class, location, lane]``."""
        return self._contacts.openness

    @property
    def reductions(self) -> Reals:
        """Those in force: ``[profile or region, age class, location, level, lane]``."""
        return self._contacts.reductions

    @property
    def activations(self) -> Reals:
        """Indexed ``[trigger, lane]``."""
        return self._contacts.activations

    def simulate(
        self, runs: NDArray[np.intp], each_day: Callable[[int], None] | None = None
    ) -> Reals:
        """One run in each lane. The series, ``[day, key, lane]``, last until the next call."""
        problem, contacts = self._problem, self._contacts
        policy, days = problem.policy, problem.scenario.days
        self.begin(runs)
        interventions = policy.intervention_tables(problem.draws, runs)
        changes = set(policy.days_of_change)
        for first, end in pairwise([*(range(days) if each_day else sorted(changes)), days]):
            if first in changes:
                contacts.reductions[...] = policy.reductions_on(first, interventions, LANES)
            self.advance(runs, first, end)
            if each_day:
                each_day(first)
        return self._kept.readings

    def advance(self, runs: NDArray[np.intp], first: int, end: int) -> Reals:
        """Take `state` through these days under `reductions`. Gives the series of all days."""
        advance(*self.arguments(), first, end)
        failure, day, region, lane = self._country.failure.tolist()
        if failure:
            problem = self._problem
            date = np.datetime64(problem.scenario.start) + day
            key = problem.dataset.region_keys[region]
            where = "" if problem.scenario.population else f" in region {key}"
            raise SimulationError(int(runs[lane]), f"on {date}{where}, {_CAUSES[failure]}")
        return self._kept.readings

    def arguments(
        self,
    ) -> tuple[
        tables.Model,
        tables.Solver,
        tables.Country,
        tables.Contacts,
        tables.Mobility,
        tables.Gauges,
        tables.Gauges,
    ]:
        """What the kernel is called with."""
        model, gauges = self._assembly.model, (self._watched, self._kept)
        return model, self._solver, self._country, self._contacts, self._mobility, *gauges

    def begin(self, runs: NDArray[np.intp]) -> None:
        """Put these runs at the start of their first day."""
        problem, contacts = self._problem, self._contacts
        inputs = problem.inputs(runs)
        self._assembly.fill(self._solver.registers, inputs)
        people, recent_cases = problem.initial.first_day(inputs, LANES)
        if excess := problem.describe_excess(people):
            raise SimulationError(int(runs[excess[0]]), excess[1])
        self.state[: self._country.regions, : len(people)] = people.swapaxes(0, 1).clip(0)
        self._country.failure[:] = 0
        contacts.floors[...] = problem.policy.trigger_tables(problem.draws, runs)
        contacts.days_left[...] = 0
        contacts.activations[...] = 0
        self._fill_windows(recent_cases)

    def _fill_windows(self, recent_cases: Array | None) -> None:
        if recent_cases is None:
            for gauges, _ in self._incidences:
                gauges.windows[...] = 0
            return
        dataset = self._problem.dataset
        members = regions_of(dataset)
        # Day -1 has the last slot of a window, and day -7 the first.
        by_age = recent_cases[:, :, WEEK - 1 :: -1]
        pools = [by_age[members[place]].sum(axis=0) for place in (*dataset.parents, ALL)]
        by_age = np.concatenate([by_age, pools])
        with_all = np.concatenate([by_age, by_age.sum(axis=1, keepdims=True)], axis=1)
        for gauges, wanted in self._incidences:
            places = [series.place for series in wanted]
            groups = [series.ages.start if len(series.ages) == 1 else -1 for series in wanted]
            gauges.windows[...] = with_all[places, groups]

    def _pack_solver(self) -> tables.Solver:
        model, settings = self._assembly.model, self._problem.scenario.solver
        cells = len(model.drivers) * model.ages
        sizes = [self._assembly.registers, cells * (STAGES - 1), cells]
        # One allocation, so that the pieces do not compete for the same cache sets.
        memory = lanes((sum(sizes) + 2 * STAGES * model.timed_registers,), self._dtype)
        pieces = np.split(memory, np.cumsum(sizes))
        return tables.Solver(settings.method == "daily", settings.tolerance, *pieces)

    def _pack_contacts(self, by_region: bool) -> tables.Contacts:
        problem, dtype = self._problem, self._dtype
        contacts, policy, triggers = problem.contacts, problem.policy, problem.scenario.triggers
        regions = len(problem.dataset.regions)
        avoidable = (contacts.baseline - contacts.minimum).transpose(1, 2, 0)
        return tables.Contacts(
            avoidable=np.array(avoidable, dtype, order="C"),
            minimum=np.array(contacts.minimum.sum(axis=0), dtype, order="C"),
            age_class=indices(policy.age_class),
            profile=indices(np.arange(regions) if by_region else policy.profile),
            reductions=lanes(
                (regions if by_region else policy.profiles, *policy.table_shape), dtype
            ),
            holidays=policy.holidays,
            school=contacts.locations.index(SCHOOL) if SCHOOL in contacts.locations else NONE,
            floors=lanes((len(triggers), *policy.table_shape), dtype),
            thresholds=np.array([trigger.above for trigger in triggers], dtype),
            durations=np.array([trigger.days for trigger in triggers], dtype),
            days_left=lanes((regions, len(triggers)), dtype),
            activations=lanes((len(triggers),), dtype),
            openness=lanes((regions, *policy.table_shape[:2]), dtype),
        )
