"""Findings and comparisons, as people read them on a terminal."""

from collections.abc import Mapping
from typing import Any

from epigraph.terminal import note, print_table

MOST_ROWS = 40


def show_findings(findings: Mapping[str, Any], stderr: bool = False) -> None:
    for table in findings["tables"].values():
        rows = table["rows"]
        headings = [key.replace("_", " ").capitalize() for key in rows[0]]
        columns = zip(*(row.values() for row in rows), strict=True)
        numeric = [
            heading
            for heading, cells in zip(headings, columns, strict=True)
            if not any(isinstance(cell, str) for cell in cells)
        ]
        cells = ([_shown(cell) for cell in row.values()] for row in rows[:MOST_ROWS])
        print_table(headings, cells, numeric, title=table["title"], stderr=stderr)
        if len(rows) > MOST_ROWS:
            note(f"The JSON form has {len(rows) - MOST_ROWS} more rows.")
    for warning in findings["warnings"]:
        note(f"Warning: {warning}")


def _shown(cell: str | float | None) -> str | None:
    if cell is None or isinstance(cell, str):
        return cell
    return f"{cell:,.0f}" if abs(cell) >= 100 else f"{cell:.3g}"
