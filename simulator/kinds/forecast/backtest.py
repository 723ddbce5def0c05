"""Forecasts for past dates, scored beside the naive baseline and other people's forecasts."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from datetime import date, timedelta
from functools import cache, partial
from typing import NamedTuple

import numpy as np

from simulator.data.dataset import Dataset
from simulator.kinds.forecast.baseline import naive_forecast
from simulator.kinds.forecast.computation import Forecast
from simulator.kinds.forecast.history import History
from simulator.kinds.forecast.scenario import ForecastScenario
from simulator.kinds.forecast.scoring import BEDS, PERCENTILES, TARGETS, observed, score
from simulator.kinds.forecast.targets import LEVELS, Predictions, Target, level_of, week_end
from simulator.results.statistics import mean_and_percentiles
from simulator.scenario.simulation import Outputs

OURS = "epigraph"
NAIVE = "baseline"


class Skill(NamedTuple):
    """Means over the forecasts of one model for which there is an observation, and one of ours."""

    target: str
    level: str
    horizon: int
    model: str
    forecasts: int
    wis: float
    relative_wis: float | None
    """Ours on the same forecasts, divided by this model's. Below 1, ours was better."""
    coverage_50: float
    coverage_95: float
    bias: float


def backtest(
    dataset: Dataset,
    starts: Sequence[date],
    weeks: int,
    runs: int,
    seed: int = 0,
    others: Mapping[str, Predictions] | None = None,
    on_progress: Callable[[int], None] = lambda done: None,
) -> list[Skill]:
    """`starts` lie at least a week apart. Another model with one of our names gets a suffix."""
    for start in (starts[0], starts[-1]):
        History(dataset, start)  # Refuses a date before any time is spent.
    models: dict[str, Predictions] = {OURS: {}, NAIVE: {}}
    for done, start in enumerate(starts):
        on_progress(done)
        models[OURS] |= predict(dataset, start, weeks, runs, seed)
        models[NAIVE] |= predict_naively(dataset, start, weeks)
    on_progress(len(starts))
    for name, predictions in (others or {}).items():
        models[f"{name} (given)" if name in models else name] = predictions
    return compare(dataset, models)


def predict(dataset: Dataset, start: date, weeks: int, runs: int, seed: int) -> Predictions:
    """What a job of `kind: forecast` with this seed gives."""
    ends = [week_end(start, horizon + 1) for horizon in range(weeks)]
    days, beds = [(end - start).days for end in ends], (BEDS,)
    outputs = Outputs(
        country=beds, country_by_age=(), parents=beds, regions=() if dataset.parents else beds
    )
    scenario = ForecastScenario(
        dataset="backtest", start=start, days=days[-1] + 1, runs=runs, seed=seed, outputs=outputs
    )
    forecast = Forecast(scenario, dataset)
    forecast.check()
    step = forecast.run_multiple
    chunks = (range(runs)[first : first + step] for first in range(0, runs, step))
    series = np.concatenate([forecast.run(chunk).series[:, days] for chunk in chunks], axis=2)
    quantiles = mean_and_percentiles(series, PERCENTILES)[:, :, 1:]
    return {
        Target(key.metric, key.region, horizon, end): values
        for key, by_horizon in zip(forecast.layout.keys, quantiles, strict=True)
        for horizon, (end, values) in enumerate(zip(ends, by_horizon, strict=True), start=1)
    }


def predict_naively(dataset: Dataset, start: date, weeks: int) -> Predictions:
    """From the last whole week's counts, and from the beds on the eve of the start."""
    predictions = {}
    for metric in TARGETS:
        last = start - timedelta(days=1) if metric == BEDS else week_end(start, 0)
        for place, values in naive_forecast(dataset, metric, last).items():
            for horizon in range(1, weeks + 1):
                predictions[Target(metric, place, horizon, week_end(start, horizon))] = values
    return predictions


def compare(dataset: Dataset, models: Mapping[str, Predictions]) -> list[Skill]:
    """By target, level, horizon and model. `models` includes `OURS`."""
    truth, ours = cache(partial(observed, dataset)), models[OURS]
    groups: dict[tuple[int, int, int], list[Target]] = defaultdict(list)
    for target in ours:
        if target.place in truth(target.metric, target.end):
            level = LEVELS.index(level_of(dataset, target.place))
            groups[list(TARGETS).index(target.metric), level, target.horizon].append(target)
    skills = []
    for (_, level, horizon), targets in sorted(groups.items()):
        for model, predictions in models.items():
            if not (shared := [target for target in targets if target in predictions]):
                continue
            values = [truth(target.metric, target.end)[target.place] for target in shared]
            theirs, own = (score([by[at] for at in shared], values) for by in (predictions, ours))
            wis, *others = (float(scores.mean()) for scores in theirs)
            relative = float(own.wis.mean()) / wis if wis > 0 and model != OURS else None
            names = shared[0].metric, LEVELS[level], horizon, model
            skills.append(Skill(*names, len(shared), wis, relative, *others))
    return skills
