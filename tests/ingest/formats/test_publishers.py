"""Publishers' formats, on small look-alikes."""

import numpy as np
import pytest

from tests.ingest import samples
from tests.ingest.helpers import contents, notes, skipped, table, workbook, zipped
from tests.ingest.samples import COUNTRY, PUBLISHED, RKI, TABLES

WITHOUT_EISENACH = {
    name: "".join(line for line in text.splitlines(True) if not line.startswith("16056"))
    for name, text in COUNTRY.items()
}
STATES = {"s.csv": "region,name,population\n01,Schleswig-Holstein,9\n11,Berlin,9\n16,Thüringen,9\n"}


def sample(name):
    text, others = PUBLISHED[name]
    return {name: text} | others


def test_rki_cases_and_deaths(load):
    imported = load(COUNTRY | {"download": RKI})
    assert table(imported.dataset, "cases") == [
        ("2020-10-03", "01001", "15-34", 5),
        ("2020-10-14", "11000", "80+", 12),
        ("2020-10-15", "16056", "0-4", 4),
        ("2020-10-15", "16063", "0-4", 8),
    ]
    assert table(imported.dataset, "deaths") == [("2020-10-14", "11000", "80+", 3)]
    assert "9 cases of unknown age" in notes(imported, "dropped")
    assert "2 of Berlin's 12 districts into 11000" in notes(imported, "merged")
    assert "deaths are dated by the report of the case" in notes(imported, "warning")


def test_rki_before_it_had_flags(load):
    imported = load(COUNTRY | {"rki.csv": samples.RKI_MARCH})
    assert imported.dataset.cases.value.tolist() == [2, 7]
    assert "1 cases without a county" in notes(imported, "dropped")


def test_eisenach_follows_the_dataset(load):
    merged = load(WITHOUT_EISENACH | {"rki.csv": RKI, "2020-04-25.csv": samples.DIVI_UNDATED})
    assert table(merged.dataset, "cases")[-1] == ("2020-10-15", "16063", "0-4", 12)
    assert table(merged.dataset, "icu")[-1] == ("2020-04-25", "16063", 7)
    apart = load(sample("rki-2021.csv")).dataset
    people = apart.population[4:].sum(axis=1)
    assert [row[1] for row in table(apart, "cases")] == ["01001", "16056", "16063"]
    assert apart.cases.value[1:] == pytest.approx(10 * people / people.sum())


def test_rki_keys_that_a_spreadsheet_took_for_numbers(load):
    numbers = samples.RKI_400_COUNTIES.replace("1001,", "1001.0,").replace("16063,", '"16,063",')
    assert contents(load(COUNTRY | {"x": numbers}).dataset) == contents(
        load(sample("rki-2021.csv")).dataset
    )


def test_rki_follows_the_datasets_regions_and_ages(load):
    assert table(load(STATES | {"rki.csv": RKI}).dataset, "cases") == [
        ("2020-10-03", "01", "all", 5),
        ("2020-10-14", "11", "all", 12),
        ("2020-10-15", "16", "all", 12),
    ]


@pytest.mark.parametrize(
    ("old", "new", "row", "words"),
    [
        ("16056", "99056", 8, "unknown region '99056'"),
        (",1,-9,", ",2,-9,", 3, "not -9, -1, 0 or 1"),
        ("2020/10/15,16063", "2020/13/15,16063", 9, "month 13"),
        ("Meldedatum", "Datum", 1, "missing"),
    ],
)
def test_a_damaged_rki_file_is_refused(refusal, old, new, row, words):
    error = refusal(COUNTRY | {"rki.csv": RKI.replace(old, new)})
    assert (error.file, error.row) == ("rki.csv", row)
    assert words in error.message


def test_of_several_releases_the_latest_counts(load):
    excerpt = "".join(RKI.splitlines(True)[n] for n in (0, 7))
    files = {"a.csv": samples.RKI_MARCH, "b.zip": zipped({"b.csv": RKI}), "c.csv": excerpt}
    imported = load(COUNTRY | files)
    assert table(imported.dataset, "cases") == table(
        load(sample("RKI_COVID19.csv")).dataset, "cases"
    )
    assert all("b.zip/b.csv is later" in skipped(imported)[name] for name in ("a.csv", "c.csv"))


def test_sources_of_one_table_never_add_up(load, clean):
    files = COUNTRY | {"rki.csv": RKI, "cases.csv": samples.HUB, "deaths.csv": samples.HUB + "\n"}
    imported = load(files)
    assert imported.dataset.cases.value.sum() == 29
    assert imported.dataset.deaths.value.sum() == 1228
    assert "rki.csv is the better source" in skipped(imported)["cases.csv"]
    assert contents(load(TABLES | {"rki.csv": RKI}).dataset) == contents(clean)


def test_a_new_release_replaces_the_old_one_in_a_patch(load):
    base = load(sample("RKI_COVID19.csv")).dataset
    moved = RKI.replace("A00-A04,M,8,0,2020/10/15", "A00-A04,M,8,0,2020/10/16")
    patched = load({"rki.csv": moved}, base).dataset
    assert patched.cases.value.sum() == base.cases.value.sum()
    assert table(patched, "cases")[-1] == ("2020-10-16", "16063", "0-4", 8)


def test_a_coarser_source_only_extends_a_dataset(load, clean):
    later = samples.HUB + "2020-10-15,GM02,Bavaria,77\n"
    patched = load({"cases.csv": later}, clean).dataset
    assert table(patched, "cases") == [*table(clean, "cases"), ("2020-10-15", "09", 77)]


def test_divi_reports_and_the_states_fill_in_for_each_other(load):
    files = {
        "DIVI_2020-04-25.csv": samples.DIVI_UNDATED,
        "DIVI_2020-04-26.csv": samples.DIVI_UNDATED,
        "report.csv": samples.DIVI_DATED,
        "states.csv": samples.DIVI_STATES,
    }
    rows = table(load(COUNTRY | files).dataset, "icu")
    assert rows[0] == ("2020-04-25", "01001", 0)
    assert rows[5:] == [
        ("2020-04-26", "16063", 4),
        ("2020-10-20", "01002", 6),
        ("2020-10-20", "11000", 101),
        ("2020-10-21", "01", 12),
    ]


def test_a_divi_report_needs_a_date(refusal):
    assert (
        "date in the file's name" in refusal(COUNTRY | {"divi.csv": samples.DIVI_UNDATED}).message
    )


def test_the_hubs_codes_are_not_state_keys(load):
    assert table(load(sample("truth-cases.csv")).dataset, "cases") == [
        ("2020-10-13", "01", 30),
        ("2020-10-13", "09", 1200),
        ("2020-10-14", "11", -2),
    ]


def test_the_hubs_running_totals(load):
    totals = samples.HUB + "2020-10-14,GM10,Schleswig-Holstein,42\n"
    dataset = load(COUNTRY | {"truth-Cumulative Deaths.csv": totals}).dataset
    assert ("2020-10-14", "01", 12) in table(dataset, "deaths")


def test_an_option_says_what_a_name_does_not(load, refusal):
    files = COUNTRY | {"truth.csv": samples.HUB}
    assert "option contents" in refusal(files).message
    assert load(files, contents={"truth.csv": "deaths"}).dataset.deaths.value.sum() == 1228
    assert skipped(load(files, contents={"truth.csv": "skip"})) == {"truth.csv": "as asked"}


def test_jhu_by_country(load):
    cases = load(sample("confirmed_global.csv")).dataset.cases
    assert str(cases.first_date) == "2020-03-11"
    assert cases.value.reshape(3, 3).T.tolist() == [[1, 2, 5], [10, 15, -1], [0, 100, 1200]]


def test_jhu_by_province_or_for_a_whole_country(load, refusal):
    series = {"deaths_global.csv": samples.JHU}
    provinces = {"r.csv": "region,name,population\nAB,Alberta,3\nYT,Yukon,1\n"}
    assert load(provinces | series).dataset.deaths.value.tolist() == [0, 1, 2, 0, 3, 2]
    halves = {"r.csv": "region,name,population\nE,East,3\nW,West,1\n"} | series
    assert "option country" in refusal(halves).message
    assert load(halves, country="denmark").dataset.deaths.value[:2].tolist() == [7.5, 2.5]


def test_italy_follows_the_datasets_regions(load):
    dataset = load(sample("regioni.csv")).dataset
    assert dataset.cases.value.tolist() == [1100, 7, 60, 7]
    assert dataset.deaths.value.tolist() == [5, 0, 4, 1]
    assert dataset.icu.value.tolist() == [20, 1, 26, 5]
    people = {"p.csv": "region,population\n3,9\nP.A. Bolzano,8\n22,7\n"}
    apart = load(people | {"regioni.csv": samples.ITALY}).dataset
    assert (apart.region_keys, apart.icu.value[3:].tolist()) == (("03", "21", "22"), [26, 2, 3])


def test_one_more_day_of_running_totals_is_not_counted_twice(load):
    header, *rows = samples.ITALY.splitlines(keepends=True)
    first = load(samples.ITALIAN_REGIONS | {"12.csv": header + "".join(rows[:3])}).dataset
    both = load({"13.csv": header + "".join(rows[3:])}, first).dataset
    assert contents(both) == contents(load(sample("regioni.csv")).dataset)


def test_jhus_counties_add_up_to_their_state(load):
    series = (
        "iso2,Admin2,Province_State,Country_Region,Combined_Key,3/1/20,3/2/20\n"
        "US,Kent,Delaware,US,Kent DE,1,4\nUS,Sussex,Delaware,US,Sussex DE,2,3\n"
    )
    files = {"r.csv": "region,name,population\nDE,Delaware,9\n", "confirmed_US.csv": series}
    assert load(files).dataset.cases.value.tolist() == [3, 4]


def test_italy_is_not_taken_for_german_states(load):
    states = {"s.csv": "region,name,population\n03,Niedersachsen,9\n04,Bremen,9\n"}
    imported = load(states | {"regioni.csv": samples.ITALY})
    assert imported.dataset.cases is None
    assert "regioni.csv" in skipped(imported)


def test_destatis_gives_regions_and_population(load):
    files = {"table.csv": samples.DESTATIS.encode("cp1252")}
    dataset = load(files, age_groups=["0-14", "15+"], population_date="2020-01-01").dataset
    assert table(dataset, "regions")[1] == ("09162", "München, kreisfreie Stadt", "09", "Bayern")
    assert dataset.population.tolist() == [[210, 4180], [810, 10160]]
    split = load(files)
    assert split.dataset.population.sum(axis=1) == pytest.approx([4396, 10976])
    assert "75+ are split" in notes(split, "assumed")


def test_eurostat_counts_nobody_twice(load):
    files, ages = sample("demo_r_pjangrp3.tsv"), ["0-4", "5-84", "85+"]
    assert load(files, age_groups=ages).dataset.population.tolist() == [[101, 1502, 72]] * 2
    files["regions.csv"] = "region,name\nDK011,Byen København\n"
    earlier = load(files, age_groups=ages, population_date="2019-06-01").dataset
    assert earlier.population.tolist() == [[100, 1500, 70]]


def test_the_population_is_that_of_the_observations_in_the_ages_of_the_contacts(load):
    contacts = "location,bound,age_group,contact_age_group,contacts\nhome,baseline,0+,0+,3\n"
    files = {"contacts.csv": contacts, "icu.csv": "date,region,icu\n2020-03-01,01001,1\n"}
    imported = load(sample("demo_r_pjangrp3.tsv") | files)
    assert imported.dataset.population.tolist() == [[1670], [1670]]
    assert notes(imported, "chosen").count("the population on") == 1


def test_county_shapes_give_regions_without_their_water(load):
    assert table(load(sample("kreise.geojson")).dataset, "regions") == [
        ("01001", "Flensburg", "01", "Schleswig-Holstein", 54.8, 9.4),
        ("09162", "München (Stadt)", "09", "Bayern", 48.1, 11.5),
        ("09184", "München (Landkreis)", "09", "Bayern", 48.1, 11.9),
    ]


def test_memilio_matrices(load):
    other = samples.MATRIX.replace("0.0625", "9")
    files = {
        "baseline_school_pf_eig.txt": samples.MATRIX,
        "baseline_school_prem.txt": other,
        "minimum_school.txt": samples.MATRIX,
        "twitter_scaled.txt": other,
    }
    imported = load(COUNTRY | files)
    dataset = imported.dataset
    assert dataset.contacts.baseline.tolist() == [(np.arange(36).reshape(6, 6) / 16).tolist()]
    assert (dataset.contacts.minimum == dataset.contacts.baseline).all()
    assert table(dataset, "mobility")[0] == ("leisure", "01001", "01002", 9)
    assert list(skipped(imported)) == ["baseline_school_prem.txt"]


def test_a_matrix_must_be_named_and_fit(load, refusal):
    files = COUNTRY | {"m.txt": samples.MATRIX}
    assert "option contents" in skipped(load(files))["m.txt"]
    assert list(load(files, contents={"m.txt": "work"}).dataset.mobility) == ["work"]
    assert "2 rows" in refusal(COUNTRY | {"commuters.txt": "0 1\n1 0\n"}).message
    assert refusal(COUNTRY | {"baseline_home.txt": samples.MATRIX[:-8]}).row == 6


def test_a_commuter_workbook(load):
    inbound = samples.COMMUTERS.replace("Wohnort,,Arbeitsort", "Arbeitsort,,Wohnort")
    files = COUNTRY | {"krpend.xlsx": workbook(Ein=inbound, Aus=samples.COMMUTERS)}
    assert table(load(files).dataset, "mobility") == [
        ("work", "01001", "01002", 1690),
        ("work", "01001", "09162", 50 * 0.2),
        ("work", "16056", "16063", 300),
    ]
    assert load(files, scale_commuters=False).report.tables["mobility.work"].total == 2040


def test_a_workbook_replaces_all_trips_to_work_from_its_counties(load, clean):
    only_to_munich = samples.COMMUTERS.replace(",,01002,Kiel,1690,400\n", "")
    pairs = [row[1:3] for row in table(load({"ba.csv": only_to_munich}, clean).dataset, "mobility")]
    assert ("01001", "01002") not in pairs
    assert {("01001", "09162"), ("01002", "01001"), ("11000", "09162")} <= set(pairs)


def test_school_holidays(load):
    assert load(COUNTRY).dataset.holidays == ()
    rows = table(load(COUNTRY, holiday_years=[2020]).dataset, "holidays")
    assert {("01", "2020-10-05", "2020-10-17"), ("09", "2020-07-27", "2020-09-07")} <= set(rows)
    assert set(rows) < set(table(load(sample("RKI_COVID19.csv")).dataset, "holidays"))
