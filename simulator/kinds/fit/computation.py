"""The job of the kind ``fit``. Its calibration fits, and its runs are drawn from the result."""

from simulator.data.dataset import Dataset
from simulator.kinds.fit.base import Fit
from simulator.kinds.fit.least_squares.computation import LeastSquares
from simulator.kinds.fit.scenario import FitScenario


def prepare(scenario: FitScenario, dataset: Dataset | None) -> Fit:
    return LeastSquares(scenario, dataset)
