"""What the stored things have in common when they are read: a base class, times and pages."""

from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Annotated, Any, Generic, TypeVar

from pydantic import AfterValidator, BaseModel, ConfigDict
from sqlalchemy import Connection, Row, Select, func, select

AnyRow = Row[*tuple[Any, ...]]
Moment = Annotated[datetime, AfterValidator(lambda moment: moment.astimezone(UTC))]


class Record(BaseModel):
    """A row as callers see it. The API serves these, so their fields are promises."""

    model_config = ConfigDict(from_attributes=True, frozen=True, use_attribute_docstrings=True)


R = TypeVar("R", bound=Record)


@dataclass(frozen=True)
class Listing(Generic[R]):
    items: list[R]
    total: int


def list_rows(
    connection: Connection, query: Select[*tuple[Any, ...]], record: type[R], window: range
) -> Listing[R]:
    total = connection.scalar(select(func.count()).select_from(query.order_by(None).subquery()))
    rows = connection.execute(query.offset(window.start).limit(len(window)))
    return Listing([record.model_validate(row) for row in rows], total or 0)
