"""Signing in, writing a scenario, and following its job, in a browser."""

import re

from playwright.sync_api import expect

from epigraph.remote.routes import Remote
from tests.api.web.support import chart, column
from tests.support.harness import ADMIN_KEY


def heading(page):
    return page.get_by_role("heading", level=1)


def test_it_asks_for_the_key_once(service, page):
    page.goto(f"/#{service.submit().removeprefix('/v1')}")
    expect(page.get_by_label("API key")).to_be_focused()
    page.keyboard.type("wrong\n")
    expect(page.get_by_role("alert")).to_contain_text("unknown or has been revoked")
    page.get_by_label("API key").fill(ADMIN_KEY)
    page.keyboard.press("Enter")
    expect(heading(page)).to_have_text("Six counties")
    page.reload()
    expect(heading(page)).to_have_text("Six counties")
    page.get_by_role("button", name="Sign out").click()
    page.reload()
    expect(heading(page)).to_have_text("Sign in")


def test_the_link_signs_in_once_and_no_address_holds_the_key(service, page):
    with Remote(str(service.api.base_url), ADMIN_KEY) as remote:
        link = remote.page_link()
    addresses = [link]
    page.on("request", lambda request: addresses.append(request.url))
    page.goto(link)
    expect(page.get_by_text("No jobs yet")).to_be_visible()
    assert page.url.endswith("/#/jobs")
    assert not any(ADMIN_KEY in address for address in addresses)
    page.get_by_role("button", name="Sign out").click()
    page.goto(link)
    expect(page.get_by_role("alert")).to_contain_text("used already")


def test_an_example_is_corrected_submitted_and_followed(service, page, visit):
    visit("/new")
    verdict, text = page.get_by_role("status"), page.get_by_label("Scenario")
    expect(verdict).to_contain_text("Ready to submit")
    page.get_by_label("Or start from").select_option("kuehn-2020/autumn-2020")
    expect(page.locator(".wrong")).to_contain_text("dataset: germany")
    page.get_by_label("Dataset").select_option("country")
    expect(text).to_have_value(re.compile("dataset: country"))
    smaller = text.input_value().replace("runs: 1000", "runs: 32")

    text.fill(smaller.replace("2020-10-31", "2020-09-30"))
    expect(verdict).to_contain_text("interventions[0].end: lies before the start")
    page.get_by_role("button", name="Submit").click()
    expect(text).to_be_focused()
    selected = text.evaluate("area => area.value.slice(area.selectionStart, area.selectionEnd)")
    assert selected.strip() == "end: '2020-09-30'"
    assert service.count("jobs") == 0

    text.fill(smaller)
    page.get_by_role("button", name="Submit").dblclick()
    expect(page.get_by_text("0 of 32")).to_be_visible()
    service.work(tasks=1)
    expect(page.get_by_text("16 of 32")).to_be_visible()
    service.work()
    expect(chart(page, "Cases in 7 days per 100,000, Whole country")).to_contain_text("November")
    assert service.count("jobs") == 1


def test_a_copy_with_variants_is_submitted_and_the_list_is_live(service, page, visit):
    visit(service.submit(runs=32))
    page.get_by_role("button", name="Cancel job").click()
    expect(page.get_by_text("Cancelled")).to_be_visible()
    page.get_by_role("link", name="Edit a copy").click()
    text = page.get_by_label("Scenario")
    expect(text).to_have_value(re.compile("dataset: country\nstart: after_data"))
    text.fill(text.input_value() + "variants: [{name: A}, {name: B, set: {days: 5}}]")
    page.get_by_role("button", name="Submit").click()
    assert column(page, "Compared jobs", 1) == ["A", "B"]
    page.get_by_role("link", name="Jobs", exact=True).click()
    assert sorted(column(page, "Jobs", 2)) == ["A", "B", "Six counties"]
    service.work(tasks=1)
    expect(page.get_by_text("16 of 32")).to_be_visible()
    service.work()
    expect(page.get_by_text("Succeeded")).to_have_count(2)


def test_what_does_not_exist_is_explained(page, visit):
    visit("/jobs/nothing")
    expect(page.get_by_role("alert")).to_contain_text("There is nothing with this id")


def test_the_docs_need_no_other_host(page):
    page.goto("/docs")
    page.get_by_text("List Jobs").click()
    expect(page.get_by_role("button", name="Try it out")).to_be_visible()
