"""Generated requests, valid and invalid, get the answers that the description promises."""

import json
import subprocess
import sys

import pytest

from tests.support.harness import ADMIN_KEY, SCENARIO
from tests.worker.scheduling.support import store

CHECKS = [
    "not_a_server_error",
    "status_code_conformance",
    "content_type_conformance",
    "response_schema_conformance",
]
CONFIGURATION = """
[parameters]
job_id = "{job_id}"
"path.name" = "country"
"""


@pytest.mark.long
def test_schemathesis_finds_no_500_and_nothing_undocumented(start, tmp_path):
    service = start(max_requests_per_second=10_000, max_runs=100, max_days=100)
    job_id = service.get(service.finished())["id"]
    store(service, "/v1/schedules/country")
    (tmp_path / "schemathesis.toml").write_text(CONFIGURATION.format(job_id=job_id))
    command = [
        *(sys.executable, "-m", "schemathesis.cli", "run"),
        str(service.api.base_url.join("/openapi.json")),
        f"--header=Authorization: Bearer {ADMIN_KEY}",
        f"--checks={','.join(CHECKS)}",
        "--phases=examples,fuzzing",
        "--max-examples=10",
        "--seed=1",
        "--generation-database=none",
        "--suppress-health-check=all",
        "--request-timeout=120",
    ]
    outcome = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert outcome.returncode == 0, outcome.stdout + outcome.stderr


AWKWARD = [None, True, 0, -1, 1e-320, 1e12, 2**64, float("inf"), "", "\0", "0001-01-01", [], {}]


def variants(document):
    """The document with one value at a time replaced by each awkward one."""
    yield from AWKWARD
    if isinstance(document, dict):
        for key, value in document.items():
            yield from (document | {key: variant} for variant in variants(value))
    elif isinstance(document, list):
        yield from ([variant, *document[1:]] for variant in variants(document[0]))


def test_a_nearly_valid_scenario_is_refused_or_ends_without_a_crash(start):
    """Few generated scenarios get past the format's checks, and so to the later ones."""
    service = start(max_requests_per_second=10_000)
    scenario = SCENARIO | {"runs": 2, "parameters": {"seasonality": 0.1}}
    for variant in variants(scenario):
        response = service.api.post("/v1/jobs", content=json.dumps({"scenario": variant}))
        assert response.status_code in (202, 422), variant
    service.work()
    statuses = {job["status"] for job in service.get("/v1/jobs")["items"]}
    assert {"succeeded"} <= statuses <= {"succeeded", "failed"}
