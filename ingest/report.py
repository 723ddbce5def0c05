"""What an import tells its user: what was read, merged, dropped and assumed, with totals."""

from datetime import date
from typing import Literal

from pydantic import BaseModel, Field

NoteKind = Literal["merged", "dropped", "assumed", "chosen", "warning"]


class Note(BaseModel):
    kind: NoteKind
    file: str | None
    message: str


class ReadFile(BaseModel):
    file: str
    format: str
    table: str
    rows: int = Field(description="The rows that it gave to the table.")


class SkippedFile(BaseModel):
    file: str
    reason: str


class TableTotals(BaseModel):
    rows: int
    total: float | None = Field(None, description="People, trips a day, cases or deaths.")
    first_date: date | None = None
    last_date: date | None = None


class Report(BaseModel):
    read: list[ReadFile] = []
    skipped: list[SkippedFile] = []
    notes: list[Note] = []
    age_groups: list[str] = []
    tables: dict[str, TableTotals] = Field(default={}, description="Of the whole new version.")

    def note(self, kind: NoteKind, file: str | None, message: str) -> None:
        note = Note(kind=kind, file=file, message=message)
        if note not in self.notes:
            self.notes.append(note)

    def skip(self, file: str, reason: str) -> None:
        """Record why a file is not used. The first reason given stands."""
        if all(entry.file != file for entry in self.skipped):
            self.skipped.append(SkippedFile(file=file, reason=reason))

    def why_skipped(self) -> str:
        """The end of a message that says something is missing."""
        reasons = "; ".join(f"{each.file}: {each.reason}" for each in self.skipped[:5])
        return f" (skipped {reasons})" if reasons else ""


def amount(value: float) -> str:
    """A count as a message gives it."""
    return f"{value:,.2f}".removesuffix(".00")
