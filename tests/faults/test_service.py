"""Faults of the API, the scheduler and the database."""

import os
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor
from threading import Event

import pytest

from epigraph.embedded.postgres import program
from epigraph.embedded.process import family, kill
from epigraph.remote.routes import Remote
from tests.faults.cluster import outcome
from tests.faults.forked import ForkedApi
from tests.support.country import TOWN


def test_a_client_waits_through_a_killed_api(cluster, halfway, undisturbed):
    following = Event()
    with ThreadPoolExecutor() as pool, halfway:
        job_id = cluster.submit()
        halfway.holder(job_id)
        waiting = pool.submit(cluster.client.wait, job_id, lambda _: following.set())
        following.wait()
        os.kill(cluster.api.pid, signal.SIGKILL)
        cluster.api.start()
    assert waiting.result()["status"] == "succeeded"
    assert cluster.outcome(job_id) == undisturbed.outcome


def test_lost_work_waits_for_a_killed_scheduler_to_return(cluster, halfway, undisturbed):
    with halfway:
        job_id = cluster.submit()
        child = halfway.holder(job_id)
        cluster.scheduler.reap(patience=0)
        cluster.kill(child)
    assert cluster.client.wait(cluster.submit(TOWN))["status"] == "succeeded"
    assert cluster.client.job(job_id)["status"] == "running"
    cluster.scheduler.start()
    assert cluster.outcome(job_id) == undisturbed.outcome


def test_two_schedulers_recover_a_task_once(cluster, halfway, undisturbed):
    cluster.heartbeat_of(cluster.add("scheduler"))
    with halfway:
        job_id = cluster.submit()
        cluster.kill(halfway.holder(job_id))
    assert cluster.outcome(job_id) == undisturbed.outcome
    [(repeats,)] = cluster.sql("SELECT sum(attempts - 1) FROM tasks WHERE job_id = %s", job_id)
    assert cluster.client.job(job_id)["retries"] == repeats >= 1


@pytest.mark.parametrize("how", ["stopped", "killed"])
def test_postgres_restarts(cluster, halfway, undisturbed, how):
    with halfway:
        job_id = cluster.submit()
        halfway.holder(job_id)
        if how == "killed":
            kill(family(cluster.postgres.pid))
        cluster.postgres.stop()
    for response in (
        cluster.http.get(f"/v1/jobs/{job_id}"),
        cluster.http.post("/v1/jobs", json={"scenario": TOWN}),
        cluster.http.get("/health/ready"),
    ):
        assert response.status_code == 503
        assert int(response.headers["Retry-After"]) > 0
    assert cluster.http.get("/health/live").status_code == 200
    cluster.postgres.start()
    assert cluster.outcome(job_id) == undisturbed.outcome
    assert all(process.running for process in (cluster.scheduler, *cluster.workers))


def test_a_dump_taken_in_mid_job_restores_and_finishes(
    cluster, halfway, undisturbed, database_url, tmp_path
):
    """The restored service has another PostgreSQL, and no message from the first."""
    for job in list(cluster.client.jobs()):
        cluster.client.delete_job(job["id"])
    finished = cluster.client.wait(cluster.submit(TOWN))["id"]
    key = cluster.client.create_key("restored", ["read"])["key"]
    dump = tmp_path / "epigraph.dump"
    with halfway:
        unfinished = cluster.submit()
        halfway.holder(unfinished)
        backup = [program("pg_dump"), "--format=custom", "--compress=0", f"--file={dump}"]
        subprocess.run([*backup, cluster.postgres.url], check=True)
    restore = [program("pg_restore"), "--no-owner", "--single-transaction"]
    subprocess.run([*restore, f"--dbname={database_url}", dump], check=True)

    environment = cluster.environment | {"EPIGRAPH_DATABASE_URL": database_url}
    for role in ("worker", "scheduler"):
        cluster.add(role, environment)
    with ForkedApi(tmp_path / "api", environment) as api, Remote(api.url, key) as client:
        assert outcome(client, database_url, finished) == cluster.outcome(finished)
        assert outcome(client, database_url, unfinished) == undisturbed.outcome
        assert client.job(unfinished)["retries"] >= 1
