"""Scenarios as the text that the editor shows, and what is wrong with one, line by line."""

import json
from typing import Any

import yaml
from pydantic import BaseModel

from api.service import Service
from ingest.errors import IngestError
from ingest.scenarios.files import line_of, parse_scenario_text
from simulator.errors import Fault, ScenarioError
from simulator.jobs.family import parse_family
from simulator.kinds.registry import parse_scenario
from storage.errors import LimitError
from storage.queue.admission import admit, dated

MOST_FAULTS = 20


class Mistake(BaseModel):
    message: str
    field: str = ""
    line: int | None = None


class Verdict(BaseModel):
    mistakes: list[Mistake] = []
    path: str | None = None
    body: str | None = None
    """What to post to `path`. It stays text, as JavaScript would round a long seed."""


def scenario_text(scenario: dict[str, Any]) -> str:
    first = ("kind", "name", "description", "dataset", "start", "days", "runs", "seed")
    ordered = {key: scenario[key] for key in first if key in scenario} | scenario
    return yaml.safe_dump(
        ordered, sort_keys=False, allow_unicode=True, default_flow_style=None, width=88
    )


def judge(service: Service, text: str) -> Verdict:
    try:
        document = parse_scenario_text(text, "the scenario")
    except IngestError as error:
        return Verdict(mistakes=[Mistake(message=error.message, line=error.row)])
    try:
        path, body = _request(service, document)
    except ScenarioError as error:
        faults = error.faults[:MOST_FAULTS]
    except LimitError as error:
        faults = (Fault(error.location, str(error)),)
    else:
        return Verdict(path=path, body=json.dumps(body))
    return Verdict(
        mistakes=[
            Mistake(message=fault.message, field=fault.field, line=line_of(text, fault.location))
            for fault in faults
        ]
    )


def _request(service: Service, document: dict[str, Any]) -> tuple[str, object]:
    if "variants" not in document:
        admit(service.database, service.settings, parse_scenario(dated(service.database, document)))
        return "v1/jobs", {"scenario": document}
    family = parse_family(dated(service.database, document))
    for position, scenario in enumerate(family.scenarios()):
        with family.blaming(position):
            admit(service.database, service.settings, scenario)
    return "v1/families", {"scenario": family.scenario, "variants": document["variants"]}
