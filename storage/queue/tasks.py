"""The queue: tasks, and the leases under which workers hold them.

A task's outcome is stored in the transaction that marks it done, and only the holder of its current
lease can do that. So a task may be computed twice, but it counts once. The transaction that
finishes a round also adds the next, so no job is ever left without work.
"""

from dataclasses import dataclass
from uuid import UUID, uuid4

import psycopg
from sqlalchemy import (
    ColumnElement,
    Connection,
    and_,
    bindparam,
    delete,
    exc,
    exists,
    func,
    select,
    text,
    update,
)

from simulator.jobs import rounds
from simulator.results.findings import Findings
from storage.database import Database, from_now
from storage.errors import NotFoundError
from storage.monitoring.counters import count
from storage.outcomes.records import StoredRecords
from storage.queue import jobs
from storage.records import AnyRow
from storage.schema import jobs as job_rows
from storage.schema import parcels, tasks

_NO_LEASE = {"lease": None, "lease_expires_at": None}
_LAST_TURNS = (
    select(job_rows.c.owner, func.max(job_rows.c.served_at).label("served_at"))
    .where(job_rows.c.status.in_(["running", "aggregating"]))
    .group_by(job_rows.c.owner)
    .subquery()
)
_NEXT_JOB = (
    select(*job_rows.c["id", "status", "software_version"])
    .outerjoin(_LAST_TURNS, _LAST_TURNS.c.owner == job_rows.c.owner)
    .where(
        job_rows.c.status.in_(jobs.ACTIVE),
        exists().where(tasks.c.job_id == job_rows.c.id, tasks.c.state == "pending"),
    )
    .order_by(_LAST_TURNS.c.served_at.nulls_first(), job_rows.c.served_at)
    .limit(1)
)
_NEXT_FREE_JOB = _NEXT_JOB.with_for_update(of=job_rows, key_share=True, skip_locked=True)
_NEXT_BUSY_JOB = _NEXT_JOB.with_for_update(of=job_rows, key_share=True)
_ANY_UNDONE = select(
    exists().where(tasks.c.job_id == bindparam("id"), tasks.c.state.in_(["pending", "running"]))
)


class LeaseLostError(Exception):
    """The task has gone to another worker, or its job has ended."""


@dataclass(frozen=True)
class Task(rounds.Task):
    job_id: UUID
    attempt: int
    lease: UUID

    @classmethod
    def from_row(cls, row: AnyRow) -> "Task":
        span = range(row.first, row.stop)
        return cls(row.round, row.step, span, row.job_id, row.attempts, row.lease)

    @property
    def held(self) -> ColumnElement[bool]:
        """Matches this task's row for as long as the lease is its own."""
        return and_(
            tasks.c.job_id == self.job_id,
            tasks.c.round == self.round,
            tasks.c.step == self.step,
            tasks.c.first == self.span.start,
            tasks.c.lease == self.lease,
        )


def claim(database: Database, process_id: str, lease_seconds: float) -> Task | None:
    """Lease a task. Keys take turns, and so do the jobs of each key."""
    while True:
        with database.transaction() as connection:
            # A job is locked for moments only, so wait for one rather than go idle.
            job = (
                connection.execute(_NEXT_FREE_JOB).first()
                or connection.execute(_NEXT_BUSY_JOB).first()
            )
            if job is None:
                return None
            if job.status == "running" and job.software_version != jobs.SOFTWARE_VERSION:
                versions = f"{job.software_version} and reached version {jobs.SOFTWARE_VERSION}"
                reason = f"the job began on version {versions}, whose runs may differ"
                jobs.end(connection, job.id, "failed", f"{reason}; submit it again")
            elif task := _lease_next(connection, job, process_id, lease_seconds):
                return task


def _lease_next(
    connection: Connection, job: AnyRow, process_id: str, lease_seconds: float
) -> Task | None:
    pending = and_(tasks.c.job_id == job.id, tasks.c.state == "pending")
    lowest = select(func.min(tasks.c.first)).where(pending).correlate(None).scalar_subquery()
    row = connection.execute(
        update(tasks)
        .where(pending, tasks.c.first == lowest)
        .values(
            state="running",
            attempts=tasks.c.attempts + 1,
            lease=uuid4(),
            lease_expires_at=from_now(lease_seconds),
            process_id=process_id,
            error=None,
        )
        .returning(tasks)
    ).first()
    if row is None:  # Another worker took the last one while this one waited for the lock.
        return None
    served = update(job_rows).where(job_rows.c.id == job.id).values(served_at=func.now())
    if job.status == "queued":
        served = served.values(
            status="running", started_at=func.now(), software_version=jobs.SOFTWARE_VERSION
        )
    connection.execute(served)
    _commit_without_waiting(connection)
    return Task.from_row(row)


def _commit_without_waiting(connection: Connection) -> None:
    """Should PostgreSQL crash before this reaches the disk, the task is simply done again.

    The commit that ends a job does wait, and takes all earlier ones to the disk with it.
    """
    connection.execute(text("SET LOCAL synchronous_commit = off"))


def renew(database: Database, task: Task, lease_seconds: float) -> None:
    with database.connect() as connection:
        # A renewal that is already on its way must not undo `give_up`.
        in_progress = update(tasks).where(task.held, tasks.c.error.is_(None))
        connection.execute(in_progress.values(lease_expires_at=from_now(lease_seconds)))


def finish(database: Database, task: Task, outcome: rounds.Outcome) -> list[rounds.Task] | None:
    """Store the outcome and mark the task done, or do neither.

    If that ends its round, gives the next one, which is empty when the job has succeeded.
    """
    try:
        plan = jobs.load_plan(database, task.job_id)
    except NotFoundError:
        raise LeaseLostError from None
    store = StoredRecords(database, task.job_id, plan).pack(task, outcome)
    try:
        with database.transaction() as connection:
            # The slow write comes before the job's lock, so that workers write side by side.
            store(connection)
            _hold(connection, task)
            done = update(tasks).where(task.held).values(state="done", finished_at=func.now())
            connection.execute(done.values(_NO_LEASE))
            _note_progress(connection, task, outcome)
            following = None
            if not connection.scalar(_ANY_UNDONE, {"id": task.job_id}):
                following = rounds.round_after(plan, task, outcome)
                _begin_round(connection, task.job_id, following)
            if following != []:
                _commit_without_waiting(connection)
            if task.step == "simulate":  # Last, as all jobs share this row's lock.
                count(connection, "runs", len(task.span))
            return following
    except (exc.IntegrityError, psycopg.errors.UniqueViolation, psycopg.errors.ForeignKeyViolation):
        # Usually another worker's results are there, or the job is not. If not, it is a bug.
        with database.transaction() as connection:
            _hold(connection, task)
        raise


def _hold(connection: Connection, task: Task) -> None:
    """Lock the job, after which the lease cannot change hands."""
    jobs.lock(connection, task.job_id)
    if not connection.scalar(select(exists().where(task.held))):
        raise LeaseLostError


def _note_progress(connection: Connection, task: Task, outcome: rounds.Outcome) -> None:
    job = update(job_rows).where(job_rows.c.id == task.job_id)
    if task.step == "simulate":
        connection.execute(job.values(runs_done=job_rows.c.runs_done + len(task.span)))
    elif task.step == "calibrate":
        share = outcome.progress if isinstance(outcome, rounds.Decision) else 1
        connection.execute(job.values(calibrated=func.greatest(job_rows.c.calibrated, share)))
        # A decision replaces what led to it, so hundreds of rounds take the room of one.
        for table in (parcels, tasks):
            earlier = table.c.job_id == task.job_id, table.c.round < task.round
            connection.execute(delete(table).where(*earlier))
    elif isinstance(outcome, Findings):
        known = jobs.entry(connection, task.job_id).warnings
        connection.execute(job.values(warnings=list(dict.fromkeys(known + outcome.warnings))))


def _begin_round(connection: Connection, job_id: UUID, round: list[rounds.Task]) -> None:
    if not round:
        jobs.end(connection, job_id, "succeeded")
        return
    jobs.add_round(connection, job_id, round)
    if round[0].step == "aggregate":
        job = update(job_rows).where(job_rows.c.id == job_id)
        connection.execute(job.values(status="aggregating"))


def fail(database: Database, task: Task, reason: str) -> None:
    """Fail the job at once, for a reason that another attempt would meet again."""
    with database.transaction() as connection:
        _hold(connection, task)
        jobs.end(connection, task.job_id, "failed", _storable(reason))


def give_up(database: Database, task: Task, cause: str) -> None:
    """Let the lease lapse now. The next sweep decides whether the task is tried again."""
    with database.connect() as connection:
        lapsed = update(tasks).where(task.held).values(lease_expires_at=func.now())
        connection.execute(lapsed.values(error=_storable(cause)))


def _storable(message: str) -> str:
    return message[:1000].replace("\0", " ").encode(errors="replace").decode()


def recover_one(database: Database, max_attempts: int) -> tuple[Task, str] | None:
    """Queue a task whose lease has lapsed again, or fail its job. Returns it, with the cause."""
    with database.transaction() as connection:
        row = connection.execute(
            select(tasks)
            .join(job_rows)
            .where(tasks.c.state == "running", tasks.c.lease_expires_at <= func.now())
            .limit(1)
            .with_for_update(key_share=True, skip_locked=True)
        ).first()
        if row is None:
            return None
        task = Task.from_row(row)
        cause = row.error or "its worker died or stopped answering"
        if task.attempt >= max_attempts:
            reason = f"{task}: gave up after {task.attempt} attempts: {cause}"
            jobs.end(connection, task.job_id, "failed", reason)
        else:
            connection.execute(update(tasks).where(task.held).values(state="pending", **_NO_LEASE))
            job = update(job_rows).where(job_rows.c.id == task.job_id)
            connection.execute(job.values(retries=job_rows.c.retries + 1))
            count(connection, "retries")
        return task, cause


def any_pending(database: Database) -> bool:
    with database.connect() as connection:
        return bool(connection.scalar(select(exists().where(tasks.c.state == "pending"))))
