"""An estimate of a run's cost, by which jobs are cut into chunks and held to limits."""

import numpy as np

from simulator.engine.kernel.tables import LANES, MOST_STEPS
from simulator.inputs.feasibility import starting_values
from simulator.inputs.problem import Problem
from simulator.models.graph import Pace, needed_for
from simulator.results.layout import Layout

# Milliseconds for each run and day, fitted roughly to one core of a 2020s server.
PER_REGISTER = 8e-7
PER_EDGE_AND_COLUMN = 4e-8
PER_SERIES = 2e-6
PER_MATRIX_CELL = 2e-4
PER_DAY = 5e-4
PER_RUN = 0.1
RATE_FOR_ONE_STEP = 2.0


def work_per_run(problem: Problem, layout: Layout) -> float:
    equations, policy = problem.equations, problem.policy
    regions, ages = problem.dataset.population.shape
    nodes = needed_for(transition.rate for transition in equations.transitions)
    program = sum(ages if node.by_age else 1 for node in nodes if node.pace > Pace.RUN)
    registers = (
        5 * len(equations.transitions) * ages + program + len(problem.model.forces) * ages**2
    )
    tables = np.prod(policy.table_shape) * (1 + len(problem.scenario.triggers))
    solving = PER_REGISTER * regions * (registers * _steps(problem) + tables)
    if problem.scenario.solver.precision == "double":
        solving *= 2

    columns = len(equations.travels) + 1
    edges = sum(layer.weights.nnz * np.count_nonzero(layer.age_shares) for layer in problem.layers)
    metrics = [key.metric for key in layout.keys]
    cells = metrics.count("growth_rate") * (len(equations.infected) * ages) ** 2
    cells += (metrics.count("rt") * 4 + metrics.count("contact_reduction")) * ages**2
    per_day = solving + PER_EDGE_AND_COLUMN * edges * columns + PER_SERIES * len(metrics)
    return float(PER_RUN + layout.days * (PER_DAY + per_day + PER_MATRIX_CELL * cells))


def _steps(problem: Problem) -> float:
    """The solver's steps in a half day, judged by the fastest rate at the start."""
    values = starting_values(problem, np.arange(min(problem.scenario.runs, LANES)))
    rates = [values[transition.coefficient].max() for transition in problem.equations.transitions]
    return float(np.clip(np.nan_to_num(np.max(rates)) / RATE_FOR_ONE_STEP, 1, MOST_STEPS))
