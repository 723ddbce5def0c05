"""The naive forecast that any other should beat: next week will be as the last one was.

It is the German Forecast Hub's baseline: a negative binomial around the last value, whose
dispersion best explains the steps between the last five values.
"""

from datetime import date, timedelta

import numpy as np
import scipy

from simulator.arrays import Array
from simulator.data.dataset import Dataset
from simulator.kinds.forecast.scoring import QUANTILE_LEVELS, observed

WEEKS_NEEDED = 5
INSTEAD_OF_ZERO = 0.2
SIZES = np.geomspace(0.05, 100, 200)
"""The largest leaves a spread of a tenth, however even the last weeks were."""


def naive_forecast(dataset: Dataset, metric: str, last: date) -> dict[str, Array]:
    """By place, the quantiles for any later week, from the weeks up to the day `last`."""
    days = (last - timedelta(weeks=ago) for ago in reversed(range(WEEKS_NEEDED)))
    past = [week for day in days if (week := observed(dataset, metric, day)) or day == last]
    places = [place for place in past[-1] if all(place in week for week in past)]
    if not places or len(past) < 2:
        return {}
    quantiles = naive_quantiles(np.array([[week[at] for week in past] for at in places]))
    return dict(zip(places, quantiles, strict=True))


def naive_quantiles(weeks: Array) -> Array:
    """From ``[place, week]``, oldest first, to ``[place, quantile level]``."""
    counts = np.maximum(weeks, 0).round()[:, :, None]
    means = np.maximum(counts, INSTEAD_OF_ZERO)
    fit = scipy.stats.nbinom.logpmf(counts[:, 1:], SIZES, SIZES / (SIZES + means[:, :-1]))
    size = SIZES[np.sum(fit, axis=1).argmax(axis=1), None]
    return np.asarray(scipy.stats.nbinom.ppf(QUANTILE_LEVELS, size, size / (size + means[:, -1])))
