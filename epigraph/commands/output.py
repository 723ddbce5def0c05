"""`--json`: standard output is then exactly one JSON document, the result or the error."""

import json
from typing import Annotated

import typer

AsJson = Annotated[bool, typer.Option("--json", help="Print the result or the error as JSON.")]


def print_json(document: object) -> None:
    print(json.dumps(document, indent=2, default=str))
