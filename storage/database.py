"""Connections to PostgreSQL, and the check that its schema is ours."""

from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager
from datetime import datetime, timedelta
from typing import Any, cast

import psycopg
from psycopg.conninfo import conninfo_to_dict, make_conninfo
from sqlalchemy import ColumnElement, Connection, create_engine, exc, func, select, text

from storage.errors import NewerVersionError, SettingsError, UnavailableError
from storage.schema import REVISION

APPLICATION = "epigraph"
"""Every connection's ``application_name`` starts with this."""

_POOL_SIZE = 16
# Without these, a server that has vanished is waited for during minutes or hours.
_TIMEOUTS = {
    "connect_timeout": 5,
    "keepalives_idle": 10,
    "keepalives_interval": 5,
    "keepalives_count": 3,
    "tcp_user_timeout": 30_000,
}
_OUTAGES = (exc.OperationalError, exc.InterfaceError, exc.TimeoutError, psycopg.OperationalError)


def connection_options(url: str) -> dict[str, Any]:
    try:
        return {**_TIMEOUTS, **conninfo_to_dict(url), "client_encoding": "utf8"}
    except psycopg.ProgrammingError:
        # The driver's message quotes the URL, with its password.
        raise SettingsError("EPIGRAPH_DATABASE_URL is not a valid postgresql:// URL") from None


class Database:
    """A pool of connections, opened as needed. Make one in each process, after any fork."""

    def __init__(self, url: str, name: str = APPLICATION) -> None:
        self.conninfo = make_conninfo(**connection_options(url) | {"application_name": name})
        self._engine = create_engine(
            "postgresql+psycopg://",
            creator=lambda: psycopg.connect(self.conninfo),
            pool_size=_POOL_SIZE,
            max_overflow=0,
            pool_timeout=10,
            pool_pre_ping=True,
            pool_use_lifo=True,
            hide_parameters=True,
        )
        self._autocommit = self._engine.execution_options(isolation_level="AUTOCOMMIT")

    def transaction(self) -> AbstractContextManager[Connection]:
        return _reporting_outages(self._engine.begin())

    def connect(self) -> AbstractContextManager[Connection]:
        """A connection on which each statement stands alone, and so holds no lock afterwards."""
        return _reporting_outages(self._autocommit.begin())

    def check_schema(self) -> None:
        with self.connect() as connection:
            if schema_revision(connection) < REVISION:
                raise UnavailableError("the database is not migrated; run `epigraph migrate`")

    def close(self) -> None:
        self._engine.dispose()


@contextmanager
def _reporting_outages(opening: AbstractContextManager[Connection]) -> Iterator[Connection]:
    try:
        with opening as connection:
            yield connection
    except _OUTAGES as error:
        cause = str(getattr(error, "orig", error)).partition("\n")[0]
        raise UnavailableError(f"the database is unavailable: {cause}") from error


def schema_revision(connection: Connection) -> int:
    """The last migration applied, or 0. Refuses one that this version does not know."""
    if connection.scalar(text("SELECT to_regclass('alembic_version')")) is None:
        return 0
    found = connection.scalar(text("SELECT version_num FROM alembic_version")) or "0"
    if not found.isdecimal() or int(found) > REVISION:
        raise NewerVersionError(
            f"the database has schema {found}, from a newer version of Epigraph than this one, "
            f"which knows up to {REVISION:04}; upgrade Epigraph"
        )
    return int(found)


def binary_cursor(connection: Connection) -> psycopg.Cursor[Any]:
    """The driver's own cursor, which moves bytes as they are and not as hexadecimal text."""
    driver = cast(psycopg.Connection[Any], connection.connection.driver_connection)
    return driver.cursor(binary=True)


def take_turns(connection: Connection, topic: str) -> None:
    """Wait for other transactions on this topic, and make later ones wait for this one."""
    connection.execute(select(func.pg_advisory_xact_lock(func.hashtextextended(topic, 0))))


def now(connection: Connection) -> datetime:
    return connection.execute(select(func.now())).scalar_one()


def from_now(seconds: float) -> ColumnElement[datetime]:
    """A time by the database's clock, the only one that all machines share."""
    return func.now() + timedelta(seconds=seconds)
