"""What the person who imports can say where the files leave a doubt."""

from datetime import date
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator

Label = Annotated[str, Field(min_length=1, max_length=200, pattern=r"^[^\x00-\x1f]+$")]
Content = Literal["cases", "deaths", "work", "leisure", "skip"]
DateOrder = Literal["day-first", "month-first"]
DecimalMark = Literal["point", "comma"]
Period = Literal["daily", "week-ending", "week-starting"]

_ASCII = "a,1+AEE-\\u0041\n"
"""A code page leaves this as it is; Python's other codecs do not."""


class ImportOptions(BaseModel):
    """Every option may be left out. A refusal names the one that would settle it."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    encoding: Label | None = Field(
        None, description="The code page of text that is not Unicode, such as `cp850`."
    )
    decimal: DecimalMark | None = Field(None, description="The decimal mark in numbers like 1.234.")
    date_order: DateOrder | None = Field(None, description="How to read dates like 03/04/2020.")
    period: Period | None = Field(
        None, description="What cases and deaths that lie whole weeks apart stand for."
    )
    age_labels: dict[Label, Label] = Field(
        default={}, description="Age labels to replace, such as `{'Mai 14': '5-14'}`."
    )
    age_groups: list[Label] | None = Field(
        None,
        min_length=1,
        max_length=120,
        description="Regroup the population and the observations to these ages.",
    )
    key_width: int | None = Field(
        None, ge=0, le=20, description="Pad numeric region keys with zeros to this width; 0: never."
    )
    population_date: date | None = Field(
        None, description="Take Destatis's or Eurostat's count that is nearest to this day."
    )
    holiday_years: list[Annotated[int, Field(ge=1990, le=2100)]] | None = Field(
        None, max_length=111, description="Add Germany's school holidays of these years."
    )
    scale_commuters: bool = Field(
        True, description="Scale the Federal Employment Agency's commuters by distance."
    )
    country: Label | None = Field(
        None, description="The country in JHU's series that the whole dataset stands for."
    )
    contents: dict[Label, Content] = Field(
        default={}, description="By file name: what an unlabelled file holds, or `skip`."
    )

    @field_validator("encoding")
    @classmethod
    def _known_encoding(cls, encoding: str | None) -> str | None:
        try:
            if encoding is not None and _ASCII.encode().decode(encoding, "replace") != _ASCII:
                raise LookupError
        except (LookupError, UnicodeError):
            raise ValueError("unknown code page; try cp1252, cp850 or mac_roman") from None
        return encoding

    def content_of(self, file: str) -> Content | None:
        """What `contents` says of a file, which it may name with or without folders."""
        name = "/" + file.casefold()
        for key, content in self.contents.items():
            if name.endswith("/" + key.casefold()):
                return content
        return None
