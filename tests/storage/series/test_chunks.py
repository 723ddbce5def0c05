"""Series in a folder: reading them, and what happens when objects are lost."""

import pytest

from tests.support.harness import problem
from tests.support.series import ANOTHER_PERCENTILE, assert_whole, command_environment, objects_in


def flip_a_bit(path, position=100):
    content = bytearray(path.read_bytes())
    content[position] ^= 1
    path.write_bytes(content)


def test_every_answer_is_the_same_as_from_postgres(stored, service, folder):
    inside, outside = service.finished(), stored.finished()
    assert len(objects_in(folder)) == stored.count("run_objects") == 3
    assert stored.sql("SELECT count(DISTINCT job_id) FROM run_blocks") == [(1,)]
    assert_whole(stored.settings, outside)
    for end in ("percentiles?metric=*&region=*", ANOTHER_PERCENTILE, "runs/37?metric=*", "summary"):
        assert stored.get(f"{outside}/{end}") == stored.get(f"{inside}/{end}")
    sizes = sum(path.stat().st_size for path in objects_in(folder))
    assert stored.get("/v1/status")["series_store_bytes"] == sizes

    refusal = problem(service.api.get(f"{outside}/{ANOTHER_PERCENTILE}"), 503)
    assert "EPIGRAPH_SERIES_STORE" in refusal["detail"]


def test_a_job_may_begin_in_postgres_and_go_on_in_the_store(stored, service):
    job = service.submit()
    service.work(tasks=1)
    stored.work()
    assert (stored.get(job)["status"], stored.count("run_objects")) == ("succeeded", 2)
    assert_whole(stored.settings, job)


def test_runs_that_are_lost_before_the_job_ends_are_simulated_again(stored, folder):
    job = stored.submit()
    stored.work(tasks=4)  # One part has been aggregated.
    missing, intact, damaged = objects_in(folder)
    missing.unlink()
    flip_a_bit(damaged, position=-1)
    stored.work()
    found = stored.get(job)
    assert (found["status"], found["runs_done"], found["retries"]) == ("succeeded", 40, 2)
    assert intact.exists()
    assert_whole(stored.settings, job)


def test_a_store_that_keeps_losing_runs_fails_the_job(start, folder):
    stored = start(series_store=str(folder), max_attempts=2)
    job = stored.submit()
    for tasks in (3, 1):
        stored.work(tasks)
        objects_in(folder)[0].unlink()
        stored.work(tasks=1)
    assert "has lost or damaged this job's series 2 times" in stored.get(job)["error"]


@pytest.mark.parametrize(
    "harm",
    [flip_a_bit, lambda path: path.write_bytes(path.read_bytes()[:20]), lambda path: path.unlink()],
    ids=["damaged", "cut short", "missing"],
)
def test_a_lost_object_is_named_and_never_read_as_numbers(stored, folder, user, harm):
    job = stored.finished(runs=17)
    percentiles = stored.get(f"{job}/percentiles?metric=*")
    harmed = objects_in(folder)[0]
    harm(harmed)
    for end in ("percentiles?metric=*&p=1", "runs/0?metric=*"):
        assert harmed.name in problem(stored.api.get(f"{job}/{end}"), 410)["detail"]
    assert stored.get(f"{job}/percentiles?metric=*") == percentiles
    assert stored.get(f"{job}/runs/16?metric=*")
    assert harmed.name in user.fail("store", "check", **command_environment(stored.settings))


def test_a_folder_that_is_not_mounted_is_no_loss(stored, folder):
    finished, job = stored.finished(), stored.submit()
    stored.work(tasks=3)
    away = folder.rename(folder.with_name("away"))
    stored.work()
    assert "is not the one that holds" in stored.get(job)["held_up"]
    problem(stored.api.get(f"{finished}/{ANOTHER_PERCENTILE}"), 503)
    away.replace(folder)
    stored.work()
    found = stored.get(job)
    assert (found["status"], found["retries"], found["held_up"]) == ("succeeded", 0, None)
