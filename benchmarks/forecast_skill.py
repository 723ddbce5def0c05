"""Forecast skill on generated epidemics, beside the naive baseline. Real data has `backtest`."""

from collections import defaultdict

import numpy as np

from simulator.kinds.forecast.evaluation.backtest import backtest
from simulator.kinds.forecast.evaluation.comparison import NAIVE, OURS
from tests.support.epidemics import day, generated_epidemic

SEEDS = range(20, 32)
"""Settings were chosen on the seeds below 12."""
STARTS = [day(number) for number in range(70, 266, 28)]


def main() -> None:
    skills = defaultdict(list)
    for seed in SEEDS:
        for skill in backtest(
            generated_epidemic(seed), STARTS, weeks=2, runs=192, seed=seed
        ).skills:
            skills[skill.target, skill.level, skill.horizon, skill.model].append(skill)
    print("Target, level, week: geometric mean of the relative WIS; 50 % and 95 % coverage")
    for (*group, model), ours in skills.items():
        if model == OURS:
            relative = np.exp(np.log([own.relative_wis for own in skills[*group, NAIVE]]).mean())
            half, most = np.mean([(own.coverage_50, own.coverage_95) for own in ours], axis=0)
            print(f"{', '.join(map(str, group))}: {relative:.2f}; {half:.0%}, {most:.0%}")


if __name__ == "__main__":
    main()
