"""Results as data frames, alike from `Client` and from `simulate`."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import ArrayLike

from epigraph.errors import EpigraphError

Names = str | Iterable[str]
"""One name or several. ``*`` stands for all that the job keeps."""
Percentiles = float | Iterable[float]

SERIES = ("metric", "region", "age_group")
USUAL_PERCENTILES = (5, 25, 50, 75, 95)


@dataclass(frozen=True)
class Findings:
    """What an analysis has found. An ensemble finds nothing."""

    tables: dict[str, pl.DataFrame]
    warnings: list[str]
    sample: dict[str, list[float]]
    """A fit's joint draws. An ensemble takes them as ``{"fitted": {"sample": ...}}``."""


def listed(values: Names | Percentiles, what: str) -> list[Any]:
    """Each once, in the order given."""
    if isinstance(values, str) or not isinstance(values, Iterable):
        return [values]
    if not (unique := list(dict.fromkeys(values))):
        raise EpigraphError(f"{what}: give at least one")
    return unique


def selection(*names: Names) -> dict[str, list[str]]:
    """From the metrics, regions and age groups."""
    return {
        what: list(map(str, listed(own, what))) for what, own in zip(SERIES, names, strict=True)
    }


def percentiles_frame(
    keys: Sequence[Sequence[str]], dates: Sequence[date], labels: Sequence[str], values: ArrayLike
) -> pl.DataFrame:
    """`values` is indexed ``[series, statistic, day]``: the mean, then each percentile."""
    statistics = np.asarray(values, dtype=np.float32).transpose(1, 0, 2)
    columns = (
        pl.Series(name, statistic.ravel(), nan_to_null=True)
        for name, statistic in zip(_statistics(labels), statistics, strict=True)
    )
    return (
        pl.DataFrame(keys, schema=SERIES, orient="row")
        .join(pl.DataFrame({"date": dates}), how="cross", maintain_order="left_right")
        .select("date", *SERIES, *columns)
    )


def summary_frame(summary: Mapping[str, Mapping[str, Any]]) -> pl.DataFrame:
    rows = [(name, own["mean"], *own["percentiles"].values()) for name, own in summary.items()]
    labels = next(iter(summary.values()))["percentiles"]
    schema = {"scalar": pl.String(), **dict.fromkeys(_statistics(labels), pl.Float64())}
    return pl.DataFrame(rows, schema, orient="row")


def findings_of(document: Mapping[str, Any]) -> Findings:
    tables = {
        name: pl.DataFrame(table["rows"], infer_schema_length=None)
        for name, table in document["tables"].items()
    }
    return Findings(tables, document["warnings"], document["sample"])


def _statistics(labels: Iterable[str]) -> list[str]:
    return ["mean", *(f"p{label}" for label in labels)]
