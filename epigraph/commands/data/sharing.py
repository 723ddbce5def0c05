"""`epigraph data share` and `unshare`."""

from typing import Annotated

import typer

from epigraph.commands.output import AsJson, print_json
from epigraph.terminal.display import note

Name = Annotated[str, typer.Argument(help="One of your team's datasets.")]


def share(name: Name, as_json: AsJson = False) -> None:
    """Let every team read a dataset, and run jobs on it."""
    _set(name, as_json, with_all=True)


def unshare(name: Name, as_json: AsJson = False) -> None:
    """Keep a dataset to your team again."""
    _set(name, as_json, with_all=False)


def _set(name: str, as_json: bool, *, with_all: bool) -> None:
    from epigraph.remote.connection import connect

    with connect() as client:
        dataset = client.share_dataset(name, with_all)
    note(f"{name} can be read by {'every team' if with_all else 'your team alone'}")
    if as_json:
        print_json(dataset)
