"""Epigraph's own tables, as people save them."""

import re
from collections.abc import Callable
from dataclasses import replace
from difflib import get_close_matches
from functools import cache, partial

import polars as pl

from ingest.building.ages import UNKNOWN, age_label, youngest_first
from ingest.building.offers import OWN, Format, Offer
from ingest.building.places import key_finder
from ingest.building.regroup import drop_unknown_ages, regroup
from ingest.building.tables import BOUNDS, LAYERS, LAYOUTS
from ingest.building.weekly import spread_if_weekly
from ingest.errors import IngestError, quoted
from ingest.reading.sheet import Header, Sheet
from ingest.reading.table import Table
from simulator.data.dataset import ALL, Dataset, age_span
from simulator.errors import unknown

NAMES_BESIDE_POPULATION = Format("table", rank=50, unit=None)

_SYNONYMS = {
    "date": "datum",
    "age_group": "age altersgruppe",
    "population": "bevölkerung einwohner",
    "cases": "fälle",
    "deaths": "todesfälle",
    "lat": "latitude",
    "lon": "longitude long lng",
}
_COLUMNS = {
    spelling.replace("_", ""): column
    for table, layout in LAYOUTS.items()
    for column in layout.columns
    for spelling in (column, *_SYNONYMS.get(column, "").split())
    if table != "shapes"
}
_TABLES = [table for table in LAYOUTS if table != "shapes"]


def recognise(sheet: Sheet) -> list[Offer]:
    for header in map(_in_our_words, sheet.headers):
        tables = [table for table in _TABLES if header.has(*LAYOUTS[table].required)]
        if "regions" in tables and (header.has("date") or header.has("start")):
            tables.remove("regions")
        if "population" in tables and header.has("date") and len(tables) > 1:
            tables.remove("population")  # only there to compute rates
        if tables == ["regions"] and _named_table(sheet) not in (None, "regions"):
            tables = []
        if tables:
            return _offers(sheet, header, tables)
        if ages := _age_columns(sheet, header):
            return [Offer("population", OWN, sheet.name, partial(_wide, sheet, header, ages))]
    return []


def refuse_if_meant_as_ours(sheet: Sheet) -> None:
    """An unrecognised file is no stray if its name or its header is nearly that of a table."""
    named = _named_table(sheet)
    nearest = [
        (len(set(header.names) & set(LAYOUTS[table].columns)), -header.row, table, header)
        for header in map(_in_our_words, sheet.headers)
        for table in ([named] if named else _TABLES)
        if named or _nearly(header, table)
    ]
    if not nearest and not named:
        return
    found, _, table, header = max(nearest, key=lambda each: each[:2], default=(0, 0, named, None))
    required = LAYOUTS[str(table)].required
    expected = f"the table {table} needs the columns {', '.join(required)}"
    if header is None or not found:
        problem = "no header was found" if sheet.start.strip() else "the file is empty or not text"
        raise IngestError(f"{problem}; {expected}", sheet.name)
    missing = next((name for name in required if name not in header.names), None)
    present = ", ".join(quoted(cell) for cell in header.cells[:12])
    problem = f"the column is missing; {expected}, and the header has {present}"
    if not named:
        problem += "; if it is no such table, set the option contents to skip"
    raise IngestError(problem, sheet.name, header.row, missing)


def _nearly(header: Header, table: str) -> bool:
    missing = [name for name in LAYOUTS[table].required if name not in header.names]
    if len(missing) != 1:
        return False
    known = set(header.names) & set(LAYOUTS[table].columns)
    foreign = set(header.names) - known - {""}
    misspelt = get_close_matches(missing[0], foreign, cutoff=0.75)
    return bool(misspelt) or (len(foreign) <= 1 and (len(known) >= 3 or table in known))


def _named_table(sheet: Sheet) -> str | None:
    """The table in a name such as ``cases.csv`` or ``Cases_2020 (1).xlsx``."""
    match = re.fullmatch(r"([a-z]+)[-_ ()0-9]*(\.\w+)*", sheet.source.base_name)
    return match[1] if match and match[1] in _TABLES else None


def _in_our_words(header: Header) -> Header:
    def ours(name: str) -> str:
        column = _COLUMNS.get(name.replace("_", ""), name)
        return name if column in header.names else column

    return replace(header, names=tuple(map(ours, header.names)))


def _offers(sheet: Sheet, header: Header, tables: list[str]) -> list[Offer]:
    columns = list(dict.fromkeys(name for table in tables for name in LAYOUTS[table].columns))
    ignored = [name for name in header.names if name and name not in columns]
    absent = [name for name in columns if name not in header.names]
    for name in ignored:
        if meant := get_close_matches(name, absent, n=1, cutoff=0.8):
            problem = f"unknown column; did you mean {meant[0]}?"
            raise IngestError(problem, sheet.name, header.row, name[:60])
    if ignored:
        listing = ", ".join(name[:60] for name in ignored[:20])
        sheet.report.note("dropped", sheet.name, f"columns that no table has: {listing}")
    cells = cache(partial(sheet.table, header, columns))

    def offer(table: str) -> Offer:
        if table == "regions" and len(tables) > 1:
            return Offer(table, NAMES_BESIDE_POPULATION, sheet.name, lambda _: _names(cells()))
        return Offer(table, OWN, sheet.name, lambda dataset: _READERS[table](cells(), dataset))

    return list(map(offer, tables))


def _regions(table: Table, _: Dataset | None = None) -> pl.DataFrame:
    return table.rows(
        region=table.text("region"),
        name=table.text("name"),
        parent=table.text("parent", optional=True),
        parent_name=table.text("parent_name", optional=True),
        lat=table.numbers("lat", "small", optional=True, signed=True),
        lon=table.numbers("lon", "small", optional=True, signed=True),
    )


def _names(table: Table) -> pl.DataFrame:
    return _regions(table).unique(LAYOUTS["regions"].columns, keep="first", maintain_order=True)


def _population(table: Table, dataset: Dataset) -> pl.DataFrame:
    rows = table.rows(
        region=table.convert("region", key_finder(dataset, parents=False)),
        age_group=table.ages("age_group").fill_null(ALL),
        population=table.numbers("population", "people"),
    )
    return _regrouped_if_asked("population", rows, table, dataset)


def _age_columns(sheet: Sheet, header: Header) -> dict[int, str]:
    """The ages of a population table that has a column for each."""
    if not header.has("region") or header.has("date") or _named_table(sheet) != "population":
        return {}
    ages = {}
    for index, cell in enumerate(header.cells):
        try:
            label = age_label(sheet.options.age_labels.get(cell, cell))
        except ValueError as error:
            raise IngestError(str(error), sheet.name, header.row) from error
        if label != ALL and age_span(label):
            ages[index] = label
    return ages


def _wide(sheet: Sheet, header: Header, ages: dict[int, str], dataset: Dataset) -> pl.DataFrame:
    names = tuple(ages.get(index, name) for index, name in enumerate(header.names))
    table = sheet.table(replace(header, names=names), ["region", *ages.values()])
    long = table.cells.unpivot(
        index=["row", "region"], variable_name="age_group", value_name="population"
    )
    return _population(replace(table, cells=long), dataset)


def _known_ages(table: Table, column: str, dataset: Dataset, *others: str) -> pl.Series:
    """The column's ages, each one of the dataset's or of `others`, in any letter case."""
    known = {label.casefold(): label for label in (*dataset.age_groups, *others)}
    labels = replace(table, cells=table.rows(**{column: table.ages(column, optional=bool(others))}))

    def find(label: str) -> str:
        if label.casefold() not in known:
            raise ValueError(unknown("age group", label, dataset.age_groups))
        return label if label in dataset.age_groups else known[label.casefold()]

    return labels.convert(column, find, optional=True)


def _contacts(table: Table, dataset: Dataset) -> pl.DataFrame:
    return table.rows(
        location=table.text("location").str.to_lowercase(),
        bound=table.choice("bound", *BOUNDS),
        age_group=_known_ages(table, "age_group", dataset),
        contact_age_group=_known_ages(table, "contact_age_group", dataset),
        contacts=table.numbers("contacts", "small"),
    )


def _mobility(table: Table, dataset: Dataset) -> pl.DataFrame:
    find = key_finder(dataset, parents=False)
    return table.rows(
        layer=table.choice("layer", *LAYERS),
        origin=table.convert("origin", find),
        destination=table.convert("destination", find),
        trips=table.numbers("trips", "amount"),
    )


def _counts(name: str, table: Table, dataset: Dataset) -> pl.DataFrame:
    if table.options.age_groups:
        ages = table.ages("age_group", optional=True)
    else:
        ages = _known_ages(table, "age_group", dataset, ALL, UNKNOWN)
    rows = table.rows(
        date=table.dates("date"),
        region=table.convert("region", key_finder(dataset, parents=True)),
        age_group=ages if dataset.age_groups == (ALL,) else ages.replace(ALL, None),
        **{name: table.numbers(name, "count", signed=True)},
    )
    rows = _regrouped_if_asked(name, rows, table, dataset)
    return spread_if_weekly(name, rows, table)


def _regrouped_if_asked(
    name: str, rows: pl.DataFrame, table: Table, dataset: Dataset
) -> pl.DataFrame:
    if table.options.age_groups:
        return regroup(name, rows, dataset.age_groups, table.file, table.report)
    return drop_unknown_ages(name, rows, table.file, table.report)


def _icu(table: Table, dataset: Dataset) -> pl.DataFrame:
    rows = table.rows(
        date=table.dates("date"),
        region=table.convert("region", key_finder(dataset, parents=True)),
        icu=table.numbers("icu", "count", optional=True),
    )
    if blank := rows["icu"].null_count():
        table.report.note("dropped", table.file, f"{blank:,} rows without a number: no report")
    return rows.drop_nulls("icu")


def _holidays(table: Table, dataset: Dataset) -> pl.DataFrame:
    start, end = table.dates("start", "end"), table.dates("end", "start")
    table.refuse("end", end < start, "{value} is before the start")
    region = table.convert("region", key_finder(dataset, parents=True))
    return table.rows(region=region, start=start, end=end)


_READERS: dict[str, Callable[[Table, Dataset], pl.DataFrame]] = {
    "regions": _regions,
    "population": _population,
    "contacts": _contacts,
    "mobility": _mobility,
    "cases": partial(_counts, "cases"),
    "deaths": partial(_counts, "deaths"),
    "icu": _icu,
    "holidays": _holidays,
}


def contact_ages(sheet: Sheet) -> tuple[str, ...]:
    """The age groups of a file that was recognised as the contacts table."""
    headers = map(_in_our_words, sheet.headers)
    header = next(each for each in headers if each.has(*LAYOUTS["contacts"].required))
    labels = sheet.table(header, ["age_group"]).ages("age_group").unique(maintain_order=True)
    try:
        return youngest_first(labels.to_list())
    except ValueError as error:
        raise IngestError(str(error), sheet.name, column="age_group") from error


def key_spellings(sheet: Sheet) -> set[str]:
    """The keys with leading zeros in one of our tables: evidence for files that lost theirs."""
    header = sheet.header_with("region") or sheet.header_with("origin")
    if header is None or not re.search(r"(?<![\d.:/-])0\d", sheet.start):
        return set()
    cells = next(sheet.blocks(header, ["region", "origin", "destination"])).cells.drop("row")
    return {key for column in cells for key in column.drop_nulls().unique() if key[0] == "0"}
