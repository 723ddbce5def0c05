"""Weekly counts, which look like daily ones with six days of nothing between them."""

from datetime import timedelta

import polars as pl

from ingest.errors import IngestError
from ingest.reading.table import Table

FEWEST_WEEKS = 3
"""Fewer dates on one weekday are taken for chance, unless the option says otherwise."""


def spread_if_weekly(name: str, rows: pl.DataFrame, table: Table) -> pl.DataFrame:
    """The rows of cases or deaths by day. Refuses weekly counts unless `period` explains them."""
    period = table.options.period
    counted = rows.filter(pl.col(name) != 0)
    days = counted["date"].unique().sort()
    if period == "daily" or days.dt.weekday().n_unique() != 1:
        return rows
    if period is None:
        if len(days) < FEWEST_WEEKS:
            return rows
        raise IngestError(
            f"all {name} fall on {days[0]:%A}s, so they look like weekly counts; "
            "set the option period to week-ending, week-starting or daily",
            table.file,
            counted["row"][0],
            "date",
        )
    first = -6 if period == "week-ending" else 0
    table.report.note("assumed", table.file, f"each week's {name} are spread evenly over its days")
    weeks = rows.filter(pl.col("date").dt.weekday() == days.dt.weekday()[0])
    return pl.concat(
        weeks.with_columns(pl.col("date") + timedelta(offset), pl.col(name) / 7)
        for offset in range(first, first + 7)
    )
