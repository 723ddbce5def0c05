"""Defining schedules, who may, and what consumers of `latest` see."""

import pytest

from tests.api.test_monitoring import metrics
from tests.support.harness import SCENARIO, problem
from tests.worker.scheduling.support import NIGHTLY, PATH, history, put, run_now, store, tick

RELATIVE = SCENARIO | {"start": "after_data", "runs": 4}
PERCENTILES = f"{PATH}/latest/percentiles?metric=icu"


def succeed(service):
    firing = run_now(service)
    service.work()
    return firing["job_id"]


def test_a_mistake_is_refused_at_its_field(service):
    for changes, field, remedy in [
        ({"cron": "30 2 * *"}, "cron", "minute, hour"),
        ({"cron": "* * * * * *"}, "cron", "minute, hour"),
        ({"cron": "61 2 * * *"}, "cron", "bad minute"),
        ({"cron": "0 0 31 2 *"}, "cron", "bad day"),
        ({"cron": "0 0 */31 2 1#5"}, "cron", "no date"),
        ({"timezone": "Europe/Berln"}, "timezone", "did you mean 'Europe/Berlin'"),
        ({"timezone": "../UTC"}, "timezone", "unknown time zone"),
        ({"crontab": "x"}, "crontab", "did you mean 'cron'"),
        ({"scenario": RELATIVE | {"start": "tomorrow"}}, "scenario.start", "after_data"),
        ({"scenario": NIGHTLY["scenario"] | {"start": "after_data"}}, "scenario.start", "dataset"),
        ({"scenario": RELATIVE | {"dataset": "county"}}, "scenario.dataset", "'country'"),
        ({"scenario": RELATIVE | {"dataset": 7}}, "scenario.start", "dataset"),
        ({"scenario": RELATIVE | {"name": "\0"}}, "scenario.name", "control character"),
        ({"scenario": RELATIVE | {"days": 4000}}, "scenario.days", "EPIGRAPH_MAX_DAYS"),
        ({"refresh": {"sources": ["/data"]}}, "scenario.dataset", "without a version"),
        ({"refresh": {"sources": ["/data"]}, "scenario": RELATIVE}, "refresh.sources[0]", "allow"),
    ]:
        [fault] = problem(put(service, **changes), 422)["errors"]
        assert fault["field"] == field
        assert remedy in fault["message"]
    assert service.count("schedules") == 0


@pytest.mark.parametrize(
    ("scenario", "first_day"),
    [
        (RELATIVE, "2020-10-15"),
        ({"kind": "rt", "dataset": "country", "start": "after_data-9", "days": 9}, "2020-10-06"),
    ],
)
def test_a_relative_start_follows_the_data(service, scenario, first_day):
    assert store(service, scenario=scenario | {"runs": 4})["scenario"]["start"] == scenario["start"]
    succeed(service)
    latest = service.get(f"{PATH}/latest")
    assert latest["job"]["scenario"]["start"] == latest["firing"]["start"] == first_day
    assert (latest["firing"]["data_until"], latest["stale"]) == ("2020-10-14", False)


def test_a_schedule_belongs_to_its_key(start):
    service = start(max_schedules=1, refresh_sources="/data")
    own, other, reader = service.key("submit"), service.key("submit"), service.key("read")
    problem(put(service, headers=reader), 403)
    problem(put(service, headers=own, scenario=RELATIVE, refresh={"sources": ["/data"]}), 403)
    assert [put(service, headers=own).status_code for _ in range(2)] == [201, 200]
    assert problem(put(service, f"{PATH}2", own), 422)["limit"] == "EPIGRAPH_MAX_SCHEDULES"
    problem(put(service, headers=other), 403)
    problem(service.api.delete(PATH, headers=other), 403)
    for action in ("pause", "resume", "run"):
        problem(service.api.post(f"{PATH}/{action}", headers=other), 403)
    owner = service.api.get(PATH, headers=reader).json()["owner"]
    assert service.get(f"/v1/jobs/{run_now(service)['job_id']}")["owner"] == owner

    service.api.delete(f"/v1/keys/{owner}")
    assert "revoked" in run_now(service)["error"]
    store(service)
    assert run_now(service)["status"] == "queued"


def test_latest_is_the_last_success_and_says_when_it_is_stale(service, clock):
    store(service, scenario=RELATIVE)
    assert "no result yet" in problem(service.api.get(PERCENTILES), 404)["detail"]
    first = succeed(service)
    answer = service.api.get(f"{PERCENTILES}&fresh=true")
    remarks = {"job_id": first, "stale": False, "warnings": []}
    assert answer.json() == remarks | service.get(f"/v1/jobs/{first}/percentiles", metric="icu")

    def again(answer):
        return service.api.get(PERCENTILES, headers={"If-None-Match": answer.headers["etag"]})

    answer = service.api.get(PERCENTILES)
    second = run_now(service)["job_id"]
    assert again(answer).status_code == 304
    service.api.post(f"/v1/jobs/{second}/cancel")
    answer = again(answer)
    assert answer.json()["warnings"] == ["the run of 2020-10-15 14:00 CEST was cancelled"]
    assert "cancelled" in problem(service.api.get(f"{PERCENTILES}&fresh=true"), 409)["detail"]
    headers = service.api.get(f"{PERCENTILES}&format=csv").headers
    assert (headers["epigraph-job"], headers["epigraph-stale"]) == (first, "true")

    third = succeed(service)
    assert again(answer).json()["job_id"] == third
    assert metrics(service)["epigraph_schedule_stale", "nightly"] == 0
    clock.set("2020-10-16T01:31Z")  # No scheduler runs.
    missing = ["a result was due at 2020-10-16 02:30 CEST and is missing"]
    assert service.get(f"{PATH}/latest")["warnings"] == missing
    assert service.get("/v1/status")["schedules"][0]["warnings"] == missing
    assert metrics(service)["epigraph_schedule_stale", "nightly"] == 1

    clock.set("2020-10-18T00:30Z")  # No data comes.
    tick(service)
    service.work()
    latest = service.get(f"{PATH}/latest")
    assert latest["stale"]
    assert latest["warnings"] == [
        "its data (cases, deaths, icu) end on 2020-10-14, 4 days before it ran"
    ]


def test_data_from_the_future_is_doubted(service, clock):
    clock.set("2020-10-12T12:00Z")
    store(service, scenario=RELATIVE)
    assert run_now(service)["warnings"][0].endswith("2020-10-14, which lay in the future")


def test_deleting_what_a_schedule_uses(service):
    store(service, scenario=RELATIVE)
    assert "'nightly'" in problem(service.api.delete("/v1/datasets/country"), 409)["detail"]
    first, second = succeed(service), succeed(service)
    service.api.delete(f"/v1/jobs/{second}")
    assert history(service, "status", "job_id") == [("succeeded", first), ("deleted", None)]
    latest = service.get(f"{PATH}/latest")
    assert (latest["job"]["id"], latest["stale"]) == (first, True)

    service.add_country()
    service.add_country()
    store(service, scenario=RELATIVE | {"dataset": "country@2"})
    problem(service.api.delete("/v1/datasets/country@2"), 409)
    assert service.api.delete("/v1/datasets/country@3").status_code == 204
    assert service.api.delete(PATH).status_code == 204
    problem(service.api.get(f"{PATH}/history"), 404)
    assert (service.count("firings"), service.count("jobs")) == (0, 1)
