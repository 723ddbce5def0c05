"""docker-compose.yml without Docker: its schema, and its very commands as local processes.

They use the embedded servers, or EPIGRAPH_TEST_DATABASE_URL and EPIGRAPH_TEST_BROKER_URL. There
the test makes a database and a queue of its own, and removes them.
"""

import os
import subprocess
import sys
from pathlib import Path
from urllib.parse import unquote, urlsplit

import pytest
import redis
import yaml

from epigraph.embedded.process import family, is_alive
from epigraph.embedded.server import free_port
from epigraph.remote.routes import Remote
from tests.support.commands import EPIGRAPH
from tests.support.country import main_job
from tests.support.databases import fresh_database
from tests.support.waiting import wait_for

COMPOSE = Path(__file__).parents[3] / "docker-compose.yml"
SERVICES = yaml.safe_load(COMPOSE.read_text())["services"]
LASTING = ("api", "worker", "scheduler")


def test_it_meets_the_schema():
    check = [sys.executable, "-m", "check_jsonschema", "--builtin-schema", "vendor.compose-spec"]
    subprocess.run([*check, COMPOSE], check=True)


def test_workers_can_be_scaled_and_only_the_api_is_published():
    assert [name for name, service in SERVICES.items() if "ports" in service] == ["api"]
    assert "container_name" not in SERVICES["worker"]


def test_an_upgrade_builds_the_image_again():
    built = [service for service in SERVICES.values() if "build" in service]
    assert {service["pull_policy"] for service in built} == {"build"}


@pytest.fixture
def variables(request, tmp_path):
    """A local value for each variable that the file sets."""
    server_url, broker_url = (
        os.environ.get(f"EPIGRAPH_TEST_{name}_URL") or request.getfixturevalue(fixture).url
        for name, fixture in (("DATABASE", "postgres"), ("BROKER", "valkey"))
    )
    with fresh_database(server_url) as database_url, redis.from_url(broker_url) as broker:
        parts = urlsplit(database_url)
        yield {
            "EPIGRAPH_DATABASE_URL": database_url.replace(f":{parts.password}@", "@"),
            "PGPASSWORD": unquote(parts.password or ""),
            "EPIGRAPH_BROKER_URL": broker_url,
            "EPIGRAPH_DATABASE_DISK": str(tmp_path),
            "EPIGRAPH_API_KEY": "the administrator's key",
        }
        for key in broker.scan_iter(f"*{parts.path[1:]}*"):
            broker.delete(key)


@pytest.mark.long
def test_its_commands_run_a_job(kernel, user, variables, country):
    port = str(free_port())

    def local(command):
        return [word.replace("0.0.0.0", "127.0.0.1").replace("8000", port) for word in command]

    def environment(name):
        return {variable: variables[variable] for variable in SERVICES[name]["environment"]}

    def start(name):
        program, *arguments = local(SERVICES[name]["command"])
        assert program == "epigraph"
        with (user.folder / f"{name}.log").open("a") as log:
            return user.start(*arguments, stderr=log, **environment(name))

    def is_healthy(name):
        _, program, *arguments = local(SERVICES[name]["healthcheck"]["test"])
        command = [{"epigraph": EPIGRAPH, "python": sys.executable}[program], *arguments]
        settings = user.environment | environment(name) | {"no_proxy": "*"}
        return subprocess.run(command, env=settings, capture_output=True).returncode == 0

    assert start("migrate").wait() == 0
    assert not any(map(is_healthy, LASTING))
    containers = [start(name) for name in (*LASTING, "worker")]
    for name in LASTING:
        wait_for(lambda name=name: is_healthy(name))
    with Remote(f"http://127.0.0.1:{port}", variables["EPIGRAPH_API_KEY"]) as client:
        client.import_dataset("country", [country])
        job = client.wait(client.submit(main_job(runs=64))["id"])
        assert job["status"] == "succeeded"
        wait_for(lambda: len(client.status()["processes"]) == 3)

    processes = [member for container in containers for member in family(container.pid)]
    for container in containers:
        container.terminate()
    assert [container.wait() for container in containers] == [0] * len(containers)
    assert not any(map(is_alive, processes))
