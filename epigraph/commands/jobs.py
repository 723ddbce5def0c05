"""`epigraph submit` and `epigraph jobs`."""

import json
from collections.abc import Callable
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any
from uuid import UUID

import typer

from epigraph.findings import show_comparisons, show_exceedance, show_findings
from epigraph.terminal import local_time, note, print_table, progress_bar

if TYPE_CHECKING:
    from epigraph.remote import Remote

app = typer.Typer(help="List, follow, cancel and delete jobs.", no_args_is_help=True)

ScenarioFile = Annotated[Path, typer.Argument(metavar="FILE", help="A scenario in YAML or JSON.")]
JobId = Annotated[UUID, typer.Argument(metavar="ID")]
AsJson = Annotated[bool, typer.Option("--json", help="Print all of it, as JSON.")]


def submit(
    file: ScenarioFile,
    wait: Annotated[bool, typer.Option("--wait", help="Show progress until it ends.")] = False,
    fit: Annotated[
        UUID | None, typer.Option(metavar="ID", help="Take values from this finished fit.")
    ] = None,
) -> None:
    """Submit a scenario and print the job's id, or one for each of its variants."""
    from epigraph.connection import connect
    from ingest.scenario_file import read_scenario_file

    scenario = read_scenario_file(file)
    if fit:
        set_fit(scenario, job=str(fit))
    with connect() as client:
        if "variants" in scenario:
            variants = scenario.pop("variants")
            submitted = client.submit_family(scenario, variants)
        else:
            submitted = [client.submit(scenario)]
        print(*(job["id"] for job in submitted), sep="\n", flush=True)
        if not wait:
            return
        for job in submitted:
            if len(submitted) > 1:
                note(job["name"])
            follow(client, job["id"])
            show_findings(client.findings(job["id"]), stderr=True)
        baseline, *others = submitted
        compared = [(job["name"], client.comparison(job["id"], baseline["id"])) for job in others]
        show_comparisons(baseline["name"], compared, stderr=True)


def set_fit(scenario: dict[str, Any], **source: object) -> None:
    """Replace where the scenario's fitted values come from, but not which it uses."""
    fitted = scenario.get("fitted") or {}
    if isinstance(fitted, dict):  # Anything else is left for validation to refuse.
        kept = {key: value for key, value in fitted.items() if key not in ("job", "sample")}
        scenario["fitted"] = kept | source


def follow(
    client: "Remote", job_id: str, check: Callable[[], None] = lambda: None
) -> dict[str, Any]:
    """Show a job's progress, and return it once it has succeeded. `check` may end the wait."""
    from epigraph.remote import succeeded

    with progress_bar() as show:

        def on_progress(job: dict[str, Any]) -> None:
            check()
            show(job["status"].capitalize(), job["runs_done"], job["runs_total"])

        return succeeded(client.wait(job_id, on_progress))


@app.command("list")
def list_jobs(
    status: Annotated[list[str] | None, typer.Option(help="Only these; may be repeated.")] = None,
    limit: Annotated[int, typer.Option(min=1, max=10**9, help="How many at most.")] = 20,
) -> None:
    """List the newest jobs."""
    from epigraph.connection import connect

    with connect() as client:
        jobs = list(islice(client.jobs(status or ()), limit))
    rows = [
        (
            job["id"],
            job["status"],
            f"{job['runs_done']}/{job['runs_total']}",
            local_time(job["created_at"]),
            job["name"],
        )
        for job in jobs
    ]
    print_table(["Id", "Status", "Runs", "Submitted", "Name"], rows, numeric=["Runs"])


@app.command()
def show(job_id: JobId) -> None:
    """Print a job, with the scenario that repeats it, as JSON."""
    from epigraph.connection import connect

    with connect() as client:
        print(json.dumps(client.job(str(job_id)), indent=2))


@app.command()
def wait(job_id: JobId) -> None:
    """Show a job's progress until it ends. Fails unless it succeeds."""
    from epigraph.connection import connect

    with connect() as client:
        follow(client, str(job_id))


@app.command()
def findings(job_id: JobId, as_json: AsJson = False) -> None:
    """Print what an analysis has found."""
    from epigraph.connection import connect

    with connect() as client:
        found = client.findings(str(job_id))
    if as_json:
        print(json.dumps(found, indent=2))
    elif found["tables"]:
        show_findings(found)
    else:
        note("A job of this kind has no findings.")


@app.command()
def compare(
    baseline: Annotated[UUID, typer.Argument(metavar="BASELINE")],
    job_ids: Annotated[list[UUID], typer.Argument(metavar="ID...")],
    scalar: Annotated[list[str] | None, typer.Option(help="Only these; may be repeated.")] = None,
    as_json: AsJson = False,
) -> None:
    """Compare finished jobs with a baseline, run by run."""
    from epigraph.connection import connect

    with connect() as client:
        found = {str(job): client.comparison(str(job), str(baseline)) for job in job_ids}
        names = {job: client.job(job)["name"] or job for job in [str(baseline), *found]}
    if as_json:
        print(json.dumps(found, indent=2))
    else:
        compared = [(names[job], comparison) for job, comparison in found.items()]
        show_comparisons(names[str(baseline)], compared, scalar or ())


@app.command()
def exceedance(
    job_id: JobId,
    metric: Annotated[str, typer.Argument(metavar="METRIC")],
    above: Annotated[float, typer.Argument(metavar="THRESHOLD")],
    region: Annotated[
        list[str] | None, typer.Option(help="May be repeated; * is every one. Default: all.")
    ] = None,
    as_json: AsJson = False,
) -> None:
    """Print the probability that a metric exceeds a threshold."""
    from epigraph.connection import connect

    with connect() as client:
        found = client.exceedance(str(job_id), metric=metric, above=above, region=region or "all")
    if as_json:
        print(json.dumps(found, indent=2))
    else:
        show_exceedance(found)


@app.command()
def cancel(job_id: JobId) -> None:
    """Stop a job."""
    from epigraph.connection import connect

    with connect() as client:
        client.cancel(str(job_id))
    note(f"Cancelled {job_id}")


@app.command()
def delete(job_id: JobId) -> None:
    """Delete a job that has ended, with its results."""
    from epigraph.connection import connect

    with connect() as client:
        client.delete_job(str(job_id))
    note(f"Deleted {job_id}")
