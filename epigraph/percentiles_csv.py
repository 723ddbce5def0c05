"""percentiles.csv: a row for each series, date and percentile."""

from collections.abc import Iterable, Sequence
from pathlib import Path

import numpy as np
import polars as pl

from epigraph.local import Block
from simulator.results import Layout, SeriesKey
from simulator.statistics import STANDARD_PERCENTILES, percentile_label

COLUMNS = ("date", "metric", "region", "age_group", "percentile", "value")
# A spreadsheet runs a cell that starts like this, unless an apostrophe comes first.
_FORMULA = r"^('*\s*[=+\-@]|[\t\r])"


def as_text(keys: Sequence[SeriesKey]) -> pl.DataFrame:
    """Columns that a spreadsheet will not run."""
    names = pl.DataFrame(keys, schema=SeriesKey._fields, orient="row")
    return names.select(pl.all().str.replace(_FORMULA, "'${1}"))


def write_percentiles(path: Path, layout: Layout, blocks: Iterable[Block]) -> None:
    """The file appears whole or not at all."""
    labels = pl.DataFrame({"percentile": list(map(percentile_label, STANDARD_PERCENTILES))})
    cells = pl.DataFrame({"date": layout.dates}).join(
        labels, how="cross", maintain_order="left_right"
    )
    draft = path.with_name(f".{path.name}.new")
    try:
        with draft.open("wb") as file:
            for number, (keys, values) in enumerate(blocks):
                rows = (
                    as_text(keys)
                    .join(cells, how="cross", maintain_order="left_right")
                    .with_columns(value=pl.Series(np.ravel(values), nan_to_null=True))
                )
                rows.select(COLUMNS).write_csv(file, include_header=number == 0)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
