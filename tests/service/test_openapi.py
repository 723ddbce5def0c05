"""Generated requests, valid and invalid, get the answers that the description promises."""

import subprocess
import sys

from tests.service.harness import ADMIN_KEY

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


def test_schemathesis_finds_no_500_and_nothing_undocumented(start, tmp_path):
    service = start(max_requests_per_second=10_000, max_runs=100, max_days=100)
    job_id = service.get(service.finished())["id"]
    (tmp_path / "schemathesis.toml").write_text(CONFIGURATION.format(job_id=job_id))
    command = [
        *(sys.executable, "-m", "schemathesis.cli", "run"),
        str(service.api.base_url.join("/openapi.json")),
        f"--header=Authorization: Bearer {ADMIN_KEY}",
        f"--checks={','.join(CHECKS)}",
        "--phases=examples,fuzzing",
        "--max-examples=15",
        "--seed=1",
        "--generation-database=none",
        "--suppress-health-check=all",
        "--request-timeout=120",
    ]
    outcome = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert outcome.returncode == 0, outcome.stdout + outcome.stderr
