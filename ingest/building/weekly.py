"""Weekly and monthly counts, which look like daily ones with days of nothing between them."""

from datetime import timedelta

import polars as pl

from ingest.building.tables import rows_of
from ingest.reading.table import Table
from ingest.recipe.doubts import Doubt, DoubtError
from ingest.recipe.settings import Settings, for_file, for_signal
from simulator.data.dataset import Dataset

FEWEST_DATES = 3
"""Fewer dates on one weekday are taken for chance, unless the option says otherwise."""


def are_monthly(days: pl.Series) -> bool:
    """Whether distinct dates are all the same day of their month, or all its last."""
    is_regular = days.dt.day().n_unique() == 1 or (days == days.dt.month_end()).all()
    return len(days) >= FEWEST_DATES and bool(is_regular)


def spread_if_weekly(name: str, rows: pl.DataFrame, table: Table) -> pl.DataFrame:
    """The rows of cases or deaths by day. Refuses other counts unless `period` explains them."""
    period = table.options.period
    counted = rows.filter(pl.col(name) != 0)
    days = counted["date"].unique().sort()
    choices: dict[str, Settings]
    if period != "daily" and are_monthly(days):
        problem = f"the {name} lie whole months apart, so they look like monthly counts"
        choices = {"they are": for_signal(name, period="month")}
    elif period == "daily" or days.dt.weekday().n_unique() != 1:
        return rows
    elif period:
        first = -6 if period == "week-ending" else 0
        assumption = f"each week's {name} are spread evenly over its days"
        table.report.note("assumed", table.file, assumption)
        weeks = rows.filter(pl.col("date").dt.weekday() == days.dt.weekday()[0])
        return pl.concat(
            weeks.with_columns(pl.col("date") + timedelta(offset), pl.col(name) / 7)
            for offset in range(first, first + 7)
        )
    elif len(days) < FEWEST_DATES:
        return rows
    else:
        problem = f"all {name} fall on {days[0]:%A}s, so they look like weekly counts"
        weekly = for_signal(name, period="week")
        choices = {
            "the dates end weeks": weekly,
            "they begin weeks": weekly | for_file(table.file, period="week-starting"),
            "the weeks that they end are to be spread over their days": {"period": "week-ending"},
        }
    choices["they are single days"] = {"period": "daily"}
    raise DoubtError.of(Doubt(problem, choices, table.file), counted["row"][0], "date")


def has_turned_daily(dataset: Dataset) -> bool:
    """Whether the tables' last seven days are no longer those of a week spread over them."""
    tables = {name: rows_of(dataset, name) for name in ("cases", "deaths")}
    lasts = [
        rows.group_by("date").agg(pl.col(name).sum().round(4)).sort("date").tail(7)[name]
        for name, rows in tables.items()
        if rows.height
    ]
    return bool(lasts) and all(days.n_unique() > 1 for days in lasts)
