"""Query parameters, and lists that come a page at a time."""

from typing import Annotated, Generic, TypeVar

from fastapi import Query, Request
from pydantic import BaseModel, ConfigDict, Field

from storage.records import Listing, Record

R = TypeVar("R", bound=Record)


class Parameters(BaseModel):
    """A misspelt parameter is refused, since ignoring it would answer another question."""

    model_config = ConfigDict(extra="forbid", use_attribute_docstrings=True)


class Page(BaseModel, Generic[R]):
    items: list[R]
    total: int
    next: str | None = Field(description="The path and query of the next page, if there is one")


class Paging(Parameters):
    limit: int = Field(100, ge=1, le=1000)
    offset: int = Field(0, ge=0, le=10**9)

    @property
    def window(self) -> range:
        return range(self.offset, self.offset + self.limit)

    def page(self, request: Request, listing: Listing[R]) -> Page[R]:
        following = request.url.include_query_params(offset=self.window.stop)
        link = f"{following.path}?{following.query}" if self.window.stop < listing.total else None
        return Page(items=listing.items, total=listing.total, next=link)


Paged = Annotated[Paging, Query()]
