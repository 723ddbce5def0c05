"""The default single precision against a tight double-precision solution, and against MEmilio."""

import numpy as np

from benchmarks.common import MAIN_JOB, dataset_argument, ensemble
from epigraph.terminal import print_table
from tests.simulator import memilio_reference
from tests.simulator.per_edge_reference import COMPARTMENTS
from tests.simulator.support import BY_REGION_AND_AGE, EXACT, Simulated, scenario

RUNS = range(16)


def worst_error(actual: np.ndarray, expected: np.ndarray) -> str:
    """Relative, except that anything below 100 people counts as 100: 1e-4 is then 0.01 person."""
    return f"{np.max(np.abs(actual - expected) / np.maximum(np.abs(expected), 100)):.1e}"


def main() -> None:
    _, dataset = dataset_argument(__doc__)
    case = {"compartment": "exposed", "region": dataset.region_keys[0], "age_group": "15-34"}
    one_case = {"initial": {"counts": [case | {"count": 1}]}, "interventions": [], "days": 365}
    jobs = {
        "The main job": {},
        "365 days": {"days": 365},
        "365 days, no triggers": {"days": 365, "triggers": []},
        "One case, 365 days, no measures": one_case | {"triggers": []},
    }
    rows = []
    for name, changes in jobs.items():
        single, double = (
            ensemble(MAIN_JOB | changes | solver, dataset) for solver in ({}, {"solver": EXACT})
        )
        (actual, fired), (expected, fired_exactly) = map(with_firings, (single, double))
        alike = fired == fired_exactly
        rows.append(
            [
                name,
                f"{alike.sum()} of {len(RUNS)}",
                worst_error(actual[..., alike], expected[..., alike]),
            ]
        )

    constant = {"unisolated_min": 0.3, "unisolated_max": 0.3}
    distancing = [{"start": "2020-01-01", "effects": [{"reduction": 0.3}]}]
    document = scenario(days=45, parameters=constant, interventions=distancing)
    ours = Simulated(document | {"outputs": BY_REGION_AND_AGE}, dataset)
    start = ours.computation.layout.start
    simulation = memilio_reference.build(dataset, ours.values(), ours.people(), start, 0.7)
    simulation.advance(45)
    theirs = memilio_reference.stocks_of(simulation, len(dataset.regions), 45)
    stocks = np.stack([ours.cells(name) for name in COMPARTMENTS], axis=1)
    rows.append(["MEmilio, by county and age", "1 of 1", worst_error(stocks, theirs)])
    print_table(["Against double precision", "Runs compared", "Worst error"], rows)


def with_firings(job) -> tuple[np.ndarray, np.ndarray]:
    """The series, and for each run a number that differs if any trigger fired on another day."""
    firings = np.zeros(len(RUNS))

    def note(day: int) -> None:
        firings[:] += (day + 1) * job.engine.activations.sum(axis=0, dtype=np.float64)

    return job.engine.simulate(np.array(RUNS), note).astype(np.float64), firings


if __name__ == "__main__":
    main()
