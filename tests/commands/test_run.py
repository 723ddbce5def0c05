"""Computing without a server. That it equals the service is tested with the client commands."""

import csv
import shutil
from datetime import date

import numpy as np
import pytest

from epigraph import local
from epigraph.errors import EpigraphError
from epigraph.percentiles_csv import write_percentiles
from simulator.errors import SimulationError
from simulator.jobs import prepare
from simulator.kinds import parse_scenario
from simulator.results import Layout, SeriesKey
from simulator.statistics import STANDARD_PERCENTILES
from storage import plan
from tests.support.country import TOWN


def quietly(*_):
    pass


@pytest.fixture
def many_chunks(kernel, monkeypatch):
    monkeypatch.setattr(plan, "CHUNK_VALUES", 1)
    monkeypatch.setattr(local, "SECONDS_WORTH_A_PROCESS", 1e-9)


@pytest.mark.parametrize("workers", [1, 2])
def test_chunks_on_disk_give_numpy_s_percentiles(many_chunks, tmp_path, workers):
    scenario = parse_scenario(TOWN | {"runs": 75})
    with local.simulate_to_disk(scenario, None, tmp_path, workers, quietly) as ensemble:
        found = np.concatenate([values for _, values in ensemble.percentiles(quietly)])
        scalars = ensemble.scalars()
    whole = prepare(scenario, None).run(range(75))
    expected = np.percentile(whole.series.astype(float), STANDARD_PERCENTILES, axis=-1)
    np.testing.assert_allclose(found, np.moveaxis(expected, 0, -1), rtol=1e-7)
    np.testing.assert_equal(scalars, dict(whole.scalars))
    assert list(tmp_path.iterdir()) == []


def test_a_run_that_fails_in_another_process_is_reported(many_chunks, tmp_path):
    scenario = parse_scenario(TOWN | {"runs": 75, "parameters": {"latent_days": 1e-9}})
    with (
        pytest.raises(SimulationError, match="run 0"),
        local.simulate_to_disk(scenario, None, tmp_path, 2, quietly),
    ):
        pass
    assert list(tmp_path.iterdir()) == []


def test_a_full_disk_is_noticed_beforehand(tmp_path, monkeypatch):
    usage = shutil.disk_usage(tmp_path)._replace(free=1000)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    with (
        pytest.raises(EpigraphError, match="fewer runs"),
        local.simulate_to_disk(parse_scenario(TOWN), None, tmp_path, 1, quietly),
    ):
        pass


def test_text_never_becomes_a_formula(tmp_path):
    formulas = ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "\tx", "'=1"]
    harmless = ["01001", "80+", 'a,"b"']
    keys = tuple(SeriesKey(text, text, text) for text in formulas + harmless)
    values = np.full((len(keys), 1, 5), -0.5, dtype=np.float32)
    values[-1] = np.nan
    path = tmp_path / "percentiles.csv"
    write_percentiles(path, Layout(date(2020, 1, 1), 1, keys), [(keys, values)])
    with path.open(newline="") as file:
        rows = [row for row in csv.DictReader(file) if row["percentile"] == "50"]
    for column in SeriesKey._fields:
        assert [row[column] for row in rows] == [f"'{text}" for text in formulas] + harmless
    assert (rows[0]["value"], rows[-1]["value"]) == ("-0.5", "")
