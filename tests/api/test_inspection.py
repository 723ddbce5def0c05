"""From a dropped file to a dataset, and then next week's file."""

import json

from tests.support.harness import problem

WEEKS = "Woche,Land,Zahl\n2025-W01,A,3\n2025-W02,A,5\n"


def test_what_an_inspection_proposes_can_be_imported_and_continued(service):
    files = [("files", ("lab/flu.csv", WEEKS))]
    found = service.api.post("/v1/inspections", files=files).json()
    assert (found["files"][0]["file"], found["previews"][0]["reported"]) == ("lab/flu.csv", [3, 5])
    problem(service.api.get("/v1/datasets/inspected"), 404)

    options = {"options": json.dumps(found["settings"])}
    assert service.api.put("/v1/datasets/inspected", files=files, data=options).status_code == 201
    later = [("files", ("new.csv", "Woche,Land,Zahl\n2025-W03,A,8\n"))]
    found = service.api.post("/v1/inspections?dataset=inspected", files=later).json()
    assert found["previews"][0]["reported"] == [3, 5, 8]
    problem(service.api.post("/v1/inspections?dataset=nothing", files=later), 404)
