"""Where a run's time goes, and how near each stage comes to what this machine can do."""

import re
from collections.abc import Callable

import numpy as np
from numba import njit

from benchmarks.common import MAIN_JOB, dataset_argument, ensemble, seconds
from epigraph.terminal.display import print_table
from simulator.engine.kernel import interpreter, solver, travel
from simulator.engine.kernel.days import advance
from simulator.engine.kernel.lanes import load, multiply_add, store
from simulator.engine.kernel.tables import LANES, NONE, STAGES, Driver, Model, Operation, Sum, lanes
from simulator.results.statistics import mean_and_percentiles
from storage.formats.arrays import decode_series, encode_series

REPEATS = 100_000


def best(work: Callable[[], object], tries: int = 7) -> float:
    return min(seconds(work) for _ in range(tries))


@njit(_nrt=False)
def twelve_multiply_adds(memory):
    """Six independent chains, as in the products, so that latency does not hold them up."""
    a, b, c = load(memory, 0), load(memory, 1), load(memory, 2)
    d, e, f, x = load(memory, 3), load(memory, 4), load(memory, 5), load(memory, 6)
    for _ in range(2 * REPEATS):
        a, b, c = multiply_add(x, x, a), multiply_add(x, x, b), multiply_add(x, x, c)
        d, e, f = multiply_add(x, x, d), multiply_add(x, x, e), multiply_add(x, x, f)
    store(memory, 0, a + b + c + d + e + f)


@njit(_nrt=False)
def two_loads_and_a_store(memory, rows):
    for _ in range(REPEATS // rows):
        for row in range(rows):
            store(memory, row, load(memory, row) + load(memory, rows + row))


@njit(_nrt=False)
def products(mobility):
    travel.multiply(mobility.inward, mobility.people_ranges, mobility.departing, mobility.arriving)
    travel.multiply(
        mobility.outward, mobility.rate_ranges, mobility.rates_here, mobility.rates_away
    )


@njit(_nrt=False)
def half_days(model, working, count):
    for _ in range(count):
        for row in range((model.compartments + 1) * model.ages):
            store(working.registers, row, load(working.registers, model.start_register + row))
        solver.evaluate(model, working, 0, 0, model.rate_instructions)
        solver.integrate(model, working, 0, 0)


def accesses_in_a_step(model: Model) -> int:
    """The vectors that one step of the solver loads and stores."""
    program = 0
    for line in model.program[model.time_instructions : model.rate_instructions]:
        operation, count, terms = line[0], line[1], line[5]
        loads = {
            Operation.SUM: terms,
            Operation.MIX: 2 * count,
            Operation.SHARE: 2,
            Operation.COS: 1,
        }
        program += count * (1 + loads.get(operation, 3))
    drivers = len(model.drivers)
    reads = drivers + np.count_nonzero(model.drivers[:, Driver.RATE] != NONE)
    sums = 4 * len(model.stage_sums)
    sums += 2 * np.count_nonzero(model.stage_sums[:, Sum.OTHER_FACTOR] != NONE)
    stages = sum(reads + drivers * (earlier + 2) + sums for earlier in range(STAGES - 1))
    return int(STAGES * program + model.ages * (stages + reads + 6 * drivers))


def vector_share(function) -> str:
    code = "".join(function.inspect_asm().values())
    arithmetic = re.findall(
        r"\bv?(?:fn?m(?:add|sub)\d*|add|sub|mul|div)([ps])[sd]\s.*?(\w)mm", code
    )
    if not arithmetic:
        return "not counted on this processor"
    widest = max(register for _, register in arithmetic)
    packed = sum(kind == "p" for kind, _ in arithmetic)
    return f"{packed} of {len(arithmetic)} arithmetic instructions are vectors ({widest}mm)"


def main() -> None:
    _, dataset = dataset_argument(__doc__)
    job = ensemble(MAIN_JOB, dataset)
    days, regions = job.layout.days, len(dataset.regions)
    chunks = [range(first, first + 32) for first in range(0, 992, 32)]
    pieces = [encode_series(job.run(chunk).series[-88:]) for chunk in chunks]
    whole = best(lambda: job.run(range(LANES)))
    arguments = job.engine.arguments()
    model, working, _, _, mobility, *_ = arguments
    kernel = best(lambda: advance(*arguments, 0, days))

    scratch = lanes((200,), np.float32)
    multiply_add_time = best(lambda: twelve_multiply_adds(scratch)) / (12 * REPEATS)
    access_time = best(lambda: two_loads_and_a_store(scratch, 100)) / (3 * REPEATS)
    large = np.ones(50_000_000, np.float32)
    target = large.copy()
    copy_time = best(lambda: np.copyto(target, large)) / large.size
    print(f"Machine: {2 * LANES / multiply_add_time / 1e9:.0f} GFLOP/s", end=", ")
    print(f"{4 * LANES / access_time / 1e9:.0f} GB/s in L1", end=", ")
    print(f"{4 / copy_time / 1e9:.0f} GB/s copied in main memory\n")

    multiply_adds = sum(
        2 * int(edges.starts[layer, -1] - edges.starts[layer, 0]) * int(columns)
        for edges, ranges in [
            (mobility.inward, mobility.people_ranges),
            (mobility.outward, mobility.rate_ranges),
        ]
        for layer, columns in enumerate(np.diff(ranges))
    )
    solving = best(lambda: half_days(model, working, 2 * regions)) * days
    moving = best(lambda: products(mobility)) * days
    values = len(job.layout.keys) * days * LANES
    chunk, stored = decode_series(pieces[:1]), decode_series(pieces)
    packing = best(lambda: encode_series(chunk)) / chunk.size * values
    aggregating = best(lambda: mean_and_percentiles(decode_series(pieces))) / stored.size * values
    stages = [
        ("Solver", solving, accesses_in_a_step(model) * 2 * regions * days * access_time, "L1"),
        ("Commuting products", moving, multiply_adds * days * multiply_add_time, "arithmetic"),
        ("Rest of the kernel", kernel - solving - moving, 0, ""),
        ("First day and outputs", whole - kernel, 0, ""),
        ("Compressing", packing, values * copy_time, "one copy"),
        ("Unpacking and selecting", aggregating, values * copy_time, "one copy"),
    ]
    rows = [
        [name, f"{taken / LANES * 1000:.2f}", limit, f"{least / taken:.0%}" if least else ""]
        for name, taken, least, limit in stages
    ]
    print_table(["Stage", "ms a run", "Limit", "Reached"], rows, numeric=["ms a run", "Reached"])
    print()
    for function in (solver.integrate, interpreter.execute, travel.multiply):
        print(f"{function.__name__}: {vector_share(function)}")


if __name__ == "__main__":
    main()
