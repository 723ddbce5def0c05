import pytest

from epigraph import Client
from epigraph.remote.routes import Remote
from tests.support.commands import User
from tests.support.country import main_job, write_country


@pytest.fixture(scope="package")
def country(tmp_path_factory):
    """The smallest that has a state 05, which the manual asks for."""
    return write_country(tmp_path_factory.mktemp("country"), regions=26)


@pytest.fixture(scope="package")
def server(kernel, country, tmp_path_factory):
    """The variables that lead to one `epigraph up`, which has the dataset `country`."""
    with User(tmp_path_factory.mktemp("operator")) as operator:
        up = operator.up(operator.folder / "home", "--workers", 1)
        up.client.import_dataset("country", [country])
        yield {"EPIGRAPH_URL": up.url, "EPIGRAPH_API_KEY": up.api_key}


@pytest.fixture(scope="package")
def client(server):
    with Client(*server.values()) as client:
        yield client


@pytest.fixture
def remote(server):
    """For tests that add schedules, which must not outlive them."""
    with Remote(*server.values()) as remote:
        yield remote
        for schedule in list(remote.schedules()):
            remote.delete_schedule(schedule["name"])


@pytest.fixture(scope="package")
def job(client):
    return client.wait(client.submit(main_job(runs=40, days=20)))
