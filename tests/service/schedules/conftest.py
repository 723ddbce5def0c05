import threading

import pytest

from tests.service.schedules.support import Clock, Publisher


@pytest.fixture
def clock(database_url):
    clock = Clock(database_url)
    clock.set("2020-10-15T12:00Z")
    return clock


@pytest.fixture
def start(clock, start):
    """The clock must be there before the first connection and the migrations."""
    return start


@pytest.fixture
def publisher():
    with Publisher() as publisher:
        thread = threading.Thread(target=publisher.serve_forever, args=(0.02,))
        thread.start()
        yield publisher
        publisher.released.set()
        publisher.shutdown()
        thread.join()
