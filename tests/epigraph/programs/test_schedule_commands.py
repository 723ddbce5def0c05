"""`epigraph schedules`, against a running service."""

import json

from tests.support.country import main_job


def test_the_life_of_a_schedule(user, server):
    (user.folder / "job.json").write_text(json.dumps(main_job(runs=4, days=7)))
    define = ("set", "leap", "job.json", "--cron", "30 2 29 2 *", "--start", "after_data")

    def run(*arguments):
        return user.run("schedules", *arguments, **server)

    def fail(*arguments):
        return user.fail("schedules", *arguments, **server)

    assert "EPIGRAPH_REFRESH_SOURCES" in fail(*define, "--refresh", "incoming")
    run(*define)
    assert json.loads(run("pause", "leap", "--json"))["paused"]
    job_id = run("run", "leap", "--wait").strip()
    assert run("latest", "leap").strip() == job_id
    assert "end on 2020-10-14" in fail("latest", "leap", "--fresh")
    [row] = (line for line in run("history", "leap").splitlines() if job_id in line)
    assert "succeeded" in row
    assert "1 paused, 1 stale" in user.run("status", **server)
    run("delete", "leap")
    assert "leap" not in run("list")
