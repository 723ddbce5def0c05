"""Tables as CSV or Parquet, written a piece at a time, and the guard against formulas."""

import re
from collections.abc import Iterable, Iterator
from functools import partial
from io import BytesIO
from pathlib import Path
from tempfile import TemporaryDirectory, TemporaryFile
from typing import Literal

import polars as pl

FileFormat = Literal["csv", "parquet"]

FORMULA = re.compile(r"'*\s*[=+\-@\uff1d\uff0b\uff0d\uff20]|'*[\t\r]|'+[0-9]")
"""Text that is written behind an apostrophe, which spreadsheets and our reader take off."""

_PIECE_BYTES = 1 << 20


def as_text(rows: pl.DataFrame) -> pl.DataFrame:
    """With cells and headings that a spreadsheet will not run."""
    cells = pl.col(pl.String).str.replace(f"^({FORMULA.pattern})", "'${1}")
    return rows.with_columns(cells).rename(lambda name: f"'{name}" if FORMULA.match(name) else name)


def encode_table(parts: Iterable[pl.DataFrame], file_format: FileFormat) -> Iterator[bytes]:
    """The file in pieces, with one of its parts in memory at a time."""
    return _csv(parts) if file_format == "csv" else _parquet(parts)


def _csv(parts: Iterable[pl.DataFrame]) -> Iterator[bytes]:
    for number, rows in enumerate(parts):
        piece = BytesIO()
        as_text(rows).write_csv(piece, include_header=number == 0)
        yield piece.getvalue()


def _parquet(parts: Iterable[pl.DataFrame]) -> Iterator[bytes]:
    """Polars cannot append to a file, but it can join files without loading them."""
    with TemporaryFile() as whole:
        with TemporaryDirectory(prefix="epigraph-") as folder:
            paths = []
            for number, rows in enumerate(parts):
                paths.append(Path(folder, str(number)))
                rows.write_parquet(paths[-1], compression="lz4")
            pl.scan_parquet(paths, glob=False).sink_parquet(whole)
        whole.seek(0)
        yield from iter(partial(whole.read, _PIECE_BYTES), b"")
