"""What some jobs keep besides their runs: a calibration before them, and findings after."""

from typing import Any
from uuid import UUID

from sqlalchemy import Connection, Table, insert, select

from simulator.findings import Findings
from simulator.results import Calibration
from storage.arrays import decode_document, encode_document
from storage.database import Database
from storage.errors import NotFoundError
from storage.results import Store
from storage.schema import calibrations, findings


def pack_calibration(job_id: UUID, calibration: Calibration) -> Store:
    return _pack(calibrations, job_id, calibration)


def read_calibration(database: Database, job_id: UUID) -> Calibration:
    return _read(database, calibrations, job_id)


def pack_findings(job_id: UUID, concluded: Findings) -> Store:
    return _pack(findings, job_id, concluded.model_dump())


def read_findings(database: Database, job_id: UUID) -> Findings:
    return Findings.model_validate(_read(database, findings, job_id))


def _pack(table: Table, job_id: UUID, document: object) -> Store:
    row = {"job_id": job_id, "data": encode_document(document)}

    def store(connection: Connection) -> None:
        connection.execute(insert(table), row)

    return store


def _read(database: Database, table: Table, job_id: UUID) -> dict[str, Any]:
    with database.connect() as connection:
        data = connection.scalar(select(table.c.data).where(table.c.job_id == job_id))
    if data is None:
        raise NotFoundError(f"the job {job_id} has just been deleted")
    return dict(decode_document(data))
