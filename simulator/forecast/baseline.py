"""The naive forecast that any other should beat: next week will be as the last one was.

It is the German Forecast Hub's baseline: a negative binomial around the last value, whose
dispersion best explains the steps between the last five values.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import stats

from simulator.forecast.scoring import QUANTILE_LEVELS

Array = NDArray[np.float64]

WEEKS_NEEDED = 5
INSTEAD_OF_ZERO = 0.2
SIZES = np.geomspace(0.05, 1e5, 200)


def naive_quantiles(weeks: Array) -> Array:
    """From ``[place, week]``, oldest first, to ``[place, quantile level]``."""
    counts = np.maximum(weeks, 0).round()[:, :, None]
    means = np.maximum(counts, INSTEAD_OF_ZERO)
    fit = stats.nbinom.logpmf(counts[:, 1:], SIZES, SIZES / (SIZES + means[:, :-1]))
    size = SIZES[np.sum(fit, axis=1).argmax(axis=1), None]
    return np.asarray(stats.nbinom.ppf(QUANTILE_LEVELS, size, size / (size + means[:, -1])))
