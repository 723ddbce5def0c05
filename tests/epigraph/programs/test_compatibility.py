"""The API against its snapshot, and proof that this check can fail."""

import copy
import json

import pytest

from tests.epigraph.programs.compatibility import SNAPSHOT, breaks, description

GONE = object()
JOBS = ("paths", "/v1/jobs")
RUNS = ("paths", "/v1/jobs/{job_id}/runs", "get")
JOB = ("components", "schemas", "Job")
EFFECT = ("components", "schemas", "Effect")
ENSEMBLE = ("components", "schemas", "EnsembleScenario", "properties")
LIMIT = (*JOBS, "get", "parameters", 0)
TEXT = {"type": "string"}


@pytest.fixture(scope="module")
def snapshot():
    return json.loads(SNAPSHOT.read_text())


def changed(document, path, value):
    document = within = copy.deepcopy(document)
    for step in path[:-1]:
        within = within[step]
    if value is GONE:
        del within[path[-1]]
    else:
        within[path[-1]] = value(within[path[-1]]) if callable(value) else value
    return document


def plus(item):
    return lambda items: [*items, item]


def test_nothing_breaks_a_caller(snapshot):
    found = breaks(snapshot, description())
    assert not found, "\n".join([*found, "If that is meant, `make openapi` accepts it."])


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ((*JOBS, "post"), GONE, "POST /v1/jobs: is gone"),
        ((*JOBS, "post", "responses", "202"), GONE, "answer 202 is gone"),
        ((*JOBS, "post", "operationId"), "send", "operationId"),
        (("paths", "/health/live", "get", "security"), [{"key": []}], "key"),
        ((*RUNS, "responses", "200", "content", "text/csv"), GONE, "as text/csv is gone"),
        (LIMIT, GONE, "limit is gone"),
        ((*LIMIT, "required"), True, "limit is now required"),
        ((*LIMIT, "schema", "maximum"), 10, "limit has a stricter maximum"),
        ((*LIMIT, "schema", "default"), 10, "limit has another default"),
        ((*JOB, "properties", "runs_done"), GONE, "answer 202.runs_done is gone"),
        ((*JOB, "properties", "runs_done", "type"), "number", "runs_done may now be number"),
        ((*JOB, "properties", "kind"), {"anyOf": [TEXT, {"type": "null"}]}, "may now be null"),
        ((*JOB, "properties", "id", "format"), GONE, "id has another format"),
        ((*JOB, "required"), [], "status may now be absent"),
        ((*EFFECT, "properties", "level"), GONE, "interventions[].effects[].level is gone"),
        ((*EFFECT, "required"), ["level"], "level is now required"),
        ((*ENSEMBLE, "sampling", "enum"), ["random"], "sampling has lost the choice 'sobol'"),
        ((*ENSEMBLE, "model", "oneOf"), lambda own: own[1:], "model no longer takes string"),
    ],
)
def test_a_breaking_change_is_named(snapshot, path, value, message):
    assert message in "\n".join(breaks(snapshot, changed(snapshot, path, value)))


@pytest.mark.parametrize(
    ("path", "value"),
    [
        (("paths", "/v1/new"), {"get": {}}),
        ((*JOBS, "get", "description"), "Other words"),
        ((*JOBS, "get", "parameters"), plus({"name": "owner", "in": "query", "schema": TEXT})),
        ((*LIMIT, "schema", "maximum"), 10_000),
        ((*JOB, "properties", "note"), TEXT),
        ((*JOB, "properties", "name"), TEXT),
        ((*JOB, "properties", "status", "enum"), plus("paused")),
        ((*EFFECT, "properties", "note"), TEXT),
        ((*EFFECT, "properties", "level", "type"), "number"),
        ((*ENSEMBLE, "sampling", "enum"), plus("halton")),
        (("components", "schemas", "ScenarioOfAnyKind", "oneOf"), plus({"type": "object"})),
    ],
)
def test_an_addition_is_no_break(snapshot, path, value):
    assert breaks(snapshot, changed(snapshot, path, value)) == []
