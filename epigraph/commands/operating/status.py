"""`epigraph status`."""

from collections import Counter
from typing import Any

from epigraph.commands.output import AsJson, print_json
from epigraph.terminal.display import note, printable


def _megabytes(size: int) -> str:
    return f"{size / 1e6:,.0f} MB"


def _space(space: dict[str, Any]) -> str:
    free, room = (_megabytes(space[name]) for name in ("free_bytes", "room_bytes"))
    return f"{space['name']} has {free}, {room} of it for new jobs"


def status(as_json: AsJson = False) -> None:
    """Show the jobs, the queue and the live workers."""
    from epigraph.remote.connection import connect

    with connect() as client:
        state = client.status()
    if as_json:
        print_json(state)
        return
    queue, alive = state["queue"], Counter(process["role"] for process in state["processes"])
    schedules = state["schedules"]
    waiting = f"; the oldest job waits since {queue['oldest_seconds']:.0f} s"
    lines = {
        "Server": f"{client.url}, version {state['software_version']}",
        "Jobs": ", ".join(f"{number} {name}" for name, number in state["jobs"].items()),
        "Tasks": f"{queue['running']} running, {queue['pending']} pending"
        + (waiting if queue["pending"] else ""),
        "Speed": f"{state['runs_per_second']:,.1f} runs a second over the last minute",
        "Retries": state["totals"].get("retries", 0),
        "Workers": alive["worker"],
        "Schedulers": alive["scheduler"],
        "Schedules": f"{len(schedules)}, of which "
        + ", ".join(f"{sum(each[it] for each in schedules)} {it}" for it in ("paused", "stale")),
        "Database": _megabytes(state["database_bytes"]),
    }
    if (store := state.get("series_store", "postgres")) != "postgres":
        lines["Series"] = f"{_megabytes(state['series_store_bytes'])} in {store}"
    lines["Free"] = "; ".join(map(_space, state.get("space", ()))) or (
        "unknown; set EPIGRAPH_DATABASE_DISK or EPIGRAPH_MAX_DATABASE_BYTES"
    )
    for label, value in lines.items():
        print(printable(f"{label:<11} {value}"))
    for cause, jobs in state.get("held_up", {}).items():
        note(f"{jobs} {'job waits' if jobs == 1 else 'jobs wait'}: {cause}")
    for schedule in schedules:
        if schedule["stale"]:
            note(f"The schedule {schedule['name']} is stale: {'; '.join(schedule['warnings'])}")
    if not alive["worker"]:
        note("No worker is ready, so jobs will wait. A worker's first start compiles the kernel.")
    if not alive["scheduler"]:
        note("No scheduler is running, so schedules, webhooks and the recovery of lost work wait.")
