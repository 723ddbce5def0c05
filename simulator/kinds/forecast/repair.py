"""Daily reports with their accidents mended. Arrays are ``[area, day]``, oldest day first."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from simulator.arrays import Array, shares
from simulator.data.dataset import WEEK

SMALLEST_GAP = 0.2
USUAL_ERRORS = 3
"""A day has a gap if it falls short by a fifth, and by three times the error of recent days."""
DUMP = 3
FEW = 30
"""A day with three times the usual, beyond any backlog, chance and a few, counts old reports."""
BACKLOG_KEPT = 0.85
"""From day to day. What a gap held back either arrives soon or never."""
WEEKS_OF_PATTERN = 6
COUNTS_FOR_OWN_PATTERN = 50


def repaired(daily: Array, unreported: int) -> Array:
    """Fill gaps, take their backlog off the days after, and continue the last `unreported` days.

    Holidays, incomplete last days and negative corrections all show as gaps. One in the country's
    sum, where it is easier to see, counts for every area that has less than expected.
    """
    end = daily.shape[1] - unreported
    reported = np.vstack([daily[:, :end], daily[:, :end].sum(axis=0)])
    counts = np.maximum(reported, 0)
    growth = [_growth(counts, weeks * WEEK) for weeks in (1, 2, 3)]
    guesses = [np.roll(counts, weeks * WEEK, axis=1) * by for weeks, by in enumerate(growth, 1)]
    typical = np.median(guesses, axis=0)
    least_share = _least_share(counts, typical)
    highest = np.max(guesses, axis=0)
    most = np.where(typical > 0, DUMP * (highest + DUMP * np.sqrt(highest)) + FEW, np.inf)
    mended, backlog = np.zeros((len(reported), daily.shape[1])), np.zeros(len(reported))
    yesterday = np.ones(len(reported))
    for day, count in enumerate(counts.T):
        as_last_week = mended[:, day - WEEK] * growth[0][:, day]
        # Where growth has just ended, older weeks promise too much.
        expected = np.minimum(typical[:, day], as_last_week)
        # A gap opens at once, while a real fall has begun the day before.
        least = least_share[:, day] * yesterday * expected - np.sqrt(expected)
        gap = (count < least) | (reported[:, day] < 0)
        gap |= gap[-1] & (count < expected)
        late = np.minimum(backlog, np.maximum(count - as_last_week, 0))
        plausible = np.where(count - late > most[:, day], typical[:, day], count - late)
        mended[:, day] = np.where(gap, expected, plausible)
        yesterday = np.minimum((mended[:, day] + 1) / (expected + 1), 1)
        backlog = BACKLOG_KEPT * (backlog - late) + gap * (expected - count)
    last, previous = (mended[-1, max(end - days, 0) : end][:WEEK].sum() for days in (7, 14))
    weekly_growth = np.clip((last + WEEK) / (previous + WEEK), 0.5, 2)
    for day in range(max(end, WEEK), daily.shape[1]):
        mended[:, day] = mended[:, day - WEEK] * (weekly_growth if day < end + WEEK else 1)
    return mended[:-1]


def _growth(counts: Array, lag: int) -> Array:
    """Over `lag` days, as the median of the week before each day; 0 where that is not known."""
    growth = np.zeros(counts.shape)
    if counts.shape[1] > lag + WEEK:
        now, then = counts[:, lag:-1], counts[:, : -lag - 1]
        ratios = np.divide(now, then, out=np.ones(now.shape), where=now * then > 0)
        growth[:, lag + WEEK :] = np.sort(sliding_window_view(ratios, WEEK, axis=1))[..., WEEK // 2]
    return growth


def _least_share(counts: Array, typical: Array) -> Array:
    """Of what is expected, that is no gap. Errors are capped so that one gap hides no other."""
    errors = np.minimum(np.abs(np.log((counts + 1) / (typical + 1))), 0.5)
    before = np.pad(errors[:, :-1], ((0, 0), (4 * WEEK, 0)), constant_values=0.5)
    usual = sliding_window_view(before, 4 * WEEK, axis=1).mean(axis=2)
    return np.asarray(np.minimum(np.exp(-USUAL_ERRORS * usual), 1 - SMALLEST_GAP))


def momentum(daily: Array) -> float:
    """How much faster than the whole last week its last three days grew, as a logarithm."""

    def growth(days: int) -> float:
        now, before = (own[:, -days:].sum() + 10 * days for own in (daily, daily[:, :-WEEK]))
        return float(np.log(now / before))

    return float(np.clip(growth(3) - growth(WEEK), -0.3, 0.3))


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
    return WEEK * shares(pattern, axis=1)
