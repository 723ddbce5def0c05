"""The report as one HTML file that needs no network."""

from collections.abc import Iterable
from html import escape
from importlib.resources import files
from string import Template

import orjson
from plotly.offline import get_plotlyjs

from epigraph.remote import Document
from epigraph.report.charts import fan_chart
from epigraph.report.results import METRIC_BY_AGE, METRICS, Results


def render(results: Results, caveat: str = "") -> str:
    job = results.job

    def figure(caption: str, series: Document, top: float | None = None) -> str:
        chart = fan_chart(results.dates, series, job["scenario"].get("interventions", []), top)
        return (
            f"<figure><figcaption>{escape(caption)}</figcaption>"
            f'<div data-chart="{escape(orjson.dumps(chart).decode())}"></div></figure>'
        )

    top = max((max(series["percentiles"]["95"]) for series in results.by_age), default=None)
    by_age = [figure(f"Aged {series['age_group']}", series, top) for series in results.by_age]
    template = Template(files(__package__).joinpath("page.html").read_text(encoding="utf-8"))
    return template.substitute(
        title=escape(results.title),
        description=escape(results.description),
        caveat=escape(caveat),
        country="\n".join(figure(METRICS[series["metric"]], series) for series in results.country),
        by_age_title=escape(f"{METRICS[METRIC_BY_AGE]}, by age") if by_age else "",
        by_age="\n".join(by_age),
        headings=_row("th", results.headings),
        rows="\n".join(_row("td", row) for row in results.rows()),
        origin=escape(f"Epigraph {job['software_version']}, seed {job['seed']}"),
        scenario=escape(orjson.dumps(job["scenario"], option=orjson.OPT_INDENT_2).decode()),
        plotly=get_plotlyjs(),
    )


def _row(tag: str, cells: Iterable[str]) -> str:
    return "".join(["<tr>", *(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells), "</tr>"])
