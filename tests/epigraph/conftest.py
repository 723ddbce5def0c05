import pytest

from tests.support.country import write_country


@pytest.fixture(scope="session")
def country(tmp_path_factory):
    return write_country(tmp_path_factory.mktemp("country"), regions=40)
