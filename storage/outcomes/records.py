"""A job's outcomes in PostgreSQL, as its tasks leave and find them."""

from dataclasses import dataclass
from typing import Literal
from uuid import UUID

import numpy as np
from numpy.typing import NDArray

from simulator.arrays import Array
from simulator.jobs import rounds
from simulator.jobs.plan import Plan
from simulator.results.findings import Findings
from simulator.results.layout import RunResults
from storage.database import Database
from storage.outcomes import analyses, results

_STATE = -1
"""Among a decision's parcels, its state comes before the inputs of its trials."""


@dataclass(frozen=True)
class StoredRecords:
    database: Database
    job_id: UUID
    plan: Plan

    def pack(self, task: rounds.Task, outcome: rounds.Outcome) -> results.Store:
        job_id = self.job_id
        match outcome:
            case rounds.Decision(state, inputs):
                by_position = {_STATE: state} | dict(enumerate(inputs))
                return analyses.pack_parcels(job_id, task.round, by_position)
            case rounds.TrialResult(data):
                return analyses.pack_parcels(job_id, task.round, {task.span.start: data})
            case rounds.Calibration(data):
                return analyses.pack_calibration(job_id, data)
            case RunResults():
                return results.pack_chunk(job_id, self.plan, outcome)
            case rounds.Percentiles(blocks):
                return results.pack_percentiles(job_id, blocks)
            case Findings():
                return analyses.pack_findings(job_id, outcome)

    def state(self, round: int) -> bytes:
        return self.trial_input(round, _STATE)

    def trial_input(self, round: int, trial: int) -> bytes:
        return analyses.read_parcels(self.database, self.job_id, round, trial)[0]

    def trial_results(self, round: int) -> list[bytes]:
        return analyses.read_parcels(self.database, self.job_id, round)

    def calibration(self) -> bytes:
        return analyses.read_calibration(self.database, self.job_id)

    def block(self, block: int) -> NDArray[np.float32]:
        return results.read_block(self.database, self.job_id, block)

    def columns(self, which: Literal["draws", "scalars"]) -> dict[str, Array]:
        return results.read_columns(self.database, self.job_id, which, range(self.plan.runs))
