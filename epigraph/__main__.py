"""The `epigraph` command."""

import os
import sys
from typing import Annotated

import typer

from epigraph import __version__
from epigraph.commands import data, demo, forecasts, jobs, keys, run, serve, status
from epigraph.errors import EpigraphError
from epigraph.terminal import note
from ingest.errors import IngestError
from simulator.errors import ScenarioError, SimulationError
from storage.errors import StorageError

EXPLAINED = (EpigraphError, IngestError, ScenarioError, SimulationError, StorageError)

app = typer.Typer(
    help="Epidemic simulation: Monte-Carlo ensembles on a graph of regions.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,  # Rich's help takes twice as long to appear.
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)
app.command()(demo.demo)
app.command()(run.run)
app.command()(forecasts.backtest)
app.command()(serve.up)
app.command()(jobs.submit)
app.command()(status.status)
app.command()(serve.migrate)
app.command()(serve.api)
app.command()(serve.worker)
app.command()(serve.scheduler)
app.command()(serve.alive)
jobs.app.command()(forecasts.export)
app.add_typer(jobs.app, name="jobs")
app.add_typer(data.app, name="data")
app.add_typer(keys.app, name="keys")


def _print_version(asked: bool) -> None:
    if asked:
        print(__version__)
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


def explain(error: Exception) -> str:
    if isinstance(error, EXPLAINED):
        return str(error)
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror
    if isinstance(error, MemoryError):
        return "this machine has too little memory for that"
    return f"unexpected {type(error).__name__}: {error} (EPIGRAPH_TRACEBACK=1 shows where)"


def main() -> None:
    try:
        app(prog_name="epigraph")
    except Exception as error:
        if os.environ.get("EPIGRAPH_TRACEBACK"):
            raise
        note(f"Error: {explain(error)}")
        sys.exit(1)


if __name__ == "__main__":
    main()
