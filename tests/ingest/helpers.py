import csv
import io
import zipfile
from datetime import date

import polars as pl
import xlsxwriter

from ingest.building.tables import LAYOUTS, rows_of


def write(folder, files):
    for name, content in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(encoded(content))
    return folder


def encoded(content):
    return content.encode() if isinstance(content, str) else content


def zipped(files):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in files.items():
            archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def cells(text):
    return list(csv.reader(io.StringIO(text)))


def joined(rows, **dialect):
    buffer = io.StringIO()
    csv.writer(buffer, **dialect).writerows(rows)
    return buffer.getvalue()


def parquet(text):
    buffer = io.BytesIO()
    pl.read_csv(text.encode(), try_parse_dates=True).write_parquet(buffer)
    return buffer.getvalue()


def workbook(**sheets):
    """Sheets of text, typed in as Excel takes it: what looks like a number or a date is one."""
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"default_date_format": "dd.mm.yyyy"}) as book:
        for name, text in sheets.items():
            sheet = book.add_worksheet(name)
            for number, row in enumerate(cells(text)):
                sheet.write_row(number, 0, map(_typed, row))
    return buffer.getvalue()


def _typed(cell):
    for convert in (float, date.fromisoformat):
        try:
            return convert(cell)
        except ValueError:
            pass
    return cell


def table(dataset, name):
    """A table's rows, with dates as text and without empty cells."""
    return [
        tuple(str(cell) if isinstance(cell, date) else cell for cell in row if cell is not None)
        for row in rows_of(dataset, name).rows()
    ]


def contents(dataset):
    return {name: rows_of(dataset, name).rows() for name in LAYOUTS}


def notes(imported, kind):
    return "\n".join(note.message for note in imported.report.notes if note.kind == kind)


def skipped(imported):
    return {entry.file: entry.reason for entry in imported.report.skipped}
