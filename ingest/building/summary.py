"""The end of a report: totals, the files that went unused, and what looks odd."""

from collections.abc import Iterable

import numpy as np

from ingest.building.tables import rows_of
from ingest.report import Report, TableTotals
from simulator.data.dataset import OBSERVED, Dataset
from simulator.data.signal import Signal


def summarise(dataset: Dataset, files: Iterable[str], report: Report) -> None:
    _list_unused(files, report)
    add_totals(dataset, report)
    for table in ("cases", "deaths"):
        if observations := getattr(dataset, table):
            _warn_of_oddities(table, observations, report)
    if dataset.contacts is None:
        report.note("warning", None, "there are no contacts, which most models need")


def add_totals(dataset: Dataset, report: Report) -> None:
    report.age_groups = list(dataset.age_groups)
    tables = report.tables
    tables["regions"] = TableTotals(rows=len(dataset.regions))
    tables["population"] = TableTotals(
        rows=dataset.population.size, total=dataset.population.sum().round(2)
    )
    for layer, trips in dataset.mobility.items():
        tables[f"mobility.{layer}"] = TableTotals(
            rows=len(trips.trips), total=trips.trips.sum().round(2)
        )
    for table in OBSERVED:
        if observations := getattr(dataset, table):
            tables[table] = TableTotals(
                rows=len(observations.value),
                total=None if table == "icu" else observations.value.sum().round(2),
                first_date=observations.first_date,
                last_date=observations.last_date,
            )
    for table in ("contacts", "holidays", "shapes"):
        if rows := rows_of(dataset, table).height:
            tables[table] = TableTotals(rows=rows)


def _list_unused(files: Iterable[str], report: Report) -> None:
    """A file that gave nothing is skipped, and of its notes only the reason matters."""
    used = {entry.file for entry in report.read}
    for file in files:
        if file not in used:
            notes = [note.message for note in report.notes if note.file == file]
            reasons = [message for message in notes if message.startswith("not used")]
            report.skip(file, reasons[0] if reasons else "it has no rows for this dataset")
    report.notes = [note for note in report.notes if note.file is None or note.file in used]


def _warn_of_oddities(table: str, observations: Signal, report: Report) -> None:
    days, day = np.unique(observations.date, return_inverse=True)
    totals = np.bincount(day, observations.value)
    gaps = np.diff(days).astype(int) - 1
    # Among small counts, a day without any is nothing to remark on.
    suspicious = np.flatnonzero((gaps > 0) & (np.minimum(totals[:-1], totals[1:]) >= 20))
    if len(suspicious):
        report.note(
            "warning",
            None,
            f"amid many {table}, {days[suspicious[0]] + 1} has no row and counts as 0 "
            f"(such days: {gaps[suspicious].sum():,})",
        )
    if len(days) >= 28 and (np.diff(totals) >= 0).all() and totals[-1] > totals[0]:
        warning = (
            f"the daily {table} never fall; if they are running totals, give their differences"
        )
        report.note("warning", None, warning)
