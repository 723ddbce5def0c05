"""An ensemble without a server: chunks of runs on all cores, with their series on disk.

Memory does not grow with the number of runs, but for a few scalars of each.
"""

import multiprocessing
import os
import pickle
import shutil
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager, nullcontext
from dataclasses import dataclass
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from numpy.typing import NDArray

from epigraph.errors import EpigraphError
from epigraph.interrupts import shielding_children
from epigraph.terminal import ShowProgress
from simulator.dataset import Dataset
from simulator.findings import Findings
from simulator.jobs import prepare, warm_up
from simulator.results import Calibrated, Calibration, Computation, Concluding, Layout, SeriesKey
from simulator.scenario import Scenario
from simulator.statistics import mean_and_percentiles
from storage.plan import Plan
from worker.startup import prepare_process

Scalars = dict[str, NDArray[np.float64]]
Summaries = tuple[Scalars, Scalars]
"""A chunk's draws and scalars."""
Block = tuple[tuple[SeriesKey, ...], NDArray[np.float32]]
"""Some series, and their values indexed ``[series, day, standard percentile]``."""

VALUE_BYTES = 4
SECONDS_WORTH_A_PROCESS = 2


@dataclass(frozen=True)
class Spool:
    """One file with each chunk's ``[series, day, run]`` array, one after the other."""

    path: Path
    layout: Layout

    def _offset(self, chunk: range, series: int) -> int:
        before = chunk.start * len(self.layout.keys) + series * len(chunk)
        return before * self.layout.days * VALUE_BYTES

    def write(self, chunk: range, values: NDArray[np.float32]) -> None:
        with self.path.open("r+b") as file:
            file.seek(self._offset(chunk, 0))
            file.write(np.ascontiguousarray(values).data)

    def read(self, chunks: list[range], block: slice) -> NDArray[np.float32]:
        shape = (block.stop - block.start, self.layout.days)
        values = np.empty((*shape, chunks[-1].stop), dtype=np.float32)
        with self.path.open("rb") as file:
            for chunk in chunks:
                piece = np.empty((*shape, len(chunk)), dtype=np.float32)
                file.seek(self._offset(chunk, block.start))
                file.readinto(piece.data)
                values[:, :, chunk.start : chunk.stop] = piece
        return values


@dataclass(frozen=True)
class Ensemble:
    _plan: Plan
    _spool: Spool
    _computation: Computation
    _summaries: list[Summaries]

    @property
    def layout(self) -> Layout:
        return self._plan.layout

    def percentiles(self, show: ShowProgress) -> Iterator[Block]:
        chunks, keys = self._plan.chunks(), self.layout.keys
        for block in self._plan.blocks:
            statistics = mean_and_percentiles(self._spool.read(chunks, block))
            yield keys[block], statistics[:, :, 1:].astype(np.float32)
            show("Aggregating", block.stop, len(keys))

    def quantiles(
        self, keys: Sequence[SeriesKey], percentiles: Sequence[float]
    ) -> dict[SeriesKey, NDArray[np.float32]]:
        """Any percentiles of some series, each indexed ``[percentile, day]``."""
        found: dict[SeriesKey, NDArray[np.float32]] = {}
        for block, rows in self._plan.locate(keys).items():
            values = self._spool.read(self._plan.chunks(), self._plan.blocks[block])
            statistics = mean_and_percentiles(values[list(rows.values())], percentiles)
            found.update(zip(rows, statistics[:, :, 1:].mT.astype(np.float32), strict=True))
        return found

    def series(self, metric: str) -> Iterator[tuple[tuple[SeriesKey, ...], NDArray[np.float32]]]:
        """Blocks of a metric's series, indexed ``[series, day, run]``."""
        for block in self._plan.blocks:
            if (keys := self.layout.keys[block])[0].metric == metric:
                yield keys, self._spool.read(self._plan.chunks(), block)

    def scalars(self) -> Scalars:
        return _joined([scalars for _, scalars in self._summaries])

    def draws(self) -> Scalars:
        return _joined([draws for draws, _ in self._summaries])

    def findings(self) -> Findings | None:
        if isinstance(self._computation, Concluding):
            return self._computation.conclude(self.draws(), self.scalars())
        return None


def _joined(chunks: list[Scalars]) -> Scalars:
    return {name: np.concatenate([chunk[name] for chunk in chunks]) for name in chunks[0]}


@dataclass(frozen=True)
class _Runner:
    computation: Computation
    spool: Spool

    def run(self, chunk: range) -> Summaries:
        results = self.computation.run(chunk)
        self.spool.write(chunk, results.series)
        return dict(results.draws), dict(results.scalars)


@contextmanager
def simulate_to_disk(
    scenario: Scenario, dataset: Dataset | None, folder: Path, workers: int, show: ShowProgress
) -> Iterator[Ensemble]:
    """Compute every run. Their series lie in `folder` until the block ends."""
    computation = prepare(scenario, dataset)
    computation.check()
    plan = Plan.of(computation)
    chunks = plan.chunks()
    seconds = plan.runs * computation.work_per_run / 1000
    workers = min(workers, len(chunks), int(seconds / SECONDS_WORTH_A_PROCESS))
    folder.mkdir(parents=True, exist_ok=True)
    _check_space(folder, plan)
    show("Loading the kernel, or compiling it the first time", 0, plan.runs)
    warm_up()
    calibration = {}
    if isinstance(computation, Calibrated):
        show("Fitting", 0, plan.runs)
        calibration = computation.calibrate()
        computation.adopt(calibration)
    with TemporaryDirectory(prefix=".runs-", dir=folder) as scratch:
        spool = Spool(Path(scratch, "series"), plan.layout)
        spool.path.touch()
        summaries = []
        show("Running", 0, plan.runs)
        with (
            _run_apart(chunks, workers, (scenario, dataset, calibration), spool)
            if workers > 1
            else nullcontext(map(_Runner(computation, spool).run, chunks))
        ) as results:
            for chunk, result in zip(chunks, results, strict=True):
                summaries.append(result)
                show("Running", chunk.stop, plan.runs)
        yield Ensemble(plan, spool, computation, summaries)


def _check_space(folder: Path, plan: Plan) -> None:
    needed = len(plan.layout.keys) * plan.layout.days * plan.runs * VALUE_BYTES
    if needed > (free := shutil.disk_usage(folder).free):
        raise EpigraphError(
            f"the runs need {needed / 1e9:,.1f} GB in {folder}, which has {free / 1e9:,.1f} GB "
            "free; ask for fewer runs, days or outputs"
        )


@contextmanager
def _run_apart(
    chunks: list[range],
    workers: int,
    job: tuple[Scenario, Dataset | None, Calibration],
    spool: Spool,
) -> Iterator[Iterator[Summaries]]:
    # Sent through a pipe, a large job would make each process wait for the last one's imports.
    job_file = spool.path.with_name("job")
    job_file.write_bytes(pickle.dumps(job))
    # A fork would copy the locks of our threads, in whatever state they are.
    context = multiprocessing.get_context("spawn")
    pool = ProcessPoolExecutor(workers, context, _begin, (job_file, spool.path))
    try:
        with shielding_children():
            futures = [pool.submit(_run_chunk, chunk) for chunk in chunks]
        yield (future.result() for future in futures)
    except BrokenProcessPool:
        message = "a process was killed, perhaps for lack of memory; try fewer --workers"
        raise EpigraphError(message) from None
    finally:
        pool.shutdown(cancel_futures=True)


_runner: _Runner
"""Set in each process of the pool."""


def _begin(job_file: Path, spool_file: Path) -> None:
    global _runner
    prepare_process()
    threading.Thread(target=_end_with_parent, daemon=True).start()
    scenario, dataset, calibration = pickle.loads(job_file.read_bytes())
    computation = prepare(scenario, dataset)
    if isinstance(computation, Calibrated):
        computation.adopt(calibration)
    _runner = _Runner(computation, Spool(spool_file, computation.layout))


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _run_chunk(chunk: range) -> Summaries:
    return _runner.run(chunk)
