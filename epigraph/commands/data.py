"""`epigraph data`: datasets in and out."""

from pathlib import Path
from typing import Annotated

import typer

app = typer.Typer(help="Import, export and derive datasets.", no_args_is_help=True)


@app.command("import")
def import_files(
    name: str,
    paths: Annotated[list[Path], typer.Argument(exists=True)],
    patch: Annotated[bool, typer.Option("--patch", help="Add to the latest version.")] = False,
) -> None:
    """Upload a folder, a zip or files as a new version of a dataset."""
    from epigraph.connection import connect

    dataset = connect().import_dataset(name, paths, None, patch)
    print(f"{dataset['name']}@{dataset['version']}")
