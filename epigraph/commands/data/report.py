"""An import's report for a person to read."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

from epigraph.terminal.display import note

FILES_NAMED = 2


def print_report(report: Mapping[str, Any]) -> None:
    read = (
        (f"{each.get('signal') or each['table']} ({each['format']})", each["file"])
        for each in report["read"]
    )
    _section("Read", read)
    _section("Skipped", ((each["reason"], each["file"]) for each in report["skipped"]))
    for kind in ("chosen", "merged", "dropped", "assumed", "warning"):
        notes = (each for each in report["notes"] if each["kind"] == kind)
        _section(kind.capitalize(), ((each["message"], each["file"]) for each in notes))
    if report["tables"]:
        note(f"Totals, in the age groups {', '.join(report['age_groups'])}")
    width = max([17, *map(len, report["tables"])])
    for table, totals in report["tables"].items():
        total = "" if totals["total"] is None else f"{totals['total']:,.0f}"
        dates = f"{totals['first_date']} to {totals['last_date']}" if totals["first_date"] else ""
        meaning = f", {totals['unit']} by {totals['period']}" if totals.get("unit") else ""
        note(f"  {table:<{width}}{totals['rows']:>10,} rows{total:>15}  {dates}{meaning}".rstrip())


def _section(title: str, entries: Iterable[tuple[str, str | None]]) -> None:
    """One line for each distinct statement, however many files it is true of."""
    files_of: dict[str, list[str]] = defaultdict(list)
    for statement, file in entries:
        files_of[statement] += [file] if file else []
    if files_of:
        note(title)
    for statement, files in files_of.items():
        named = ", ".join(files[:FILES_NAMED])
        more = f" and {len(files) - FILES_NAMED} more" if len(files) > FILES_NAMED else ""
        note(f"  {named}{more}: {statement}" if files else f"  {statement}")
