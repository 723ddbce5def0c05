"""Finding jobs, following pages, and starting where the data end."""

import base64

from tests.support.harness import SCENARIO, problem


def names(page):
    return [job["name"] for job in page["items"]]


def test_pages_neither_repeat_nor_skip_when_jobs_come_and_go(service):
    jobs = {name: service.submit(name=name, runs=1) for name in "abcde"}
    first = service.get("/v1/jobs", limit=2)
    service.submit(name="new", runs=1)
    second = service.get(first["next"])
    service.api.post(f"{jobs['b']}/cancel")
    service.api.delete(jobs["b"])
    third = service.get(second["next"])
    assert list(map(names, (first, second, third))) == [["e", "d"], ["c", "b"], ["a"]]
    assert third["next"] is None
    assert names(service.get("/v1/jobs", limit=2, offset=1)) == ["e", "d"]
    for path, cells in (("jobs", "[1]"), ("jobs", "7"), ("datasets", r'["\u0000"]')):
        cursor = base64.urlsafe_b64encode(cells.encode()).decode()
        problem(service.api.get(f"/v1/{path}", params={"after": cursor}), 422)


def test_jobs_are_searched_by_words_that_stay_text(service):
    service.submit(name="Schools 50% open", runs=1)
    service.submit(name="Schools shut", start="2020-10-01", runs=1)
    assert names(service.get("/v1/jobs", search="SCHOOLS 2020-10-01")) == ["Schools shut"]
    assert names(service.get("/v1/jobs", search="%")) == ["Schools 50% open"]
    problem(service.api.get("/v1/jobs", params={"search": "\0"}), 422)


def test_a_job_a_family_and_a_stored_scenario_can_start_after_the_data(service):
    assert service.get(service.submit(start="after_data"))["start"] == "2020-10-15"
    scenario = SCENARIO | {"start": "after_data-7"}
    later = {"name": "b", "set": {"start": "after_data-1"}}
    family = {"scenario": scenario, "variants": [{"name": "a"}, later]}
    jobs = service.api.post("/v1/families", json=family).json()["jobs"]
    assert [job["scenario"]["start"] for job in jobs] == ["2020-10-08", "2020-10-14"]
    stored = service.api.post("/v1/scenarios", json=scenario).json()
    assert stored["scenario"]["start"] == "after_data-7"
    job = service.api.post("/v1/jobs", json={"scenario_id": stored["id"]}).json()
    assert job["start"] == "2020-10-08"
    [fault] = problem(service.post_job(start="tomorrow"), 422)["errors"]
    assert fault["field"] == "scenario.start"
