from playwright.sync_api import expect

from storage.catalogue import datasets


def add_dataset(service, name, dataset):
    with service.database.transaction() as connection:
        datasets.add_version(connection, name, dataset, {})


def chart(page, label):
    """The first chart of this name, once it is drawn."""
    element = page.get_by_role("img", name=label, exact=True).first
    expect(element.locator(".trace").first).to_be_attached()
    return element


def drawn(page, label, mode="lines"):
    """The values of a chart's lines, or of its markers."""
    traces = chart(page, label).evaluate("element => element.data")
    return [trace["y"] for trace in traces if trace.get("mode") == mode]


def percentile(service, job, p=50, **query):
    [series] = service.get(f"{job}/percentiles", p=p, **query)["series"]
    return series["percentiles"][str(p)]


def column(page, table, position):
    cells = page.get_by_role("table", name=table, exact=True).locator(f"td:nth-child({position})")
    expect(cells.first).to_be_visible()
    return cells.all_inner_texts()


def fits_the_window(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")
