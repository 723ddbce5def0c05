"""What a report says, fetched through the API."""

from dataclasses import dataclass
from datetime import datetime

from epigraph.remote import Document, Remote

METRICS = {
    "incidence_7d": "New cases in 7 days per 100,000",
    "infected": "Symptomatic, not in hospital",
    "hospitalized": "In hospital",
    "icu": "In intensive care",
    "new_deaths": "Deaths a day",
    "dead": "Deaths so far",
}
METRIC_BY_AGE = "incidence_7d"
MEDIAN = "50"


@dataclass(frozen=True)
class Results:
    job: Document
    dataset: Document
    dates: list[str]
    country: list[Document]
    """A series for each of `METRICS`."""
    by_age: list[Document]

    @property
    def title(self) -> str:
        return str(self.job["name"])

    @property
    def description(self) -> str:
        started, finished = (
            datetime.fromisoformat(self.job[moment]) for moment in ("created_at", "finished_at")
        )
        return (
            f"{self.job['runs_total']:,} runs of {self.dataset['summary']['regions']:,} regions "
            f"over {len(self.dates)} days, in {(finished - started).total_seconds():.1f} s "
            "from submission to percentiles."
        )

    @property
    def headings(self) -> list[str]:
        labels = self.country[0]["percentiles"]
        return [f"On {self.dates[-1]}", *("Median" if p == MEDIAN else f"{p} %" for p in labels)]

    def rows(self) -> list[list[str]]:
        return [
            [METRICS[series["metric"]], *(f"{v[-1]:,.0f}" for v in series["percentiles"].values())]
            for series in self.country
        ]


def fetch_results(client: Remote, job: Document, dataset: Document) -> Results:
    country = client.percentiles(job["id"], metric=list(METRICS))
    by_age = []
    if len(age_groups := dataset["summary"]["age_groups"]) > 1:
        by_age = client.percentiles(job["id"], metric=METRIC_BY_AGE, age_group=age_groups)["series"]
    return Results(job, dataset, country["dates"], country["series"], by_age)
