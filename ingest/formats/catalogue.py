"""Every format that an import tries, in order."""

from ingest.formats import geojson, own
from ingest.offers import Offer
from ingest.reading.sheet import Sheet

_RECOGNISERS = (geojson.recognise, own.recognise)


def offers_of(sheet: Sheet) -> list[Offer]:
    """What a file offers. A stray offers nothing; a broken table of ours is refused."""
    for recognise in _RECOGNISERS:
        if offers := recognise(sheet):
            return offers
    own.refuse_if_meant_as_ours(sheet)
    sheet.report.skip(sheet.name, "not in a known format")
    return []
