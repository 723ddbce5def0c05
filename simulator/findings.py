"""What a job concludes beyond its series, in one shape that any reader can show."""

import math
from collections.abc import Iterable, Sequence
from typing import Self

from pydantic import BaseModel, Field

Cell = str | float | None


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


def _known(cell: Cell) -> Cell:
    return None if isinstance(cell, float) and not math.isfinite(cell) else cell
