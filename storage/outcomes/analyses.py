"""What some jobs keep besides their runs: parcels and a calibration before, findings after."""

from collections.abc import Mapping
from uuid import UUID

from sqlalchemy import ColumnElement, Connection, Table, insert, select

from simulator.results.findings import Findings
from storage.database import Database
from storage.errors import NotFoundError
from storage.formats.arrays import decode_bytes, decode_document, encode_bytes, encode_document
from storage.outcomes.results import Store
from storage.schema import calibrations, findings, parcels


def pack_parcels(job_id: UUID, round: int, by_position: Mapping[int, bytes]) -> Store:
    rows = [
        {"job_id": job_id, "round": round, "position": position, "data": encode_bytes(data)}
        for position, data in by_position.items()
    ]
    return _inserting(parcels, rows)


def read_parcels(
    database: Database, job_id: UUID, round: int, position: int | None = None
) -> list[bytes]:
    wanted = [parcels.c.round == round]
    if position is not None:
        wanted.append(parcels.c.position == position)
    return list(map(decode_bytes, _read(database, parcels, job_id, *wanted)))


def pack_calibration(job_id: UUID, calibration: bytes) -> Store:
    return _inserting(calibrations, [{"job_id": job_id, "data": encode_bytes(calibration)}])


def read_calibration(database: Database, job_id: UUID) -> bytes:
    return decode_bytes(_read(database, calibrations, job_id)[0])


def pack_findings(job_id: UUID, concluded: Findings) -> Store:
    data = encode_document(concluded.model_dump())
    return _inserting(findings, [{"job_id": job_id, "data": data}])


def read_findings(database: Database, job_id: UUID) -> Findings:
    return Findings.model_validate(decode_document(_read(database, findings, job_id)[0]))


def _inserting(table: Table, rows: list[dict[str, object]]) -> Store:
    def store(connection: Connection) -> None:
        connection.execute(insert(table), rows)

    return store


def _read(
    database: Database, table: Table, job_id: UUID, *wanted: ColumnElement[bool]
) -> list[bytes]:
    query = select(table.c.data).where(table.c.job_id == job_id, *wanted)
    with database.connect() as connection:
        found = list(connection.scalars(query.order_by(*table.primary_key)))
    if not found:
        raise NotFoundError(f"the job {job_id} has just ended or been deleted")
    return found
