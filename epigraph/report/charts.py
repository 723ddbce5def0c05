"""Fan charts, as the JSON that Plotly's script draws."""

from html import escape

from epigraph.remote import Document
from epigraph.report.results import MEDIAN

BANDS = (("5", "95", "rgba(0, 114, 178, 0.16)"), ("25", "75", "rgba(0, 114, 178, 0.3)"))
LINE, GREY, GRID = "#005a8d", "#5b6670", "#e8ebee"


def fan_chart(
    dates: list[str], series: Document, interventions: list[Document], top: float | None = None
) -> Document:
    """The median within its 50 % and 90 % bands. `top` fixes the scale, to compare charts."""
    percentiles = series["percentiles"]

    def trace(label: str, **style: object) -> Document:
        name = "median" if label == MEDIAN else f"{label} %"
        common = {"x": dates, "y": percentiles[label], "name": name, "legendrank": -int(label)}
        return common | {"mode": "lines", "line": {"width": 0, "color": LINE}} | style

    traces = []
    for lower, upper, colour in BANDS:
        traces += [trace(lower), trace(upper, fill="tonexty", fillcolor=colour)]
    traces.append(trace(MEDIAN, line={"width": 2, "color": LINE}))
    scale = {"range": [0, 1.05 * top]} if top else {"rangemode": "tozero"}
    layout = {
        "margin": {"l": 48, "r": 12, "t": 20, "b": 28},
        "font": {"family": "system-ui, sans-serif", "color": GREY, "size": 12},
        "showlegend": False,
        "hovermode": "x unified",
        "xaxis": {"tickformat": "%-d %b", "nticks": 6, "showgrid": False, "fixedrange": True},
        "yaxis": {"hoverformat": ",.1f", "gridcolor": GRID, "fixedrange": True, **scale},
        "shapes": [_mark(one) for one in interventions if dates[0] < one["start"] <= dates[-1]],
    }
    return {"data": traces, "layout": layout}


def _mark(intervention: Document) -> Document:
    return {
        "type": "line",
        "x0": intervention["start"],
        "x1": intervention["start"],
        "y0": 0,
        "y1": 1,
        "yref": "paper",
        "line": {"width": 1, "dash": "dot", "color": GREY},
        "label": {
            # Plotly reads some HTML tags in text.
            "text": escape(intervention.get("name") or "", quote=False),
            "textposition": "end",
            "textangle": 0,
            "yanchor": "bottom",
        },
    }
