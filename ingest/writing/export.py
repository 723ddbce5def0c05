"""A dataset as clean tables, which import back to the same dataset."""

from pathlib import Path

import polars as pl

from ingest.building.tables import LAYOUTS, rows_of
from ingest.reading.convert import THREE_DECIMALS
from ingest.writing.table_files import as_text
from simulator.data.dataset import Dataset


def write_tables(dataset: Dataset, folder: Path) -> None:
    """Write a CSV file for each table that has rows, and regions.geojson if there are shapes."""
    folder.mkdir(parents=True, exist_ok=True)
    for table, layout in LAYOUTS.items():
        if table != "shapes" and (rows := rows_of(dataset, table)).height:
            unused = [name for name in layout.optional if rows[name].null_count() == rows.height]
            write_csv(rows.drop(unused), folder / f"{table}.csv")
    if dataset.geojson:
        (folder / "regions.geojson").write_text(dataset.geojson, encoding="utf-8")


def write_csv(rows: pl.DataFrame, path: Path) -> None:
    """Text never becomes a formula, and 1.125 is written 1.1250 so that it is no thousand."""
    numbers = pl.col(pl.Float64).cast(pl.String).str.strip_suffix(".0")
    as_text(rows).with_columns(numbers.str.replace(THREE_DECIMALS, "${1}0")).write_csv(path)
