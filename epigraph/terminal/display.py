"""What commands show. Results go to standard output and all else to standard error."""

import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import datetime
from typing import Any

from rich import box
from rich.console import Console
from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn
from rich.table import Column, Table

ShowProgress = Callable[[str, int, int], None]
"""Takes the name of the stage, how much of it is done, and its total."""

PLAIN_PROGRESS_SECONDS = 5


def printable(text: str) -> str:
    """Users' text must not steer the terminal."""
    return "".join(char if char.isprintable() or char == "\n" else " " for char in text)


def note(message: str) -> None:
    print(printable(message), file=sys.stderr, flush=True)


def local_time(moment: str | None) -> str:
    return f"{datetime.fromisoformat(moment).astimezone():%Y-%m-%d %H:%M}" if moment else ""


def print_table(
    headings: Sequence[str],
    rows: Iterable[Sequence[object]],
    numeric: Sequence[str] = (),
    title: str | None = None,
    stderr: bool = False,
) -> None:
    columns = [
        Column(heading, justify="right" if heading in numeric else "left", overflow="fold")
        for heading in headings
    ]
    table = Table(*columns, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for row in rows:
        table.add_row(*("" if cell is None else printable(str(cell)) for cell in row))
    # A program that reads the table needs each row on one line.
    width = None if (sys.stderr if stderr else sys.stdout).isatty() else 1000
    console = Console(markup=False, emoji=False, highlight=False, width=width, stderr=stderr)
    if title:
        console.print(f"\n{printable(title)}", style="bold")
    console.print(table)


@contextmanager
def activity(message: str) -> Iterator[None]:
    """Show that something of unknown length is under way."""
    console = Console(stderr=True)
    if console.is_terminal:
        with console.status(message):
            yield
    else:
        note(message)
        yield


@contextmanager
def progress_bar() -> Iterator[ShowProgress]:
    """A bar on a terminal; in a log, a line at each new stage and every few seconds."""
    console = Console(stderr=True)
    if not console.is_terminal:
        yield _ProgressLines()
        return
    columns = TextColumn("{task.description}"), BarColumn(), MofNCompleteColumn()
    with Progress(*columns, TimeElapsedColumn(), console=console, redirect_stdout=False) as bar:
        task = bar.add_task("", total=None)
        yield lambda stage, done, total: bar.update(
            task, description=stage, completed=done, total=total
        )


def progress_of(job: Mapping[str, Any]) -> tuple[str, int, int]:
    """What to show of a job that a server describes."""
    calibrated = job.get("calibrated")
    if job["status"] == "running" and calibrated is not None and calibrated < 1:
        return "Calibrating", round(100 * calibrated), 100
    return job["status"].capitalize(), job["runs_done"], job["runs_total"]


class _ProgressLines:
    def __init__(self) -> None:
        self._stage = ""
        self._next_line = 0.0

    def __call__(self, stage: str, done: int, total: int) -> None:
        if stage != self._stage or time.monotonic() > self._next_line:
            note(f"{stage}: {done}/{total}")
            self._stage = stage
            self._next_line = time.monotonic() + PLAIN_PROGRESS_SECONDS
