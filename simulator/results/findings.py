"""What a job concludes beyond its series, in one shape that any reader can show."""

import math
from collections.abc import Iterable, Sequence
from typing import Self

from pydantic import BaseModel, Field

from simulator.arrays import Array
from simulator.results.statistics import mean_and_percentiles

Cell = str | int | float | None
SPREAD = ("median", "low", "high")


class Table(BaseModel):
    title: str
    rows: list[dict[str, Cell]] = Field(description="All have the same keys, in the same order")

    @classmethod
    def of(cls, title: str, columns: Sequence[str], rows: Iterable[Sequence[Cell]]) -> Self:
        """What is not a finite number becomes null."""
        known = ([_known(cell) for cell in row] for row in rows)
        return cls(title=title, rows=[dict(zip(columns, row, strict=True)) for row in known])


class Histogram(BaseModel):
    edges: list[float]
    shares: list[float] = Field(description="One for each bin; they add up to 1")


class Findings(BaseModel):
    warnings: list[str] = []
    tables: dict[str, Table] = {}
    histograms: dict[str, Histogram] = {}
    sample: dict[str, list[float]] = Field(
        {}, description="A fit's joint draws, of equal weight, for an ensemble's `fitted`"
    )


def spread_of(values: Array) -> list[float]:
    """The cells for the columns `SPREAD`: the median and the middle 95 % of runs."""
    spread: list[float] = mean_and_percentiles(values.copy(), (50, 2.5, 97.5))[1:].tolist()
    return spread


def _known(cell: Cell) -> Cell:
    return None if isinstance(cell, float) and not math.isfinite(cell) else cell
