from datetime import date

import numpy as np
import pytest

from ingest.errors import IngestError
from ingest.hubs.forecasts import read_hub_forecasts
from ingest.hubs.hubverse import model_output
from simulator.data.synthetic import synthetic_country
from simulator.kinds.forecast.scoring import QUANTILE_LEVELS
from simulator.kinds.forecast.targets import Target
from simulator.results.layout import Layout, SeriesKey

COUNTRY = synthetic_country(regions=4)
HEADER = "forecast_date,target,target_end_date,location,type,quantile,value"


def rows(target="2 wk ahead inc death", location="GM10", levels=QUANTILE_LEVELS):
    start = f"2020-11-01,{target},2020-11-14,{location}"
    return [f"{start},point,NA,50", *(f"{start},quantile,{at:.3f},{100 * at:g}" for at in levels)]


def read(folder, *lines):
    path = folder / "2020-11-01-team-model.csv"
    path.write_text("\n".join(lines))
    return read_hub_forecasts([path], COUNTRY)


def test_a_covid_hubs_file_gives_what_can_be_compared(tmp_path):
    others = rows("2 wk ahead cum death") + rows(location="PL") + rows(location="GM", levels=[0.5])
    [(model, predictions)] = read(tmp_path, HEADER, *rows()[::-1], *others).items()
    [(target, quantiles)] = predictions.items()
    assert (model, target) == ("team-model", ("reported_deaths_7d", "01", 2, date(2020, 11, 14)))
    np.testing.assert_allclose(quantiles, 100 * np.array(QUANTILE_LEVELS))


@pytest.mark.parametrize("file_format", ["csv", "parquet"])
def test_an_export_reads_back(tmp_path, file_format):
    key = SeriesKey("reported_cases_7d", "01", "all")
    quantiles = np.add.outer(np.arange(23) / 8, 100 * np.arange(12)).astype(np.float32)
    path = tmp_path / f"ours.{file_format}"
    layout = Layout(date(2020, 10, 15), 12, (key,))
    path.write_bytes(b"".join(model_output(layout, {key: quantiles}, file_format)))
    found = read_hub_forecasts([path], COUNTRY)["ours"]
    assert len(found) == 2
    second = found[Target("reported_cases_7d", "01", 2, date(2020, 10, 24))]
    np.testing.assert_allclose(second, quantiles[:, 9], atol=0.006)


def test_a_region_key_is_never_a_formula():
    key = SeriesKey("icu", "=1+1", "all")
    layout = Layout(date(2020, 10, 17), 1, (key,))
    assert b",'=1+1," in b"".join(model_output(layout, {key: np.zeros((23, 1), np.float32)}, "csv"))


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        (["date,region,cases", "2020-01-01,01,3"], "a hub's forecast has the columns"),
        ([HEADER.replace("location", "place"), *rows()], "column location: the column is missing"),
        ([HEADER.replace("quantile", "level"), *rows()], "output_type_id: the column is missing"),
        ([HEADER, *rows(location="PL")], "nothing in it can be compared"),
        ([HEADER, rows()[1] + "x"], "row 2, column value"),
    ],
)
def test_refuses(tmp_path, lines, words):
    with pytest.raises(IngestError, match=words):
        read(tmp_path, *lines)
