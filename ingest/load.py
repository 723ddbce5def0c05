"""Files in, a validated dataset out."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import polars as pl

from ingest.building.ages import age_label, youngest_first
from ingest.building.build import with_table
from ingest.building.merge import merge
from ingest.building.offers import OWN, Offer, earlier_rows, take
from ingest.building.places import restore_zeros
from ingest.building.summary import summarise
from ingest.building.tables import LAYOUTS
from ingest.errors import IngestError
from ingest.formats import own
from ingest.formats.catalogue import offers_of
from ingest.formats.geojson import SHAPES
from ingest.germany import school_holidays
from ingest.options import ImportOptions
from ingest.reading.sheet import Sheet, sheets_of
from ingest.report import Report
from simulator.data.dataset import Dataset


@dataclass(frozen=True)
class Imported:
    dataset: Dataset
    report: Report


def load_dataset(
    paths: Sequence[Path], options: ImportOptions | None = None, base: Dataset | None = None
) -> Imported:
    """Read files, folders and archives as a whole dataset, or as corrections to `base`.

    The result does not depend on how the same data is spelled, ordered or packed.
    """
    options = options or ImportOptions()
    if base and chosen_ages(options) not in ((), base.age_groups):
        raise IngestError("a correction cannot change the age groups; import the whole dataset")
    report = Report()
    with sheets_of(paths, options, report) as sheets:
        offers = [offer for sheet in sheets for offer in offers_of(sheet)]
        ages = (
            base.age_groups if base else chosen_ages(options) or _ages_of_contacts(sheets, offers)
        )
        dataset = Dataset((), ages, np.zeros((0, 0)))
        for table in LAYOUTS:
            if table == "holidays" and _wants_calendar(offers, options, report, base):
                offers.append(school_holidays.offer(options.holiday_years, report))
            new = take(table, _wanted(offers, table, base), dataset, report)
            if table == "regions" and new.height:
                new = _with_whole_keys(new, sheets, offers, base)
            old = earlier_rows(table, base)
            dataset = with_table(dataset, table, merge(table, old, new, dataset, report), report)
        if options.population_date is None:
            dataset = _with_population_of_the_time(dataset, offers, report)
    summarise(dataset, [sheet.name for sheet in sheets], report)
    if not report.read:
        raise IngestError(f"nothing could be imported{report.why_skipped()}")
    return Imported(dataset, report)


def chosen_ages(options: ImportOptions) -> tuple[str, ...]:
    """The option `age_groups` in the dataset's spelling and order."""
    try:
        return youngest_first([age_label(label) for label in options.age_groups or ()])
    except ValueError as error:
        raise IngestError(f"the option age_groups: {error}") from error


def _ages_of_contacts(sheets: list[Sheet], offers: list[Offer]) -> tuple[str, ...]:
    """Where the population is a publisher's, a contacts table says what to regroup it to."""
    files = {offer.table: offer.file for offer in offers if offer.format is OWN}
    if "population" in files or "contacts" not in files:
        return ()
    return own.contact_ages(next(sheet for sheet in sheets if sheet.name == files["contacts"]))


def _wants_calendar(
    offers: list[Offer], options: ImportOptions, report: Report, base: Dataset | None
) -> bool:
    """Holidays are added when asked for, and to a new dataset made from publishers' files."""
    if any(offer.table == "holidays" for offer in offers):
        return False
    from_publishers = any(entry.format not in (OWN.name, SHAPES.name) for entry in report.read)
    return options.holiday_years is not None or (base is None and from_publishers)


def _with_population_of_the_time(dataset: Dataset, offers: list[Offer], report: Report) -> Dataset:
    """Read a publisher's population again, now that it can see when the observations begin."""
    files = {entry.file for entry in report.read if entry.table == "population"}
    counts = [offer for offer in offers if offer.file in files and offer.format is not OWN]
    rows = take("population", counts, dataset, Report())
    return with_table(dataset, "population", rows, report) if rows.height else dataset


def _wanted(offers: list[Offer], table: str, base: Dataset | None) -> list[Offer]:
    """A dataset's list of regions changes only through a regions table, not as a side effect."""
    if base and table == "regions":
        return [offer for offer in offers if offer.format is OWN]
    return offers


def _with_whole_keys(
    regions: pl.DataFrame, sheets: list[Sheet], offers: list[Offer], base: Dataset | None
) -> pl.DataFrame:
    own_files = {offer.file for offer in offers if offer.format is OWN}
    spellings = set(base.places if base else ())
    if base is None and regions["region"].str.contains(r"^[1-9][0-9.]*$").all():
        spellings.update(*(own.key_spellings(sheet) for sheet in sheets if sheet.name in own_files))
    options, report = sheets[0].options, sheets[0].report
    return restore_zeros(regions, spellings, options.key_width, regions["file"][0], report)
