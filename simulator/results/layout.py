"""What every kind of computation produces, and the interface through which it is run."""

from collections.abc import Mapping
from dataclasses import dataclass
from datetime import date, timedelta
from typing import Any, NamedTuple, Protocol, runtime_checkable

import numpy as np
from numpy.typing import NDArray

from simulator.arrays import Array
from simulator.findings import Findings

Calibration = dict[str, Any]
"""Plain JSON."""


class SeriesKey(NamedTuple):
    metric: str
    region: str
    age_group: str


@dataclass(frozen=True)
class Layout:
    """The series that a job keeps.

    Keys are grouped by metric. Within one they go by region: the country, parents, regions.
    """

    start: date
    days: int
    keys: tuple[SeriesKey, ...]

    @property
    def dates(self) -> list[date]:
        return [self.start + timedelta(days=day) for day in range(self.days)]


@dataclass(frozen=True, eq=False)
class RunResults:
    """The results of consecutive runs. Runs are numbered from 0 and lie along the last axis."""

    runs: range
    series: NDArray[np.float32]
    """Indexed ``[key of the layout, day, run]``."""
    draws: Mapping[str, Array]
    """Each uncertain value, by the name of its random stream."""
    scalars: Mapping[str, Array]
    """Peaks, totals and ``trigger_activations``. A name that ends in ``_day`` counts days from
    the layout's start."""


class Computation(Protocol):
    """A scenario bound to its dataset. Making one is cheap; what it derives, it keeps."""

    @property
    def layout(self) -> Layout: ...

    @property
    def runs(self) -> int: ...

    @property
    def run_multiple(self) -> int:
        """Any range of runs gives the same numbers, but multiples of this waste no work."""

    @property
    def work_per_run(self) -> float:
        """An estimate that is the same on every machine: roughly milliseconds of one core."""

    def check(self) -> None:
        """Raise `ScenarioError` if the draws or the first day are impossible. Never simulates."""

    def run(self, runs: range) -> RunResults:
        """Compute these runs, or raise `SimulationError`."""


@runtime_checkable
class Calibrated(Protocol):
    """A computation with an expensive step that all its runs share, so that it is done once."""

    @property
    def calibration_work(self) -> float:
        """The most that it can take, in the unit of `work_per_run`."""

    def calibrate(self) -> Calibration:
        """Take that step, or raise `ScenarioError`."""

    def adopt(self, calibration: Calibration) -> None:
        """Comes before any run, in every process."""


@runtime_checkable
class Concluding(Protocol):
    """A computation with findings."""

    def conclude(self, draws: Mapping[str, Array], scalars: Mapping[str, Array]) -> Findings:
        """From the draws and scalars of all runs."""
