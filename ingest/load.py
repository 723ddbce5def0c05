"""Files in, a validated dataset out."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory

from ingest.assembly import assembled, chosen_ages
from ingest.building.offers import Offer, earlier_rows
from ingest.building.summary import finished
from ingest.building.weekly import was_spread
from ingest.errors import IngestError, quoted
from ingest.formats import contact_matrices
from ingest.formats.catalogue import offers_of
from ingest.options import ImportOptions
from ingest.reading.files import Source, unpack
from ingest.reading.sheet import Sheet
from ingest.recipe.document import options_among
from ingest.recipe.doubts import Doubt
from ingest.recipe.memory import recipe_text, remembered, with_memory, with_remembered_rules
from ingest.recipe.rules import names_file
from ingest.recipe.settings import Settings, overlaid
from ingest.report import Report
from ingest.rows.age_labels import is_within
from ingest.signals.whole import total_among_regions
from simulator.data.dataset import Dataset


@dataclass(frozen=True)
class Imported:
    dataset: Dataset
    report: Report


@dataclass(frozen=True)
class Files:
    """Unpacked, and ready to be read with one set of options or another."""

    sources: list[Source]
    options: ImportOptions
    """Those of ``dataset.yaml``, and over them those that were given."""
    report: Report


def load_dataset(
    paths: Sequence[Path], options: ImportOptions | None = None, base: Dataset | None = None
) -> Imported:
    """Read files, folders and archives as a whole dataset, or as corrections to `base`.

    The result does not depend on how the same data is spelled, ordered or packed.
    """
    with unpacked(paths, options, base) as files:
        return read_files(files, base)


@contextmanager
def unpacked(
    paths: Sequence[Path], options: ImportOptions | None, base: Dataset | None
) -> Iterator[Files]:
    options = _amended(options_among(paths), options.given() if options else {})
    report = Report()
    with TemporaryDirectory(prefix="epigraph-import-") as scratch:
        sources = unpack(paths, Path(scratch), with_memory(options, remembered(base)), report)
        yield Files(sources, options, report)


def read_files(files: Files, base: Dataset | None) -> Imported:
    memory = remembered(base)
    options, sheets, offers, report = _recognised(files, base, memory)
    if base and chosen_ages(options) not in ((), base.age_groups):
        raise IngestError("a correction cannot change the age groups; import the whole dataset")
    dataset = assembled(sheets, offers, base, options, report)
    if not report.read:
        finished(dataset, base, [sheet.name for sheet in sheets], report)
        raise IngestError(f"nothing could be imported{report.why_skipped()}")
    if second_thoughts := _second_thoughts(dataset, base, options, report):
        earlier = files.report.model_copy(deep=True)
        for doubt in report.doubts:
            if doubt.file is None:
                earlier.doubt(doubt)
        return read_files(
            Files(files.sources, _amended(files.options, second_thoughts), earlier), base
        )
    _warn_of_idle_keys(files, dataset, report)
    lasting = _amended(files.options, {"total": options.total})
    if not dataset.has_population and not any(entry.table == "regions" for entry in report.read):
        lasting = _amended(
            lasting, {"other_regions": options.other_regions or (None if base else "add")}
        )
    headers = {offer.file: offer.view.header.cells for offer in offers if offer.view}
    dataset = replace(dataset, recipe=recipe_text(lasting, memory, headers))
    return Imported(finished(dataset, base, [sheet.name for sheet in sheets], report), report)


def _amended(options: ImportOptions, settings: Settings) -> ImportOptions:
    return ImportOptions(**overlaid(options.given(), settings))


def _recognised(
    files: Files, base: Dataset | None, memory: ImportOptions
) -> tuple[ImportOptions, list[Sheet], list[Offer], Report]:
    options = with_memory(files.options, memory)
    if base and files.options.period is None and not _is_weekly(base, options):
        options = options.model_copy(update={"period": None})
    while True:
        report = files.report.model_copy(deep=True)
        sheets = [Sheet(source, options, report) for source in files.sources]
        if memory.files:
            ruled = with_remembered_rules(options, memory, sheets)
            sheets = [Sheet(source, ruled, report) for source in files.sources]
        offers = offers_of(sheets, base.signals if base else ())
        # What is the whole country in one file is no region in any other.
        views = [offer.view for offer in offers if offer.view]
        totals = [key for view in views for key in view.rule.total or ()]
        if set(totals) <= set(options.total or ()):
            return options, sheets, offers, report
        totals = list(dict.fromkeys([*(options.total or ()), *totals]))
        options = options.model_copy(update={"total": totals})


def _is_weekly(base: Dataset, options: ImportOptions) -> bool:
    """Whether a remembered `period` still holds, or the tables have turned daily since."""
    tables = {name: earlier_rows(name, base) for name in ("cases", "deaths")}
    spread = [was_spread(rows, name) for name, rows in tables.items() if rows.height]
    return options.period == "daily" or any(spread) or not spread


def _second_thoughts(
    dataset: Dataset, base: Dataset | None, options: ImportOptions, report: Report
) -> Settings:
    """Options that the dataset shows to be needed, so that the files must be read again."""
    suspect = total_among_regions(dataset) if options.total is None else None
    if suspect:
        key, name = suspect.region.key, suspect.region.name
        keys = list(dict.fromkeys([key, name]))
        problem = f"{quoted(name)} equals all other regions together"
        choices: dict[str, Settings] = {
            "it is their total": {"total": keys},
            "it is a region": {"total": []},
        }
        if suspect.is_certain and base is None:
            report.doubt(Doubt(f"{problem}, so it is taken as their total, and no region", choices))
            return {"total": keys}
        report.doubt(Doubt(f"{problem}, so everything may count twice", choices))
    bands, ages = contact_matrices.FIVE_YEARS, dataset.age_groups
    is_banded = any(f"ages {bands[0]} to {bands[-1]};" in note.message for note in report.notes)
    is_finer = len(ages) > len(bands) and all(
        any(age == band or is_within(age, band) for band in bands) for age in ages
    )
    return (
        {"age_groups": bands} if is_banded and is_finer and not (base or options.age_groups) else {}
    )


def _warn_of_idle_keys(files: Files, dataset: Dataset, report: Report) -> None:
    """A mistyped name would otherwise leave its settings unused, and nobody would know."""
    names = [source.name for source in files.sources] + [entry.file for entry in report.skipped]
    for key in files.options.files:
        if not any(names_file(key, name) for name in names):
            report.note(
                "warning", None, f"dataset.yaml names {quoted(key)}, but there is no such file"
            )
    for name in files.options.signals.keys() - dataset.signals.keys():
        report.note("warning", None, f"dataset.yaml declares {quoted(name)}, but no file gives it")
