"""Contact matrices without labels, as Prem, Cook and Jit and as epydemix publish them."""

import re
from collections.abc import Sequence
from functools import partial

import numpy as np
import polars as pl

from ingest.building.ages import shares
from ingest.building.offers import Format, Offer
from ingest.building.tables import BOUNDS, grid
from ingest.errors import IngestError, quoted
from ingest.formats.memilio import is_matrix, read_matrix
from ingest.formats.unlabelled import location_by_name
from ingest.reading.sheet import Sheet
from ingest.recipe.doubts import Doubt, DoubtError
from ingest.report import Report
from simulator.data.dataset import Dataset

MATRICES = Format("contact matrix", rank=6, unit=("location", "bound"))

FIVE_YEARS = (*(f"{age}-{age + 4}" for age in range(0, 75, 5)), "75+")
_SINGLE_YEARS = (*map(str, range(84)), "84+")
_USUAL_AGES = {len(ages): ages for ages in (FIVE_YEARS, _SINGLE_YEARS)}
_EVERYWHERE = "all"
_NAME = re.compile(r"contact|kontakt|muestimates")
_NUMBERED_HEADINGS = re.compile(r'\s*"?[XV]1"?[,;\t]')


def recognise(sheet: Sheet) -> list[Offer]:
    rule = sheet.rules[0] if sheet.rules else None
    is_stated = rule is not None and rule.table == "contacts"
    has_headings = _NUMBERED_HEADINGS.match(sheet.start) is not None
    name = "/".join(sheet.name.casefold().split("/")[-2 if sheet.source.converted else -1 :])
    is_named_so = _NAME.search(name) and not sheet.options.content_of(sheet.name)
    if not (is_stated or is_named_so) or not (has_headings or is_matrix(sheet)):
        return []
    fixed = rule.fixed if rule else {}
    location = fixed.get("location", "").lower() or location_by_name(sheet) or _EVERYWHERE
    bound = fixed.get("bound") or BOUNDS["minimum" in name]
    if bound not in BOUNDS:
        raise IngestError(f"the bound {quoted(bound)} is not {' or '.join(BOUNDS)}", sheet.name)
    read = partial(_contacts, sheet, location, bound, has_headings)
    preference = -(location == _EVERYWHERE)
    return [Offer("contacts", MATRICES, sheet.name, read, preference=preference)]


def chosen(offers: Sequence[Offer], country: str | None, report: Report) -> list[Offer]:
    """Of a workbook with a sheet for each country, one; and no sum beside its locations."""
    matrices = [offer for offer in offers if offer.format is MATRICES]
    unwanted = {}
    if any(offer.preference == 0 for offer in matrices):
        unwanted = {each: "the sum of other matrices" for each in matrices if each.preference < 0}
    sheets = {
        offer: match[1]
        for offer in matrices
        if (match := re.search(r"(?i)muestimates[^/]*/([^/]+)$", offer.file))
    }
    names = list(dict.fromkeys(sheets.values()))
    if len(names) > 1:
        wanted = [name for name in names if name.casefold() == (country or "").casefold()]
        if not wanted:
            problem = f"it has a sheet for each of {len(names)} countries"
            problem += f", but none for {quoted(country)}" if country else ""
            choices = {f"you want {quoted(name)}": {"country": name[:200]} for name in names}
            raise DoubtError.of(Doubt(problem, choices, matrices[0].file.rpartition("/")[0]))
        unwanted |= {each: "another country" for each, name in sheets.items() if name != wanted[0]}
    for offer, reason in unwanted.items():
        report.skip(offer.file, reason)
    return [offer for offer in offers if offer not in unwanted]


def ages_of(sheet: Sheet) -> tuple[str, ...]:
    """The age groups that a matrix of this size usually has."""
    size = len(read_matrix(sheet, "small", _NUMBERED_HEADINGS.match(sheet.start) is not None))
    return _USUAL_AGES.get(size, ())


def _contacts(
    sheet: Sheet, location: str, bound: str, has_headings: bool, dataset: Dataset
) -> pl.DataFrame:
    matrix, ages = read_matrix(sheet, "small", has_headings), dataset.age_groups
    own = _USUAL_AGES.get(len(matrix), ages)
    if len(matrix) != len(own):
        problem = (
            f"a contact matrix of {len(matrix)} rows, but the dataset has {len(ages)} age groups"
        )
        raise IngestError(
            f"{problem}; give it their labels as headings and first column", sheet.name
        )
    assumption = (
        f"rows and columns are the ages {own[0]} to {own[-1]}; a row is one person's contacts"
    )
    sheet.report.note("assumed", sheet.name, assumption)
    if own != ages:
        try:
            # A person has the contacts of those in their own ages, with all in the other's.
            matrix = np.round(shares(ages, own) @ matrix @ shares(own, ages), 9)
        except ValueError as error:
            raise IngestError(f"the contacts cannot be regrouped: {error}", sheet.name) from error
        assumption = f"its contacts are regrouped to {len(ages)} ages by a standard survival curve"
        sheet.report.note("assumed", sheet.name, assumption)
    return grid("contacts", matrix, [location], [bound], ages, ages)
