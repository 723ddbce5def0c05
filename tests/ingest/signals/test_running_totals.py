import numpy as np
import pytest

from tests.ingest.helpers import notes, series, settled, values

HEADER = "date,region,cases\n"
RULE = {"dataset.yaml": "files: {cases.csv: {cumulative: true}}"}


@pytest.mark.parametrize(
    ("totals", "expected"),
    [
        ([100, 200, 199, 400], [100, 100, -1, 201]),
        ([9000, 9100, 9200], [None, 100, 100]),
        ([10, "", 30, 40, ""], [10, 10, 10, 10, None]),
    ],
    ids=["a correction", "a backlog at the start", "gaps"],
)
def test_totals_become_rises(load, totals, expected):
    assert values(load(RULE | {"cases.csv": HEADER + series(totals)}).dataset, "cases") == expected


def test_a_region_that_joins_later_had_none_before(load):
    text = HEADER + series([1, 2, 3]) + series([4], "2026-01-05", lead="B")
    assert values(load(RULE | {"cases.csv": text}).dataset, "cases", "B") == [0, 0, 4]


def test_months_and_revisions(load):
    text = """date,region,as_of,cases
2026-01,A,2026-02-02,10
2026-02,A,2026-03-02,30
2026-03,A,2026-04-02,60
2026-02,A,2026-04-09,35
"""
    assert values(load(RULE | {"cases.csv": text}).dataset, "cases") == [None, 20, 25, 30, 25]


def test_a_correction_continues_the_totals_under_any_name(load):
    base = load(RULE | {"cases.csv": HEADER + series([100, 200, 300])}).dataset
    patched = load({"today.csv": HEADER + series([450], "2026-01-06")}, base).dataset
    assert values(patched, "cases") == [100, 100, 100, 150]
    whole = load({"cases.csv": HEADER + series([100, 210, 300, 450, 500])}, patched).dataset
    assert values(whole, "cases") == [100, 110, 90, 150, 50]


def test_totals_may_continue_a_daily_table(load):
    base = load({"cases.csv": HEADER + series([100, 100])}).dataset
    patched = load(RULE | {"cases.csv": HEADER + series([350], "2026-01-05")}, base).dataset
    assert values(patched, "cases") == [100, 100, 150]


def test_a_correction_cannot_continue_what_began_with_a_backlog(load):
    base = load(RULE | {"cases.csv": HEADER + series([9000, 9100, 9200])}).dataset
    alone = load({"cases.csv": HEADER + series([9350], "2026-01-06")}, base)
    assert values(alone.dataset, "cases") == [None, 100, 100, None]
    assert "include the totals of the date before" in notes(alone, "warning")
    overlapping = load({"cases.csv": HEADER + series([9200, 9350], "2026-01-05")}, base).dataset
    assert values(overlapping, "cases") == [None, 100, 100, 150]


def test_evident_totals_are_refused_with_the_line_that_reads_them(load, refusal):
    totals = [100 * day for day in range(1, 36)]
    totals[20] = totals[19] - 1
    _, imported = settled(load, refusal, {"cases.csv": HEADER + series(totals)})
    assert sum(values(imported.dataset, "cases")) == 3500


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("shape", ["steady", "growing", "wave", "rare"])
def test_totals_never_pass_in_silence_and_counts_always_do(load, seed, shape):
    days = np.arange(45)
    mean = {
        "steady": np.full(45, 300),
        "growing": 200 * np.exp(0.12 * days),
        "wave": 900 * np.exp(-(((days - 25) / 9) ** 2)),
        "rare": np.full(45, 0.7),
    }[shape]
    counts = np.random.default_rng(seed).poisson(mean)
    assert load({"cases.csv": HEADER + series(counts)}).dataset.warnings == ()
    try:
        [said] = load({"cases.csv": HEADER + series(counts.cumsum())}).dataset.warnings
    except ValueError as error:
        said = str(error)
    assert "cumulative: true" in said


def rises(mean, length):
    return np.random.default_rng(0).poisson(mean, length).cumsum()


@pytest.mark.parametrize(
    "regions",
    [
        pytest.param([250 + rises(20 * np.exp(0.08 * np.arange(40)), 40)], id="growing"),
        pytest.param([(900 * 1.05 ** np.arange(30)).round()] * 2, id="growing without noise"),
        pytest.param([5000 + rises(50, 10)], id="short"),
        pytest.param([np.tile(rises(80, 52), 2)], id="by season"),
        pytest.param([30 + rises(0.1, 60)], id="rare"),
        pytest.param([rises(100, 60) - 900 * (np.arange(60) > 30)], id="much corrected"),
        pytest.param([rises(100, 60), np.diff(rises(100, 61))], id="in one region"),
    ],
)
def test_odd_totals_do_not_pass_in_silence(load, regions):
    rows = "".join(series(own, lead=f"R{index}") for index, own in enumerate(regions))
    [warning] = load({"cases.csv": HEADER + rows}).dataset.warnings
    assert "cumulative: true" in warning


@pytest.mark.parametrize(
    ("totals", "expected"),
    [
        ([50, 100, 150, 200, 30, 80], [50, 50, 50, 50, 30, 50]),
        ([50, 100, 150, 0, 250, 300], [50, 50, 50, -150, 250, 50]),
    ],
    ids=["a new season", "a slip"],
)
def test_totals_may_begin_anew(load, totals, expected):
    assert values(load(RULE | {"cases.csv": HEADER + series(totals)}).dataset, "cases") == expected


def test_a_correction_that_ends_early_says_that_later_totals_move(load):
    base = load(RULE | {"cases.csv": HEADER + series([100, 200, 390, 400, 500])}).dataset
    alone = load({"cases.csv": HEADER + series([300], "2026-01-05")}, base)
    assert values(alone.dataset, "cases") == [100, 100, 100, 10, 100]
    assert "A's on 2026-01-05; later periods keep their counts" in notes(alone, "warning")
    with_next = load({"cases.csv": HEADER + series([300, 400], "2026-01-05")}, base)
    assert values(with_next.dataset, "cases") == [100] * 5
    assert not notes(with_next, "warning")


def test_counts_that_are_declared_totals_do_not_pass_in_silence(load):
    counts = np.random.default_rng(0).poisson(300, 30)
    warnings = load(RULE | {"cases.csv": HEADER + series(counts)}).dataset.warnings
    assert any("cumulative: false" in warning for warning in warnings)


@pytest.mark.parametrize(
    ("numbers", "is_doubted"),
    [([900, 1010, 1090, 1200, 1330], True), ([900, 1010, 850, 1200, 990], False)],
)
def test_a_few_rising_numbers_are_doubted_if_they_are_called_totals(load, numbers, is_doubted):
    warnings = load({"x.csv": "date,region,total_flu\n" + series(numbers)}).dataset.warnings
    assert any("cumulative: true" in warning for warning in warnings) == is_doubted
