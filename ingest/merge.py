"""New rows laid over those of an earlier version, so that nothing is counted twice."""

from collections.abc import Iterator

import polars as pl

from ingest.errors import IngestError
from ingest.report import Report
from ingest.tables import LAYOUTS, OBSERVED
from simulator.dataset import Dataset


def refuse_rows(faulty: pl.DataFrame, problem: str, column: str | None = None) -> None:
    """Raise at the first of these rows, if any. `problem` may name its cells in braces."""
    if faulty.height:
        row = faulty.sort("file", "row", nulls_last=True).row(0, named=True)
        raise IngestError(problem.format(**row), row["file"], row["row"], column)


def refuse_duplicates(table: str, rows: pl.DataFrame) -> None:
    key = LAYOUTS[table].key
    # Equal hashes narrow millions of rows down to the few that are worth comparing.
    suspects = rows.filter(rows.select(key).hash_rows().is_duplicated())
    repeated = suspects.filter(~pl.struct(key).is_first_distinct())
    if repeated.height:
        second = repeated.row(0, named=True)
        first = suspects.join(repeated.head(1), on=key, how="semi", nulls_equal=True).row(
            0, named=True
        )
        cells = ", ".join(f"{name} {second[name]}" for name in key if second[name] is not None)
        elsewhere = "" if first["file"] == second["file"] else f" of {first['file']}"
        raise IngestError(
            f"duplicate of row {first['row']}{elsewhere} ({cells}); keep one, or add them up",
            second["file"],
            second["row"],
        )


def merge(
    table: str, old: pl.DataFrame, new: pl.DataFrame, dataset: Dataset, report: Report
) -> pl.DataFrame:
    """`new`, and those rows of `old` that it does not replace."""
    refuse_duplicates(table, new)
    key = LAYOUTS[table].key
    kept = old
    if old.height and new.height:
        if table == "regions":
            new = _with_earlier_details(old, new)
        elif table == "mobility":
            kept = _without_republished_trips(old, new)
        elif table in OBSERVED:
            kept, new = _make_room(table, old, new, dataset, report)
        kept = kept.join(new, on=key, how="anti", nulls_equal=True, maintain_order="left")
        replaced = f"{old.height - kept.height:,} of the {old.height:,} earlier ones"
        report.note(
            "merged", None, f"{new.height:,} rows of {table} came in and replaced {replaced}"
        )
    rows = pl.concat([kept, new])
    if table in OBSERVED and new.height:
        _refuse_double_counts(table, rows, dataset)
    return rows


def _with_earlier_details(old: pl.DataFrame, new: pl.DataFrame) -> pl.DataFrame:
    """A correction of a region's name need not repeat its parent and its coordinates."""
    both = new.join(old, on="region", how="left", suffix="_old", maintain_order="left")
    both = both.with_columns(pl.coalesce(name, f"{name}_old") for name in ("parent", "lat", "lon"))
    return both.select(new.columns)


def _without_republished_trips(old: pl.DataFrame, new: pl.DataFrame) -> pl.DataFrame:
    """A publisher lists all trips from a region, so those that it omits have ceased."""
    return old.join(new.filter("published"), on=["layer", "origin"], how="anti")


def _parents(dataset: Dataset) -> pl.Expr:
    parents = {region.key: region.parent for region in dataset.regions}
    return pl.col("region").replace_strict(parents, default=None, return_dtype=pl.String)


def _coarser(table: str, rows: pl.DataFrame, dataset: Dataset) -> Iterator[list[pl.Expr]]:
    """The keys of rows that would include a row's people: its parent's, those without ages.

    Only the kinds that `rows` has are given.
    """
    no_age = pl.lit(None, pl.String)
    has_parents = rows["region"].is_in(dataset.parents).any()
    ages = [pl.col("age_group")] if table != "icu" else []
    if has_parents:
        yield [pl.col("date"), _parents(dataset).fill_null(""), *ages]
    if ages and rows["age_group"].null_count():
        aged = pl.col("age_group").is_not_null()
        yield [pl.col("date"), pl.when(aged).then("region").otherwise(pl.lit("")), no_age]
        if has_parents:
            yield [pl.col("date"), _parents(dataset).fill_null(""), no_age]


def _included(table: str, parts: pl.DataFrame, totals: pl.DataFrame, dataset: Dataset) -> pl.Series:
    """For each row of `parts`, whether a coarser row of `totals` includes its people."""
    key = LAYOUTS[table].key
    found = pl.repeat(False, parts.height, eager=True)
    for coarser in _coarser(table, totals, dataset):
        keys = parts.with_columns(**dict(zip(key, coarser, strict=True))).select(key)
        marked = totals.select(*key, found=True)
        joined = keys.join(marked, on=key, how="left", nulls_equal=True, maintain_order="left")
        found |= joined["found"].is_not_null()
    return found


def _make_room(
    table: str, old: pl.DataFrame, new: pl.DataFrame, dataset: Dataset, report: Report
) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Settle between old and new observations that cover the same people in different detail."""
    spans = (
        new.filter("published")
        .group_by("file")
        .agg(
            first=pl.col("date").min(), last=pl.col("date").max(), regions=pl.col("region").unique()
        )
    )
    for file, first, last, regions in spans.sort("file").iter_rows():
        # Part of a parent cannot replace its total, which is often better dated as well.
        parents = pl.DataFrame({"region": regions}).select(_parents(dataset)).to_series()
        totals = old.filter(pl.col("region").is_in(parents.drop_nulls().implode()))["date"]
        covered = pl.col("date") <= pl.lit(totals.max(), pl.Date)
        if table == "icu":
            covered = pl.col("date").is_in(totals.implode())
        covered = (covered & (pl.col("file") == file)).fill_null(False)
        if count := new.filter(covered).height:
            reason = "the dataset has their parents' totals for those days"
            report.note("chosen", file, f"{count:,} rows of {table} are not used: {reason}")
            new = new.filter(~covered)
        if table != "icu":  # a release lists everything, so a row that it lacks was withdrawn
            within = pl.col("region").is_in(regions) | _parents(dataset).is_in(regions)
            old = old.filter(~(within.fill_null(False) & pl.col("date").is_between(first, last)))
    return old.filter(~_included(table, old, new, dataset)), new


def _refuse_double_counts(table: str, rows: pl.DataFrame, dataset: Dataset) -> None:
    counted = rows if table == "icu" else rows.filter(pl.col(table) != 0)
    refuse_rows(
        counted.filter(_included(table, counted, counted, dataset)),
        "another row for {date} is a total over ages or regions that includes this row of "
        "{region}, which would count twice; give either the totals or their parts",
    )
