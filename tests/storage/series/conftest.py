import pytest


@pytest.fixture
def folder(tmp_path):
    return tmp_path / "series"


@pytest.fixture
def stored(start, folder):
    """A service whose series go to `folder`."""
    return start(series_store=str(folder))
