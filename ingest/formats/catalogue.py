"""Every format that an import tries, in order."""

from ingest.building.offers import Offer
from ingest.formats import geojson, italy, jhu, memilio, own
from ingest.germany import census, divi, employment_agency, forecast_hub, rki
from ingest.reading.sheet import Sheet

_FORMATS = (geojson, own, rki, divi, forecast_hub, jhu, italy, census, employment_agency, memilio)


def offers_of(sheet: Sheet) -> list[Offer]:
    """What a file offers. A stray offers nothing; a broken table of ours is refused."""
    for module in _FORMATS:
        offers: list[Offer] = module.recognise(sheet)
        if offers:
            return offers
    if sheet.header_with("survey", "contacts") or sheet.header_with("country", "contacts"):
        sheet.report.skip(sheet.name, "a contact survey; `epigraph data derive contacts` takes it")
        return []
    own.refuse_if_meant_as_ours(sheet)
    sheet.report.skip(
        sheet.name, "not in a known format" if sheet.source.path.stat().st_size else "empty"
    )
    return []
