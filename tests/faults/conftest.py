from dataclasses import dataclass

import pytest

from tests.faults.cluster import QUICK, Cluster
from tests.faults.traps import Trap, install_traps


@dataclass(frozen=True)
class Undisturbed:
    outcome: dict
    chunk_starts: list


@pytest.fixture(scope="package")
def shared_cluster(kernel, tmp_path_factory):
    with Cluster(tmp_path_factory.mktemp("cluster"), QUICK) as cluster:
        install_traps(cluster.postgres.url)
        yield cluster


@pytest.fixture(scope="package")
def undisturbed(shared_cluster):
    job_id = shared_cluster.submit()
    found = Undisturbed(shared_cluster.outcome(job_id), shared_cluster.chunk_starts(job_id))
    assert len(found.chunk_starts) >= 4, "the job is too small to be disturbed halfway"
    return found


@pytest.fixture
def cluster(shared_cluster, undisturbed):
    shared_cluster.heal()
    for job in list(shared_cluster.client.jobs(["queued", "running", "aggregating"])):
        shared_cluster.client.cancel(job["id"])
    return shared_cluster


@pytest.fixture
def halfway(cluster, undisturbed):
    """A trap for the third chunk, before which at least one is done."""
    return Trap(cluster.postgres.url, first=undisturbed.chunk_starts[2])
