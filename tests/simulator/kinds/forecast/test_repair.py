import numpy as np
import pytest

from simulator.kinds.forecast.repair import repaired, weekday_pattern
from tests.support.epidemics import WEEKDAYS, steady_reports

TRUE = steady_reports(0.02, days=70, regions=3).T


def test_regular_reports_stay_as_they_are():
    no_weekends = TRUE * np.resize([1, 1, 1, 1, 1, 0, 0], 70)
    days = np.arange(70)
    sharp_turn = TRUE * np.exp(0.06 * days - 0.006 * np.maximum(days - 45, 0) ** 2)
    for daily in (TRUE, no_weekends, sharp_turn, np.zeros((2, 70))):
        np.testing.assert_allclose(repaired(daily, 0), daily)


@pytest.mark.parametrize(
    "changes",
    [
        pytest.param({60: 0, 61: 0, 62: 0.3}, id="holidays that are lost"),
        pytest.param({58: 0, 59: 1.9}, id="a holiday that is made up for"),
        pytest.param({55: 0.2, 62: 0.2}, id="holidays a week apart"),
        pytest.param({68: 0.7, 69: 0.4}, id="incomplete last days"),
        pytest.param({65: -3}, id="a negative correction"),
        pytest.param({60: 9, 61: -7}, id="a mistake and its correction"),
    ],
)
def test_accidents_are_mended(changes):
    daily = TRUE.copy()
    for day, factor in changes.items():
        daily[:, day] *= factor
    np.testing.assert_allclose(repaired(daily, 0), TRUE, rtol=0.13)


def test_unreported_days_continue_the_trend():
    daily = np.where(np.arange(70) < 65, TRUE, 0)
    np.testing.assert_allclose(repaired(daily, 5), TRUE, rtol=0.01)


def test_a_lasting_fall_is_accepted_within_a_week():
    daily = TRUE * np.where(np.arange(70) < 45, 1, 0.4)
    np.testing.assert_allclose(repaired(daily, 0)[:, 52:], daily[:, 52:], rtol=0.02)


@pytest.mark.parametrize("days", [70, 66, 15])
def test_the_weekday_pattern_is_not_mixed_up_with_growth(days):
    pattern = weekday_pattern(steady_reports(0.06, days, regions=2).T)
    np.testing.assert_allclose(pattern[1], np.roll(WEEKDAYS, -days), rtol=0.08)
