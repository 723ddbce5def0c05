"""Hold up the worker of one task when it is halfway through writing its results.

So a fault strikes in mid-job, and at the worst moment, however fast the machine is.
"""

import psycopg

from tests.support.databases import query
from tests.support.waiting import wait_for

_TRAPS = """
    CREATE OR REPLACE FUNCTION wait_at_trap() RETURNS trigger LANGUAGE plpgsql AS $$
    BEGIN
        PERFORM pg_advisory_xact_lock_shared(
            hashtext(TG_ARGV[0]), coalesce((to_jsonb(NEW) ->> 'first_run')::int, 0));
        RETURN NEW;
    END $$;
    CREATE OR REPLACE TRIGGER trap BEFORE INSERT ON run_blocks
        FOR EACH ROW WHEN (NEW.block = 1) EXECUTE FUNCTION wait_at_trap('simulate');
    CREATE OR REPLACE TRIGGER trap BEFORE INSERT ON run_objects
        FOR EACH ROW EXECUTE FUNCTION wait_at_trap('simulate');
    CREATE OR REPLACE TRIGGER trap BEFORE INSERT ON percentile_blocks
        FOR EACH ROW WHEN (NEW.block = 1) EXECUTE FUNCTION wait_at_trap('aggregate');
"""
_HOLDER = """
    SELECT processes.pid FROM tasks
    JOIN processes ON processes.id = process_id
    JOIN pg_stat_activity ON application_name = process_id
    WHERE job_id = %s AND step = %s AND first = %s AND tasks.state = 'running' AND attempts >= %s
      AND wait_event IN ('advisory', 'transactionid')
"""


def install_traps(database_url):
    query(database_url, _TRAPS)
    # Otherwise the statement of a worker that is killed in the trap would go through afterwards.
    query(database_url, "ALTER SYSTEM SET client_connection_check_interval = '20ms'")
    query(database_url, "SELECT pg_reload_conf()")


class Trap:
    """For the chunk that starts with the run `first`, or the first part of the aggregation."""

    def __init__(self, database_url, step="simulate", first=0):
        self._url = database_url
        self._task = step, first

    def __enter__(self):
        self._connection = psycopg.connect(self._url, autocommit=True)
        self._connection.execute("SELECT pg_advisory_lock(hashtext(%s), %s)", self._task)
        return self

    def __exit__(self, *_):
        self._connection.close()

    def holder(self, job_id, attempt=1):
        """The id of the process that makes this attempt at the task, once it is held up."""
        return wait_for(lambda: query(self._url, _HOLDER, job_id, *self._task, attempt))[0][0]
