"""Means and exact percentiles over runs, the same wherever they are asked for."""

from collections.abc import Mapping, Sequence
from typing import Any, TypedDict

import numpy as np
from numpy.typing import NDArray

STANDARD_PERCENTILES = (5.0, 25.0, 50.0, 75.0, 95.0)


class ScalarSummary(TypedDict):
    mean: float
    percentiles: dict[str, float]


def percentile_label(percentile: float) -> str:
    """The shortest spelling: ``"50"``, ``"2.5"``."""
    return np.format_float_positional(percentile + 0.0, trim="-")


def mean_and_percentiles(
    values: NDArray[np.floating[Any]], percentiles: Sequence[float] = STANDARD_PERCENTILES
) -> NDArray[np.float64]:
    """Replace the last axis, the runs, by the mean and then each percentile. Sorts in place.

    The rule is NumPy's default. One vectorised sort is many times faster than `np.percentile`,
    which partitions once for each percentile.
    """
    values.sort(axis=-1)
    last = values.shape[-1] - 1
    rank = np.asarray(percentiles, dtype=np.float64) / 100 * last
    below = np.floor(rank).astype(np.intp)
    lower = values[..., below].astype(np.float64)
    upper = values[..., np.minimum(below + 1, last)].astype(np.float64)
    mean = values.mean(axis=-1, dtype=np.float64, keepdims=True)
    return np.concatenate([mean, lower + (upper - lower) * (rank - below)], axis=-1)


def summarize_scalars(
    scalars: Mapping[str, NDArray[np.float64]], percentiles: Sequence[float] = STANDARD_PERCENTILES
) -> dict[str, ScalarSummary]:
    labels = [percentile_label(percentile) for percentile in percentiles]
    summaries = {}
    for name, values in scalars.items():
        mean, *levels = mean_and_percentiles(values.copy(), percentiles).tolist()
        summaries[name] = ScalarSummary(
            mean=mean, percentiles=dict(zip(labels, levels, strict=True))
        )
    return summaries
