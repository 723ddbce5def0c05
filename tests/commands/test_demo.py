import json
import re
from html import unescape

import psutil

from epigraph.report.page import render
from epigraph.report.results import METRICS, Results


def charts_in(page):
    return [json.loads(unescape(chart)) for chart in re.findall(r'data-chart="([^"]*)"', page)]


def test_the_demo_reports_and_cleans_up(kernel, user):
    scratch = user.folder / "scratch"
    scratch.mkdir()
    output = user.run("demo", TMPDIR=str(scratch))
    page = (user.folder / "demo-report.html").read_text(encoding="utf-8")

    assert "1,000 runs of 400 regions" in output
    assert "synthetic" in output
    assert "data are synthetic" in page
    [row] = (line for line in output.splitlines() if line.startswith(METRICS["icu"]))
    printed = [int(cell.replace(",", "")) for cell in row.split()[-5:]]
    assert 0 < printed[0] < printed[2] < printed[4]
    drawn = sorted(trace["y"][-1] for trace in charts_in(page)[list(METRICS).index("icu")]["data"])
    assert printed == [round(value) for value in drawn]
    assert not re.search(r"<(script|link|img)[^>]* (src|href)=", page.partition("<script>")[0])

    assert list(scratch.iterdir()) == []
    for process in psutil.process_iter(["cwd"]):
        assert not (process.info["cwd"] or "").startswith(str(user.folder))


def test_names_stay_text_in_the_report():
    name = '</script><b>$title "x"'
    percentiles = {label: [1.0, 2.0] for label in ("5", "25", "50", "75", "95")}
    series = {"metric": "icu", "age_group": name, "percentiles": percentiles}
    job = {
        "name": name,
        "scenario": {"interventions": [{"name": name, "start": "2020-01-02"}]},
        "created_at": "2020-01-01T00:00:00Z",
        "finished_at": "2020-01-01T00:00:01Z",
        "runs_total": 1,
        "seed": 1,
        "software_version": "1",
    }
    dates = ["2020-01-01", "2020-01-02"]
    page = render(Results(job, {"summary": {"regions": 1}}, dates, [series], [series]))
    assert "</script><b>" not in page
    assert f"<h1>{name}</h1>" in unescape(page)
    label = charts_in(page)[0]["layout"]["shapes"][0]["label"]["text"]
    assert "<" not in label
    assert unescape(label) == name
