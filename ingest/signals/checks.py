"""Signs that observations are not what they are taken for."""

import re
from collections.abc import Callable, Sequence
from typing import Literal

import numpy as np
import polars as pl

from ingest.options import ImportOptions
from ingest.reading.view import View
from ingest.recipe.doubts import Doubt, DoubtError
from ingest.recipe.settings import for_file, for_signal
from ingest.report import Report
from simulator.data.dataset import ALL

FAR_DAYS = 5 * 365
ODD_DAYS = 330
FEW_DATES = 3
FEWEST_RISES = 8

_CUMULATIVE_HEADING = re.compile(r"(?i)cumul|kumul|acumul|\bcum[_ .]|^cum|_cum\b")
_PLACEHOLDERS = (-99, -999, -9999, -99999)
_SERIES = ("region", "age_group")


def far_dates(dates: pl.Series, gap: int = FAR_DAYS) -> pl.Series:
    """The few dates, if any, that lie more than `gap` days from a majority of the rows."""
    counts = dates.rename("date").value_counts().sort("date")
    apart = (pl.col("date").diff().dt.total_days() > gap).fill_null(False).cum_sum()
    clusters = counts.group_by(cluster=apart).agg("date", pl.sum("count"))
    is_far = (pl.col("date").list.len() <= FEW_DATES) & (2 * pl.col("count") < len(dates))
    far = clusters.filter(is_far)
    if far.height in (0, clusters.height):
        return dates.clear()
    return far["date"].explode().sort()


def without_far_dates(
    rows: pl.DataFrame,
    options_of: Callable[[str], ImportOptions],
    report: Report,
    file: str | None = None,
    earlier: pl.Series | None = None,
) -> pl.DataFrame:
    """Refuse or drop a date that is probably mistyped. `earlier` are the dataset's own dates."""
    dates = rows["date"] if earlier is None else pl.concat([rows["date"], earlier])
    for gap in (FAR_DAYS, ODD_DAYS) if rows.height else ():
        far = rows.filter(pl.col("date").is_in(far_dates(dates, gap).implode()))
        if gap == ODD_DAYS:  # an early stray is common and harmless, but jobs start from the last
            far = far.filter(pl.col("date") == dates.max())
        if not far.height:
            continue
        first = far.row(0, named=True)
        name = file or first["file"]
        usual = dates.filter(~dates.is_in(far["date"].unique().implode()))
        problem = (
            f"{first['date']} lies far from the other dates, {usual.min()!s} to {usual.max()!s}"
        )
        choices = {
            "it is a mistake that you cannot correct": {"far_dates": "drop"},
            "it is right": {"far_dates": "keep"},
        }
        choice = options_of(name).far_dates
        if choice == "drop":
            report.note("dropped", name, f"{far.height:,} rows: {problem}")
            rows = rows.filter(~pl.col("date").is_in(far["date"].unique().implode()))
            dates = usual
        elif choice is None and gap == FAR_DAYS:
            raise DoubtError.of(Doubt(problem, choices, name), first["row"], "date")
        elif choice is None:
            report.doubt(Doubt(problem, choices, name))
    return rows


def running_total_signs(rows: pl.DataFrame, value: str) -> Literal["clear", "possible"] | None:
    """Whether counts behave as running totals do: they rise, and fall only by small corrections.

    So does a growing epidemic. But its growth does not die down while its steps jump about.
    """
    series = [name for name in _SERIES if name in rows.columns]
    rows = rows.select("date", *series, value).drop_nulls(value)
    whole = rows.group_by("date").agg(pl.sum(value)).sort("date")[value].diff()
    if (whole < 0).sum() > (whole > 0).sum() / 2:  # spares sorting millions of ordinary rows
        return None
    rows = rows.sort("date").with_columns(step=pl.col(value).diff().over(series))
    steps = rows["step"].drop_nulls()
    rises, falls = steps.filter(steps > 0), -steps.filter(steps < 0)
    if len(falls) > 0.15 * len(rises) or float(falls.sum()) > 0.05 * float(rises.sum()):
        return None
    largest = rows.sort(value, *series).tail(1).select(series)
    levels = rows.join(largest, on=series, nulls_equal=True, maintain_order="left")[
        value
    ].to_numpy()
    own = np.diff(levels)
    if (own > 0).sum() < FEWEST_RISES:
        return None
    third = len(own) // 3
    early, late = own[:third].mean(), own[-third:].mean()
    # Each third's growth relative to its level, both multiplied by the two levels.
    first, last = early * levels[-third - 1 :].mean(), late * levels[: third + 1].mean()
    stalls = ((own[1:-1] <= 0) & (np.minimum(own[:-2], own[2:]) >= 5)).any()
    jumps = np.median(np.abs(np.diff(own, 2))) > max(3, 0.03 * np.median(own))
    if len(own) >= 20 and levels[-1] >= 10 * late and 2 * last < first and (stalls or jumps):
        return "clear"
    # Totals begin with a single period's count, and an epidemic with more than it then gains.
    is_exponential = first / 2 <= last <= 2 * first or not (stalls or jumps)
    if late >= 1.5 * early + 1 and levels[0] >= 3 * own[:3].mean() and is_exponential:
        return None
    return "possible" if len(own) >= 20 or 2 * last < first else None


def doubt_counts(
    name: str, rows: pl.DataFrame, value: str, heading: str, report: Report, refuses: bool = True
) -> None:
    """Refuse counts that clearly are running totals, and warn of those that may be."""
    signs = running_total_signs(rows, value) if rows.height else None
    is_named_so = _CUMULATIVE_HEADING.search(heading) is not None
    if not rows.height or not (signs or is_named_so):
        return
    file = rows["file"][0]
    choices = {
        "they are running totals": for_file(file, cumulative=True),
        "each counts only its own period": for_file(file, cumulative=False),
    }
    if refuses and (signs == "clear" or is_named_so):
        sign = (
            "but for small corrections they never fall" if signs else f"they are called {heading}"
        )
        raise DoubtError.of(Doubt(f"the {name} look like running totals: {sign}", choices, file))
    problem = f"the {name} never fall by much, yet are taken as new in each period"
    report.doubt(Doubt(problem, choices, file))


def doubt_fractions(name: str, rows: pl.DataFrame, value: str, report: Report) -> None:
    """Sevenths come from weeks that were spread over their days."""
    counts = rows.filter(pl.col(value) != 0)
    sevenfold = pl.col(value) * 7
    fractions = counts.filter((sevenfold - sevenfold.round()).abs() > 1e-4)
    if 2 * fractions.height > counts.height:
        first = fractions.row(0, named=True)
        problem = f"the {name} are not whole numbers ({first[value]:g}), but are taken as counts"
        choices = {
            "they are rates per 100,000": for_signal(name, unit="rate"),
            "they are shares from 0 to 1": for_signal(name, unit="share"),
            "they are counts": for_signal(name, unit="count"),
        }
        report.doubt(Doubt(problem, choices, first["file"]))


def doubt_placeholders(rows: pl.DataFrame, value: str, view: View, heading: str) -> None:
    """Some files write -999 for no report. A correction is seldom their only negative number."""
    negative = rows[value].filter(rows[value] < 0).unique()
    if len(negative) == 1 and negative[0] in _PLACEHOLDERS and heading:
        choices = {"it means no report": for_file(view.file, without={heading: f"{negative[0]:g}"})}
        view.report.doubt(Doubt(f"{negative[0]:g} is taken as a correction", choices, view.file))


def doubt_totals(name: str, rows: pl.DataFrame, view: View, regions: Sequence[str]) -> None:
    """A published count of the whole is hardly smaller than its parts together."""
    is_aged, place = pl.col("age_group").is_not_null(), pl.col("region")
    if _share_of_parts(rows, ~is_aged, is_aged, "region") < 0.8:
        heading = view.heading("age_group")
        problem = (
            f"the {name} without an age are taken for all ages, but are fewer than those with one"
        )
        choices = {
            "they are of unknown age": for_file(view.file, without={heading: ""}),
            "all rows add up": for_file(view.file, sum_over=[*view.rule.sum_over, heading]),
        }
        if view.rule.columns:
            raise DoubtError.of(Doubt(problem, choices, view.file), column=heading)
        view.report.doubt(Doubt(problem, choices, view.file))
    if _share_of_parts(rows, place == ALL, place.is_in(regions), "age_group") < 0.8:
        warning = (
            f"the regions' {name} add up to far more than the country's; if some of them are "
            "groups of others, leave those out with `without` in dataset.yaml"
        )
        view.report.note("warning", view.file, warning)


def _share_of_parts(rows: pl.DataFrame, whole: pl.Expr, parts: pl.Expr, by: str) -> float:
    totals = rows.filter(whole).drop_nulls("value")
    if not totals.height:
        return 1
    sums = rows.filter(parts).group_by("date", by).agg(parts=pl.sum("value"))
    both = totals.join(sums, on=["date", by], nulls_equal=True)
    together = float(both["parts"].sum())
    return float(both["value"].sum()) / together if together > 0 else 1
