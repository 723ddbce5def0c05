"""Daily reports with their accidents mended. Arrays are ``[area, day]``, oldest day first."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from simulator.kernel.tables import WEEK

Array = NDArray[np.float64]

GAP_IN_AN_AREA = 0.5
GAP_IN_THE_COUNTRY = 0.75
"""A day has a gap if it falls short of this share of what is expected, beyond chance."""
BACKLOG_KEPT = 0.85
"""From day to day. What a gap held back either arrives soon or never."""
WEEKS_COMPARED = 3
WEEKS_OF_PATTERN = 6
COUNTS_FOR_OWN_PATTERN = 50


def repaired(daily: Array, unreported: int) -> Array:
    """Fill gaps, take their backlog off the days after, and continue the last `unreported` days.

    Holidays, incomplete last days and negative corrections all show as gaps.
    """
    reported = daily[:, : daily.shape[1] - unreported]
    expected, country = _expected(reported), reported.sum(axis=0, keepdims=True)
    gaps = _falls_short(reported, expected, GAP_IN_AN_AREA)
    gaps |= _falls_short(country, _expected(country), GAP_IN_THE_COUNTRY) & (reported < expected)
    mended, backlog = np.zeros(daily.shape), np.zeros(len(daily))
    for day, (count, usual, gap) in enumerate(zip(reported.T, expected.T, gaps.T, strict=True)):
        late = np.minimum(backlog, np.maximum(count - usual, 0))
        mended[:, day] = np.where(gap, usual, np.maximum(count - late, 0))
        backlog = BACKLOG_KEPT * (backlog - late) + gap * (usual - np.maximum(count, 0))
    end = reported.shape[1]
    last, previous = (mended[:, max(end - days, 0) : end][:, :WEEK].sum() for days in (7, 14))
    growth = np.clip((last + WEEK) / (previous + WEEK), 0.5, 2)
    for day in range(max(end, WEEK), daily.shape[1]):
        mended[:, day] = mended[:, day - WEEK] * (growth if day < end + WEEK else 1)
    return mended


def _expected(daily: Array) -> Array:
    """The same weekday of earlier weeks, times the growth since. Medians ignore other gaps."""
    counts = np.maximum(daily, 0)
    guesses = np.zeros((WEEKS_COMPARED, *daily.shape))
    for weeks, guess in enumerate(guesses, start=1):
        lag = weeks * WEEK
        if daily.shape[1] <= lag + WEEK:
            break
        now, then = counts[:, lag:-1], counts[:, : -lag - 1]
        ratios = np.where(now * then > 0, now / np.maximum(then, 1e-9), 1)
        growth = np.sort(sliding_window_view(ratios, WEEK, axis=1))[..., WEEK // 2]
        guess[:, lag + WEEK :] = counts[:, WEEK:-lag] * growth
    return np.asarray(np.median(guesses, axis=0))


def _falls_short(daily: Array, expected: Array, share: float) -> NDArray[np.bool_]:
    return (daily < share * expected - 2 * np.sqrt(expected)) | (daily < 0)


def weekday_pattern(daily: Array) -> Array:
    """Factors with a mean of 1 for the seven days that follow, ``[area, day]``."""
    weeks = min(WEEKS_OF_PATTERN, (daily.shape[1] - WEEK) // WEEK)
    if weeks < 1:
        return np.ones((len(daily), WEEK))
    # Each day is set against the week around it, so that growth is not taken for a pattern.
    around = sliding_window_view(daily, WEEK, axis=1).mean(axis=2)
    counts, usual = (
        np.roll(days[:, -weeks * WEEK :].reshape(-1, weeks, WEEK).sum(axis=1), -3, axis=1)
        for days in (daily[:, :-3], around)
    )
    prior = COUNTS_FOR_OWN_PATTERN
    country = (counts.sum(axis=0) + 1) / (usual.sum(axis=0) + 1)
    pattern: Array = (counts + prior * country) / (usual + prior)
    return pattern / pattern.mean(axis=1, keepdims=True)
