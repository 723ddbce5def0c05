"""Matrices of trips and contacts, with and without labels."""

import numpy as np
import pytest

from tests.ingest.helpers import joined, settled, skipped, table, workbook

PEOPLE = {
    "population.csv": "region,name,0-19,20+\n01,Alder,500,1500\n02,Birch,500,1500\n",
}
BANDS = np.arange(256).reshape(16, 16) / 64


@pytest.mark.parametrize("corner", ["origin", ""])
def test_labelled_matrices(load, corner):
    files = {
        "commuters.csv": f"{corner},02,01\n01,120,\n02,0,80\n",
        "contacts_home.csv": f"{corner and 'age_group'},20+,0-19\n0-19,2.1,1.9\n20+,1.7,0.8\n",
    }
    dataset = load(PEOPLE | files).dataset
    assert table(dataset, "mobility") == [("work", "01", "02", 120), ("work", "02", "01", 80)]
    assert dataset.contacts.locations == ("home",)
    assert dataset.contacts.baseline.tolist() == [[[1.9, 2.1], [0.8, 1.7]]]


def test_contacts_at_work_are_no_commuters(load, refusal):
    files = {
        f"contacts_matrix_{name}.csv": f"0.1,0.4\n0.2,{len(name)}\n" for name in ("work", "all")
    }
    imported = load(PEOPLE | files)
    assert (imported.dataset.mobility, imported.dataset.contacts.locations) == ({}, ("work",))
    assert list(skipped(imported)) == ["contacts_matrix_all.csv"]
    three = {"contacts_matrix_work.csv": "1,2,3\n" * 3}
    assert "a contact matrix of 3 rows" in refusal(PEOPLE | three).message


@pytest.mark.parametrize("text", ['"1","2"\n"3","4"\n', "Contacts, at home\n\n1,2\n3,4\n"])
def test_quotes_and_titles_around_a_matrix(load, text):
    contacts = load(PEOPLE | {"contacts_home.csv": text}).dataset.contacts
    assert contacts.baseline.tolist() == [[[1, 2], [3, 4]]]


def test_a_mistyped_cell_does_not_cost_its_column(refusal):
    trips = "origin,01,02\n01,0,ca. 120\n02,80,0\n"
    assert "'ca. 120' is not a number" in refusal(PEOPLE | {"commuters.csv": trips}).message


def test_a_workbook_with_a_sheet_for_each_country(load, refusal):
    headings = joined([[f"X{number}" for number in range(1, 17)]])
    book = workbook(Kenya=headings + joined(BANDS), Mali=joined(BANDS + 1))
    _, imported = settled(load, refusal, {"MUestimates_school_1.xlsx": book})
    assert imported.dataset.contacts.locations == ("school",)
    assert imported.dataset.contacts.baseline[0].tolist() == BANDS.tolist()


def test_regrouping_keeps_the_number_of_contacts(load):
    people = np.arange(85, 0, -1) ** 2
    ages = [*map(str, range(84)), "84+"]
    files = {
        "age_distribution.csv": joined([("group_name", "value"), *zip(ages, people, strict=True)]),
        "contacts_matrix_home.csv": joined(BANDS),
    }
    banded, coarse = load(files).dataset, load(files, age_groups=["0-19", "20-64", "65+"]).dataset
    assert banded.contacts.baseline[0].tolist() == BANDS.tolist()
    everyones = [(each.population @ each.contacts.baseline[0]).sum() for each in (banded, coarse)]
    assert everyones[1] == pytest.approx(everyones[0], rel=1e-8)
