"""`--json`: standard output is then exactly one JSON document, the result or the error."""

import json
import sys
from contextlib import AbstractContextManager, nullcontext, redirect_stdout
from typing import Annotated

import typer

AsJson = Annotated[bool, typer.Option("--json", help="Print the result or the error as JSON.")]


def print_json(document: object) -> None:
    print(json.dumps(document, indent=2, default=str))


def tables_aside(as_json: bool) -> AbstractContextManager[object]:
    """Send what is printed for people to standard error, if a program reads the output."""
    return redirect_stdout(sys.stderr) if as_json else nullcontext()
