"""The default single precision against a tight double-precision solution, and against MEmilio."""

import numpy as np

from benchmarks.common import MAIN_JOB, dataset_argument, ensemble
from epigraph.terminal.display import print_table
from tests.simulator.engine import memilio_reference
from tests.simulator.engine.per_edge_reference import COMPARTMENTS
from tests.simulator.support import BY_REGION_AND_AGE, EXACT, Simulated, scenario

RUNS = range(16)


def errors(actual: np.ndarray, expected: np.ndarray) -> list[str]:
    """Relative, except that anything below 100 people counts as 100: 1e-4 is then 0.01 person."""
    relative = np.abs(actual - expected) / np.maximum(np.abs(expected), 100)
    by_run = relative.reshape(-1, relative.shape[-1]).max(axis=0)
    return [f"{(by_run <= 1e-4).sum()} of {len(by_run)}", f"{by_run.max():.1e}"]


def main() -> None:
    _, dataset = dataset_argument(__doc__)
    case = {"compartment": "exposed", "region": dataset.region_keys[0], "age_group": "15-34"}
    one_case = {"initial": {"counts": [case | {"count": 1}]}, "interventions": [], "days": 365}
    year = {"days": 365}
    nudged = {"solver": EXACT, "initial": {"cases_factor": 2 * (1 + 2**-24)}}
    comparisons = {
        "The main job": ({}, {}),
        "365 days, no triggers": (year | {"triggers": []}, {}),
        "One case, 365 days, no measures": (one_case | {"triggers": []}, {}),
        "365 days": (year, {}),
        "365 days, double precision": (
            year,
            {"solver": {"precision": "double", "tolerance": 1e-6}},
        ),
        "365 days, exact but for one rounding": (year, nudged),
    }
    rows = []
    for name, (job, tried) in comparisons.items():
        actual, fired = with_firings(ensemble(MAIN_JOB | job | tried, dataset))
        expected, fired_exactly = with_firings(
            ensemble(MAIN_JOB | job | {"solver": EXACT}, dataset)
        )
        alike = fired == fired_exactly
        rows.append([name, *errors(actual[..., alike], expected[..., alike])])

    constant = {"unisolated_min": 0.3, "unisolated_max": 0.3}
    distancing = [{"start": "2020-01-01", "effects": [{"reduction": 0.3}]}]
    document = scenario(days=45, parameters=constant, interventions=distancing)
    ours = Simulated(document | {"outputs": BY_REGION_AND_AGE}, dataset)
    start = ours.computation.layout.start
    simulation = memilio_reference.build(dataset, ours.values(), ours.people(), start, 0.7)
    simulation.advance(45)
    theirs = memilio_reference.stocks_of(simulation, len(dataset.regions), 45)
    stocks = np.stack([ours.cells(name) for name in COMPARTMENTS], axis=1)
    rows.append(["MEmilio, by county and age", *errors(stocks[..., None], theirs[..., None])])
    print_table(["Job", "Runs within 1e-4", "Worst error"], rows)


def with_firings(job) -> tuple[np.ndarray, np.ndarray]:
    """The series, and for each run a number that differs if any trigger fired on another day."""
    firings = np.zeros(len(RUNS))

    def note(day: int) -> None:
        firings[:] += (day + 1) * job.engine.activations.sum(axis=0, dtype=np.float64)

    return job.engine.simulate(np.array(RUNS), note).astype(np.float64), firings


if __name__ == "__main__":
    main()
