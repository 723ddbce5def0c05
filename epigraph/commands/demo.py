"""`epigraph demo`."""

from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Annotated

import typer

from epigraph.commands.jobs import follow
from epigraph.commands.run import DataFolder
from epigraph.errors import EpigraphError
from epigraph.interrupts import interrupt_on_signals
from epigraph.terminal import activity, print_table, printable
from worker.cores import usable_cores

SCENARIO = "kuehn-2020/autumn-2020.yaml"
MOST_WORKERS = 8
SYNTHETIC = "The country and its data are synthetic: these numbers describe no real place."


def demo(
    data: DataFolder = None,
    report: Annotated[
        Path, typer.Option(dir_okay=False, metavar="FILE", help="Where to write the report.")
    ] = Path("demo-report.html"),
) -> None:
    """Run a national ensemble on a temporary service, and report."""
    from epigraph.embedded.stack import start_stack
    from epigraph.remote import Remote
    from epigraph.report.page import render
    from epigraph.report.results import fetch_results
    from ingest.scenario_file import read_scenario_file

    interrupt_on_signals()
    if not report.parent.is_dir():
        raise EpigraphError(f"there is no folder {report.parent} for the report")
    country = printable(data.resolve().stem).strip().capitalize() if data else "Synthetic country"
    scenario = read_scenario_file(_example(SCENARIO))
    scenario |= {"dataset": "demo" if data else "synthetic", "name": f"{country[:60]}, autumn 2020"}
    workers = min(max(usable_cores(), 2), MOST_WORKERS)

    with ExitStack() as running:
        folder = Path(running.enter_context(TemporaryDirectory(prefix="epigraph-demo-")))
        with activity(f"Starting PostgreSQL, Valkey, the API and {workers} workers"):
            stack = running.enter_context(start_stack(folder / "home", 0, workers, patience=0))
        client = running.enter_context(Remote(stack.url, stack.api_key))
        with activity("Importing the dataset" if data else "Generating a synthetic country"):
            tables = data or _write_synthetic_country(folder / "tables")
            dataset = client.import_dataset(scenario["dataset"], [tables])
        with activity("Waiting for the workers, which compile the kernel on their first start"):
            stack.wait_until(
                lambda: any(p["role"] == "worker" for p in client.status()["processes"])
            )
        job = follow(client, client.submit(scenario)["id"], stack.check)
        results = fetch_results(client, job, dataset)

    caveat = "" if data else SYNTHETIC
    print(f"\n{results.title}\n{results.description}\n{caveat}".rstrip(), end="\n\n")
    print_table(results.headings, results.rows(), numeric=results.headings[1:])
    report.write_text(render(results, caveat), encoding="utf-8")
    print(f"\nReport with charts: {report.resolve().as_uri()}")


def _example(name: str) -> Path:
    """A wheel carries the examples inside the package; a checkout has them beside it."""
    package = Path(__file__).parents[1]
    return (package if (package / "examples").is_dir() else package.parent) / "examples" / name


def _write_synthetic_country(folder: Path) -> Path:
    from ingest.export import write_tables
    from simulator.synthetic import synthetic_country

    write_tables(synthetic_country(), folder)
    return folder
