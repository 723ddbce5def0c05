import json
import subprocess
import sys

import pytest

from epigraph import __version__
from epigraph.embedded.server import free_port
from tests.support.country import MAIN_JOB, TOWN


def test_help_imports_nothing_heavy():
    """This is what keeps `epigraph --help` quick."""
    command = [sys.executable, "-X", "importtime", "-m", "epigraph", "--help"]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    imported = {line.rpartition("|")[2].strip() for line in log.splitlines()}
    assert "typer" in imported
    assert not imported & {"celery", "httpx", "numpy", "polars", "pydantic", "sqlalchemy"}


def test_version(user):
    assert user.run("--version").strip() == __version__


@pytest.mark.parametrize(
    ("arguments", "variables", "message"),
    [
        (["status"], {}, "start one with `epigraph up`"),
        (["status"], {"EPIGRAPH_URL": "localhost", "EPIGRAPH_API_KEY": "k"}, "http://HOST:PORT"),
        (["submit", "absent.yaml"], {}, "absent.yaml: cannot be read"),
        (["jobs", "cancel", "7"], {}, "UUID"),
        (["run", MAIN_JOB, "--out", "out"], {}, "give --data DIR"),
        (["demo", "--data", "absent"], {}, "does not exist"),
        (["migrate"], {}, "set EPIGRAPH_DATABASE_URL"),
        (["scheduler"], {}, "EPIGRAPH_BROKER_URL"),
    ],
)
def test_a_mistake_gets_its_remedy(user, arguments, variables, message):
    assert message in user.fail(*arguments, **variables)


def test_an_absent_server_is_named_without_its_password(user):
    address = f"someone:secret@127.0.0.1:{free_port()}"
    api = user.fail("status", EPIGRAPH_URL=f"http://{address}", EPIGRAPH_API_KEY="key")
    database = user.fail("migrate", EPIGRAPH_DATABASE_URL=f"postgresql://{address}/epigraph")
    assert "cannot reach http://127.0.0.1" in api
    assert "the database is unavailable" in database
    assert "secret" not in api + database


def test_up_leaves_someone_else_s_database_alone(user):
    (user.folder / "postgres").mkdir()
    assert "is not Epigraph's" in user.fail("up", "--home", ".")
    assert list((user.folder / "postgres").iterdir()) == []


def test_a_bad_scenario_names_its_field_and_writes_nothing(user):
    (user.folder / "bad.json").write_text(json.dumps(TOWN | {"parameters": {"latent_day": 3}}))
    message = user.fail("run", "bad.json", "--out", "out")
    assert "parameters.latent_day" in message
    assert "did you mean 'latent_days'" in message
    assert not (user.folder / "out").exists()
