"""Other people's quantile forecasts, in the hubverse's layout or that of the COVID-19 hubs."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import date
from pathlib import Path, PurePosixPath

import numpy as np

from ingest.errors import IngestError
from ingest.germany.forecast_hub import STATE_OF
from ingest.options import ImportOptions
from ingest.reading.sheet import Sheet, sheets_of
from ingest.report import Report
from simulator.data.dataset import ALL, Dataset
from simulator.kinds.forecast.scoring import BEDS, QUANTILE_LEVELS
from simulator.kinds.forecast.targets import Predictions, Target, week_end
from simulator.models.names import REPORTED_CASES, REPORTED_DEATHS

_METRICS = {
    r"(\d+ )?(wk )?(ahead )?inc case": REPORTED_CASES,
    r"(\d+ )?(wk )?(ahead )?inc death": REPORTED_DEATHS,
    r"icu beds|\d+ wk ahead curr icu": BEDS,
}
_SPELLINGS = {
    "date": ("reference_date", "forecast_date", "origin_date"),
    "quantile": ("output_type_id", "quantile"),
    "type": ("output_type", "type"),
    "model": ("model_id", "model"),
}
_REQUIRED = ("target", "target_end_date", "location", "value")


def read_hub_forecasts(paths: Sequence[Path], dataset: Dataset) -> dict[str, Predictions]:
    """By model: its weekly cases, deaths and beds that have all of `QUANTILE_LEVELS`.

    A file without a column for the model names it, as in ``2020-11-02-team-model.csv``.
    """
    places = {"GM": ALL, ALL: ALL} | STATE_OF | {place: place for place in dataset.places}
    found: dict[tuple[str, Target], dict[float, float]] = defaultdict(dict)
    with sheets_of(paths, ImportOptions(), Report()) as sheets:
        for sheet in sheets:
            for model, target, level, value in _quantiles(sheet):
                if target.place in places:
                    found[model, target._replace(place=places[target.place])][level] = value
    models: dict[str, Predictions] = defaultdict(dict)
    for (model, target), by_level in found.items():
        if by_level.keys() >= set(QUANTILE_LEVELS):
            models[model][target] = np.array([by_level[level] for level in QUANTILE_LEVELS])
    if not models:
        raise IngestError(
            "nothing in it can be compared: that needs the target inc case, inc death or icu beds, "
            "weeks that end on a Saturday, the dataset's region keys and the hubs' 23 quantiles",
            ", ".join(path.name for path in paths),
        )
    return dict(models)


def _quantiles(sheet: Sheet) -> Iterator[tuple[str, Target, float, float]]:
    if (header := sheet.header_like(*_REQUIRED)) is None:
        raise IngestError(f"a hub's forecast has the columns {', '.join(_REQUIRED)}", sheet.name)
    column = {
        role: next((name for name in names if header.has(name)), names[0])
        for role, names in _SPELLINGS.items()
    }
    for role in ("date", "quantile"):
        if not header.has(column[role]):
            raise IngestError("the column is missing", sheet.name, header.row, column[role])
    table = sheet.table(header, [*_REQUIRED, *column.values()])
    if column["type"] in table:
        table = table.where(table.text(column["type"]) == "quantile")
    file_name = PurePosixPath(sheet.name).name.split(".")[0]
    named = re.sub(r"^\d{4}-\d\d-\d\d-|-(case|ICU)$", "", file_name)
    rows = table.rows(
        model=table.text(column["model"], optional=True).fill_null(named),
        metric=table.convert("target", _metric),
        place=table.text("location"),
        start=table.dates(column["date"]),
        end=table.dates("target_end_date"),
        level=table.numbers(column["quantile"], "small", optional=True).round(6),
        value=table.numbers("value", "small", signed=True),
    )
    for _, model, metric, place, start, end, level, value in rows.drop_nulls().iter_rows():
        if horizon := _horizon(start, end):
            yield model, Target(metric, place, horizon, end), level, value


def _metric(target: str) -> str | None:
    matches = (metric for name, metric in _METRICS.items() if re.fullmatch(name, target.lower()))
    return next(matches, None)


def _horizon(start: date, end: date) -> int | None:
    """From the dates, since hubs number their horizons differently."""
    weeks, days = divmod((end - week_end(start, 0)).days, 7)
    return weeks if weeks > 0 and days == 0 else None
