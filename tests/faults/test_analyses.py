"""A posterior and a search that lose a worker in the middle of their rounds."""

import pytest

from tests.faults.traps import Trap
from tests.simulator.kinds.search.problems import uncertain

TRAP = """
    CREATE OR REPLACE TRIGGER trap BEFORE INSERT ON parcels
        FOR EACH ROW WHEN (NEW.round = 3) EXECUTE FUNCTION wait_at_trap('try')
"""
"""For the second round of trials, whose inputs follow from the first."""
POSTERIOR = {
    "kind": "fit",
    "method": "posterior",
    "dataset": "country",
    "pooled": True,
    "model": "sirdh",
    "start": "2020-10-01",
    "days": 10,
    "runs": 16,
    "initial": {"counts": [{"compartment": "infected", "count": {"lognormal": [7, 1]}}]},
    "parameters": {"transmission_rate": {"uniform": [0.05, 0.5]}},
    "targets": [{"observed": "cases"}],
    "replicates": 2,
    "chains": 16,
    "evaluations": 400,
}
SEARCH = uncertain(runs=16, draws=64, thorough=False, dynamics="stochastic")


@pytest.mark.parametrize("scenario", [POSTERIOR, SEARCH], ids=["posterior", "search"])
def test_a_killed_worker_changes_no_bit(cluster, scenario):
    def results(job_id):
        return cluster.outcome(job_id), cluster.client.findings(job_id)

    expected = results(cluster.submit(scenario))
    cluster.sql(TRAP)
    with Trap(cluster.postgres.url, "try") as trap:
        job_id = cluster.submit(scenario)
        cluster.kill(trap.holder(job_id))
    assert results(job_id) == expected
    assert cluster.client.job(job_id)["retries"] >= 1
