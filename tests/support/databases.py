import uuid
from contextlib import contextmanager
from urllib.parse import urlsplit

import psycopg


@contextmanager
def fresh_database(server_url, like=None):
    """The URL of a new database, empty or a copy of the one at `like`. It is dropped afterwards."""
    name = f"epigraph_test_{uuid.uuid4().hex}"
    template = urlsplit(like).path[1:] if like else "template1"
    query(server_url, f"CREATE DATABASE {name} TEMPLATE {template}")
    try:
        yield urlsplit(server_url)._replace(path=f"/{name}").geturl()
    finally:
        query(server_url, f"DROP DATABASE {name} WITH (FORCE)")


def query(url, statement, *parameters):
    with psycopg.connect(url, autocommit=True, connect_timeout=30) as connection:
        cursor = connection.execute(statement, parameters or None)
        return cursor.fetchall() if cursor.description else None
