"""What a signal's numbers measure, where ``dataset.yaml`` does not say."""

import re

import polars as pl

from ingest.building.merge import refuse_rows
from ingest.recipe.doubts import Doubt, DoubtError
from ingest.recipe.settings import for_file, for_signal
from ingest.signals.parts import Part
from simulator.data.signal import Unit

_SHARE = re.compile(r"\b(prop|proportion|share|fraction|anteil|positivity|perc\w*|pct)\b|%")
_RATE = re.compile(r"\b(rates?|taux|tasa)\b|consultationrate|inzidenz|\bper ?(100|million|capita)")
_RATE_OR_COUNT = re.compile(r"inciden")
_STOCK = re.compile(r"\bbeds?\b|occup|census|belegt|in hospital|inpatients|\bcurrent")


def evident_unit(name: str, part: Part) -> Unit | None:
    """By the words in the signal's name and in its heading, if its numbers agree."""
    picked = [cell for cells in part.view.rule.where.values() for cell in cells]
    words = re.sub(r"[_.-]", " ", " ".join([name, part.heading, *picked])).casefold()
    values, view = part.rows["value"].drop_nulls(), part.view
    has_fractions = (values % 1 != 0).any()
    unit: Unit
    if view.rule.line_list:
        return "count"
    if _SHARE.search(words) and has_fractions and values.is_between(0, 1).all():
        unit = "share"
    elif _SHARE.search(words) and values.is_between(0, 100).all():
        share = for_signal(name, unit="share") | for_file(view.file, multiply=0.01)
        choices = {"they are": share, "they are counts": for_signal(name, unit="count")}
        raise DoubtError.of(Doubt(f"the numbers of {name} look like per cent", choices, view.file))
    elif _RATE.search(words) or (_RATE_OR_COUNT.search(words) and has_fractions):
        unit = "rate"
    elif name == "icu" or _STOCK.search(words):
        unit = "stock"
    else:
        return None
    if unit == "rate" and not (has_fractions and "million" not in words):
        choices = {
            "they are": for_signal(name, unit="rate"),
            "they are counts": for_signal(name, unit="count"),
        }
        problem = f"by their name, the numbers of {name} are taken as rates per 100,000"
        view.report.doubt(Doubt(problem, choices, view.file))
    elif name != "icu":
        view.report.note("assumed", view.file, f"{name} is a {unit}, by its name")
    return unit


def refuse_impossible(name: str, rows: pl.DataFrame, unit: Unit) -> None:
    """A count or a rate may be negative, as a correction."""
    value = pl.col("value")
    if unit in ("stock", "share"):
        refuse_rows(rows.filter(value < 0), f"{{value:g}} is negative, which no {unit} is", "value")
    if unit == "share" and (above := rows.filter(value > 1)).height:
        first = above.row(0, named=True)
        problem = f"{first['value']:g} is above 1, and {name} is a share"
        choices = {"it is in per cent": for_file(first["file"], multiply=0.01)}
        raise DoubtError.of(Doubt(problem, choices, first["file"]), first["row"], "value")
