from datetime import date, timedelta

import numpy as np
import pytest
from scipy import stats

from simulator.data.synthetic import LAST_OBSERVED
from simulator.kinds.forecast.scoring import QUANTILE_LEVELS, observed, score
from simulator.kinds.forecast.targets import week_end
from tests.support.epidemics import where

QUANTILES = stats.norm.ppf(QUANTILE_LEVELS, 100, 10)


@pytest.mark.parametrize("observation", [0, 88, 100, 104, 131])
def test_wis_is_the_weighted_mean_of_interval_scores(observation):
    """Equation 1 of Bracher et al. 2021, which goes by intervals and not by quantiles."""
    total = abs(observation - QUANTILES[11]) / 2
    for level, low, high in zip(QUANTILE_LEVELS[:11], QUANTILES, QUANTILES[::-1], strict=False):
        outside = max(low - observation, 0) + max(observation - high, 0)
        total += level * (high - low + outside / level)
    assert score(QUANTILES, observation).wis == pytest.approx(total / 11.5)


def test_coverage_and_bias():
    scores = score(np.tile(QUANTILES, (5, 1)), [0, 90, 100, 104, 200])
    assert scores.coverage_50.tolist() == [0, 0, 1, 1, 0]
    assert scores.coverage_95.tolist() == [0, 1, 1, 1, 0]
    assert scores.bias == pytest.approx([1, 0.7, 0, -0.4, -1])
    assert tuple(score(np.zeros(23), 0)) == (0, 1, 1, 0)


def test_observed_weeks_are_sums_of_rows(medium):
    cases, state = medium.cases, medium.parents[1]
    week = cases.date > np.datetime64(LAST_OBSERVED - timedelta(days=7))
    found = observed(medium, "reported_cases_7d", LAST_OBSERVED)
    assert found["all"] == cases.value[week].sum()
    assert found[state] == cases.value[week & np.isin(cases.place, medium.members[state])].sum()
    assert found[medium.region_keys[3]] == cases.value[week & (cases.place == 3)].sum()


def test_what_was_not_observed_is_missing_and_not_zero(medium):
    assert observed(medium, "reported_cases_7d", LAST_OBSERVED + timedelta(days=1)) == {}
    assert observed(medium, "reported_cases_7d", medium.cases.first_date + timedelta(days=5)) == {}
    assert set(observed(medium, "reported_deaths_7d", LAST_OBSERVED)) == {"all", *medium.parents}
    reports = ~np.isin(medium.icu.place, medium.members["01"])
    beds = observed(medium.with_tables(icu=where(medium.icu, reports)), "icu", LAST_OBSERVED)
    assert "02" in beds
    assert not {"01", "all", medium.region_keys[0]} & beds.keys()


def test_weeks_end_on_saturdays():
    monday, saturday = date(2020, 10, 12), date(2020, 10, 17)
    assert [(week_end(monday, horizon) - monday).days for horizon in (0, 1, 2)] == [-2, 5, 12]
    assert week_end(saturday, 1) == week_end(monday - timedelta(days=1), 1) == saturday
