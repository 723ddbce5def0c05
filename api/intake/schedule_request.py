"""From the body of ``PUT /v1/schedules/{name}`` to a definition that could fire now."""

from typing import Annotated, Any

from pydantic import AfterValidator, Field

from api.protocol.access import Caller
from api.protocol.problems import ProblemError
from api.service import Service
from ingest.options import ImportOptions
from simulator.documents.fields import Document, Flag, Integer, Name, Text, parse_document
from simulator.errors import ScenarioError
from storage.schedules import sources
from storage.schedules.cron import check_expression, check_timezone
from storage.schedules.definitions import Definition
from storage.schedules.template import AFTER_DATA, instantiate

EXAMPLE = {
    "cron": "30 2 * * *",
    "timezone": "Europe/Berlin",
    "scenario": {"kind": "forecast", "dataset": "germany", "start": AFTER_DATA, "days": 28},
}


class RefreshRequest(Document):
    """Import these into the scenario's dataset before each job."""

    sources: list[Text] = Field(
        min_length=1,
        max_length=50,
        description="URLs, and absolute paths of files or folders on the scheduler's machine",
    )
    replace: Flag = Field(False, description="They are the whole dataset, and not corrections")
    options: ImportOptions = ImportOptions()


class ScheduleRequest(Document):
    cron: Annotated[Name, AfterValidator(check_expression)] = Field(
        description="Minute, hour, day, month and weekday"
    )
    timezone: Annotated[Name, AfterValidator(check_timezone)] = "UTC"
    scenario: dict[str, Any] = Field(
        description=f"Of any kind. Its `start` may be `{AFTER_DATA}`, the day after the dataset's "
        f"last observation, or that with days added, as in `{AFTER_DATA}-28`"
    )
    refresh: RefreshRequest | None = None
    max_data_age_days: Annotated[Integer, Field(ge=0, le=100_000)] = Field(
        3, description="Observations that end longer ago than this make a result stale"
    )


def definition_of(service: Service, caller: Caller, document: object) -> Definition:
    request = parse_document(ScheduleRequest, document)
    instantiate(service.database, service.settings, request.scenario)
    if request.refresh:
        if not caller.may("admin"):
            raise ProblemError(403, "a refresh changes a dataset, which needs the scope 'admin'")
        if "@" in (request.scenario.get("dataset") or "@"):
            message = "a refresh needs a dataset that is named without a version"
            raise ScenarioError.at(("scenario", "dataset"), message)
        for position, source in enumerate(request.refresh.sources):
            if reason := sources.refusal(source, service.settings.refresh_sources):
                raise ScenarioError.at(("refresh", "sources", position), reason)
    fields = request.model_dump(mode="json", exclude={"refresh"})
    refresh = request.refresh and request.refresh.model_dump(mode="json", exclude_defaults=True)
    return Definition(**fields, refresh=refresh)
