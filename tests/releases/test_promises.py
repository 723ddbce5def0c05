"""A release stores one of everything. Today's code opens its home, and serves its programs."""

import io
import json
import subprocess
import sys
import zipfile
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import httpx
import numpy as np
import psutil
import pytest

from epigraph.embedded.process import family, kill
from tests.epigraph.programs.compatibility import breaks, description
from tests.support.commands import Up, User
from tests.support.waiting import wait_for

pytestmark = pytest.mark.long

BASE = {"dataset": "land", "start": "2020-10-01", "days": 14, "runs": 16}
ENSEMBLE = BASE | {
    "initial": {"cases_factor": 2},
    "interventions": [{"start": "2020-10-05", "effects": [{"reduction": {"uniform": [0.2, 0.6]}}]}],
}
FIT = BASE | {
    "kind": "fit",
    "initial": {"cases_factor": 2},
    "pooled": True,
    "parameters": {"contact_scale": {"uniform": [0.5, 2]}},
    "unknowns": ["contact_scale"],
    "targets": [{"observed": "cases"}],
}
SCENARIOS = {
    "ensemble": ENSEMBLE,
    "forecast": BASE | {"kind": "forecast"},
    "rt": BASE | {"kind": "rt"},
    "fit": FIT,
    "sensitivity": ENSEMBLE
    | {"kind": "sensitivity", "scalars": ["r0"], "factors": ["latent_days"]},
}
OF_A_JOB = ["", "/summary", "/findings", "/runs", "/runs/3?metric=*", "/outputs"]
OF_A_JOB += ["/percentiles?metric=*&region=*", "/percentiles?metric=*&p=33"]
WRITE_TABLES = """
from pathlib import Path
from ingest.export import write_tables
from simulator.synthetic import synthetic_country
write_tables(synthetic_country(6), Path("tables"))
"""
PROGRAM = f"""
import epigraph
with epigraph.Client() as client:
    assert client.import_dataset("again", "tables") == "again@1"
    job = client.wait(client.submit({ENSEMBLE} | {{"dataset": "again"}}))
    print(client.percentiles(job, "icu").height, client.runs(job).height)
"""


@dataclass
class Upgraded:
    user: User
    up: Up
    key: str
    jobs: dict
    queued: list
    answers: dict
    tables: dict

    def get(self, path):
        return get(self.up.url, self.key, path)


def python(user, *arguments, **variables):
    command, environment = [sys.executable, *arguments], user.environment | variables
    done = subprocess.run(command, cwd=user.folder, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def get(url, key, path):
    headers = {"Authorization": f"Bearer {key}"}
    response = httpx.get(url + path, headers=headers, timeout=120, trust_env=False, verify=False)
    assert response.status_code == 200, (path, response.text)
    return response


def tables_of(export):
    with zipfile.ZipFile(io.BytesIO(export.content)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


@pytest.fixture(scope="package")
def upgraded(release, kernel, tmp_path_factory):
    with User(tmp_path_factory.mktemp("operator")) as user:
        python(user, "-c", WRITE_TABLES, **release)
        old = user.up(user.folder / "home", "--workers", 1, **release)
        client = old.client
        assert client.status()["software_version"] == "0.1.0"
        client.import_dataset("land", [user.folder / "tables"])
        key = client.create_key("a dashboard", ["read"])["key"]
        jobs = {kind: client.submit(scenario)["id"] for kind, scenario in SCENARIOS.items()}
        nightly = SCENARIOS["forecast"] | {"start": "after_data-14"}
        client.set_schedule("nightly", {"cron": "0 0 29 2 *", "scenario": nightly})
        client.run_schedule("nightly")
        assert {client.wait(job)["status"] for job in jobs.values()} == {"succeeded"}
        wait_for(lambda: client.scores("nightly")["scores"])

        paths = [f"/v1/jobs/{job}{end}" for job in jobs.values() for end in OF_A_JOB]
        paths += [f"/v1/schedules/nightly{end}" for end in ("", "/history", "/scores")]
        paths += ["/v1/schedules/nightly/predictions", "/v1/datasets/land", "/openapi.json"]
        paths += ["/v1/datasets/land/regions", "/v1/models"]
        answers = {path: get(old.url, key, path).json() for path in paths}
        tables = tables_of(get(old.url, key, "/v1/datasets/land/export"))

        workers = family(old.pid("worker"))
        for process in workers:
            with suppress(psutil.NoSuchProcess):
                process.suspend()
        queued = [client.submit(SCENARIOS[kind])["id"] for kind in ("ensemble", "fit", "forecast")]
        old.process.terminate()
        kill(workers)
        old.process.wait()
        yield Upgraded(user, user.up(old.home, "--workers", 1), key, jobs, queued, answers, tables)


def losses(old, new, at):
    """New fields and other descriptions are no loss."""
    if isinstance(old, dict) and isinstance(new, dict):
        for name, own in old.items():
            yield from losses(own, new.get(name, "gone"), f"{at}.{name}")
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for position, pair in enumerate(zip(old, new, strict=True)):
            yield from losses(*pair, f"{at}[{position}]")
    elif old != new and not at.endswith(".description"):
        yield f"{at}: {old!r:.80} is now {new!r:.80}"


def test_all_that_was_stored_gives_the_same_answers_to_the_same_key(upgraded):
    for path, old in upgraded.answers.items():
        if path != "/openapi.json":
            assert list(losses(old, upgraded.get(path).json(), path))[:5] == []
    tables = tables_of(upgraded.get("/v1/datasets/land/export"))
    assert {name: tables.get(name) for name in upgraded.tables} == upgraded.tables
    for job in upgraded.jobs.values():
        assert "<html" in upgraded.get(f"/v1/jobs/{job}/report").text


def test_queued_jobs_and_schedules_go_on_and_an_ensemble_keeps_its_numbers(upgraded):
    client = upgraded.up.client
    firing = client.wait_for_firing("nightly", client.run_schedule("nightly")["id"])
    repeats = [client.submit(client.job(job)["scenario"])["id"] for job in upgraded.jobs.values()]
    fitted = client.submit(ENSEMBLE | {"fitted": {"job": upgraded.jobs["fit"]}})["id"]
    for job in (*upgraded.queued, firing["job_id"], *repeats, fitted):
        assert client.wait(job)["error"] is None
    old, new = (
        [list(own["percentiles"].values()) for own in client.percentiles(job, metric="*")["series"]]
        for job in (upgraded.jobs["ensemble"], upgraded.queued[0])
    )
    np.testing.assert_allclose(new, old, rtol=1e-4)


def test_its_routes_commands_and_python_names_are_all_still_there(upgraded, release):
    # The format of models has grown, but this route gives only the built-in ones, compared above.
    found = breaks(upgraded.answers["/openapi.json"], description())
    assert [line for line in found if not line.startswith("GET /v1/models: answer 200[]")] == []
    surface = Path(__file__).with_name("surface.py")
    old, new = (set(json.loads(python(upgraded.user, surface, **own))) for own in (release, {}))
    assert "Client.wait takes timeout by name = None" in old
    assert sorted(old - new) == []
    demands = [line for line in new - old if line.endswith("(required)")]
    known = {line.partition(" in ")[0] for line in old}
    owners = (
        line.partition(" takes ")[0] if " takes " in line else line.rsplit(" ", 2)[0]
        for line in demands
    )
    assert [owner for owner in owners if owner in known] == []


def test_its_client_works_with_today_s_server(upgraded, release):
    server = {"EPIGRAPH_URL": upgraded.up.url, "EPIGRAPH_API_KEY": upgraded.up.api_key}
    assert python(upgraded.user, "-c", PROGRAM, **release, **server).split() == ["14", "16"]
