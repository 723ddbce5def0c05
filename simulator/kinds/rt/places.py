"""The places of an estimate, as a problem for the engine in which each stands alone."""

from datetime import date, timedelta

import numpy as np

from simulator.arrays import Array
from simulator.data.dataset import ALL, NO_AGE, Dataset, Region
from simulator.data.reports import beds_in, counts_in
from simulator.data.selection import regions_of
from simulator.data.signal import Signal
from simulator.inputs.problem import Problem
from simulator.kinds.ensemble.scenario import EnsembleScenario
from simulator.kinds.rt.scenario import RtScenario
from simulator.scenario.simulation import Initial

HISTORY_DAYS = 90
"""Earlier cases have recovered or died, so they count as if they were this old."""


def levels_of(scenario: RtScenario, dataset: Dataset) -> list[list[str]]:
    """The country, the parents, and the regions that are asked for or have no parent."""
    regions = [r.key for r in dataset.regions if scenario.every_region or not r.parent]
    return [[ALL], list(dataset.parents), regions]


def problem_of(
    scenario: RtScenario, dataset: Dataset, places: list[str], start: date, days: int
) -> Problem:
    """Its reproduction number is 1, so a factor on a place's contacts is that place's number."""
    ensemble = EnsembleScenario(
        dataset=scenario.dataset,
        model="secir-detection",
        start=start,
        days=1,
        runs=scenario.runs,
        seed=scenario.seed,
        initial=Initial(cases_factor=1.0),
        parameter_set=scenario.parameter_set,
        parameters=scenario.parameters
        | {"imposed_reproduction": 1.0, "detected_share": scenario.detected_share},
    )
    # With its projection, a job may be longer than a scenario can say.
    return Problem(ensemble.model_copy(update={"days": days}), _pooled(dataset, places, start))


def _pooled(dataset: Dataset, places: list[str], start: date) -> Dataset:
    """Each place as a region with one age group, and what was reported there before `start`."""

    def before_start(values: Array) -> Signal | None:
        place, day = np.nonzero(~np.isnan(values))
        dates = np.datetime64(start) - values.shape[1] + day
        ages = np.full(len(day), NO_AGE, dtype=np.int32)
        table = Signal(dates, place.astype(np.int32), ages, values[place, day])
        return table if len(day) else None

    def history(table: Signal | None) -> Signal | None:
        if table is None:
            return None
        first = start - timedelta(days=HISTORY_DAYS)
        return before_start(counts_in(dataset, table, places, first, HISTORY_DAYS).sum(axis=1))

    members = regions_of(dataset)
    deaths_known = dataset.deaths and dataset.deaths.first_date < start
    return Dataset(
        regions=tuple(Region(f"'{place}'", place) for place in places),
        age_groups=(ALL,),
        population=np.array([[dataset.population[members[place]].sum()] for place in places]),
    ).with_tables(
        cases=history(dataset.cases),
        deaths=history(dataset.deaths) if deaths_known else None,
        icu=before_start(beds_in(dataset, places, start - timedelta(days=1), 1)),
    )
