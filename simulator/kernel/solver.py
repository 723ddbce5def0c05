"""One region over half a day, by the adaptive Runge-Kutta-Fehlberg 4(5) scheme.

The unknowns are the people moved along each flow, so whoever leaves one compartment arrives in
another, and the flow metrics come for free. The fifth-order result is kept. Every lane first
tries the half day in one step and, failing that, chooses its own steps.
"""

from simulator.kernel.compiling import compiled, inlined
from simulator.kernel.interpreter import execute
from simulator.kernel.lanes import (
    Lanes,
    absolute,
    filled,
    first_lane,
    larger,
    load,
    multiply_add,
    not_at_most,
    smaller,
    square_root,
    store,
    where,
)
from simulator.kernel.tables import LANES, STAGES, Flow, Model, Solver

HALF_DAY = 0.5
MOST_STEPS = 2000
NEGLIGIBLE_PEOPLE = 0.05
"""The error allowed in a flow is the tolerance times the flow and this."""

STAGE_TIMES = (0.0, 1 / 4, 3 / 8, 12 / 13, 1.0, 1 / 2)
STAGE_1 = (1 / 4,)
STAGE_2 = (3 / 32, 9 / 32)
STAGE_3 = (1932 / 2197, -7200 / 2197, 7296 / 2197)
STAGE_4 = (439 / 216, -8.0, 3680 / 513, -845 / 4104)
STAGE_5 = (-8 / 27, 2.0, -3544 / 2565, 1859 / 4104, -11 / 40)
FIFTH_ORDER = (16 / 135, 0.0, 6656 / 12825, 28561 / 56430, -9 / 50, 2 / 55)
ERROR = (1 / 360, 0.0, -128 / 4275, -2197 / 75240, 1 / 50, 2 / 55)
KEPT = STAGES - 1


@inlined
def prepare_times(model: Model, solver: Solver, day: int) -> None:
    """Compute what depends on time alone once for all regions."""
    registers = solver.registers
    store(registers, model.clock_register + 1, day)
    for half in range(2):
        for stage in range(STAGES):
            store(registers, model.clock_register, day + (half + STAGE_TIMES[stage]) * HALF_DAY)
            execute(model.program, 0, model.time_instructions, registers)
            for row in range(model.timed_registers):
                value = load(registers, model.clock_register + row)
                store(solver.timed, (half * STAGES + stage) * model.timed_registers + row, value)


@inlined
def evaluate(model: Model, solver: Solver, half: int, stage: int, end: int) -> None:
    """Run the program up to `end`, at a stage of the step that spans a half day."""
    for row in range(model.timed_registers):
        value = load(solver.timed, (half * STAGES + stage) * model.timed_registers + row)
        store(solver.registers, model.clock_register + row, value)
    execute(model.program, model.time_instructions, end, solver.registers)


@inlined
def euler_step(model: Model, solver: Solver, length: float) -> None:
    for flow in range(len(model.flows)):
        for age in range(model.ages):
            store(solver.moved, flow * model.ages + age, length * _slope(model, solver, flow, age))


@compiled
def integrate(model: Model, solver: Solver, day: int, half: int) -> int:
    """Fill `solver.moved`, given the people in the registers and their rates.

    Returns the first lane that does not converge, or `LANES`.
    """
    registers, cells = solver.registers, len(model.flows) * model.ages
    start = day + half * HALF_DAY
    left = step = filled(registers, HALF_DAY)
    for attempt in range(MOST_STEPS):
        error = _attempt(model, solver, half, attempt == 0, start + (HALF_DAY - left), step)
        rejected = not_at_most(error, 1)
        if attempt == 0:
            if first_lane(rejected) == LANES:
                return LANES
            for cell in range(cells):
                store(solver.accepted, cell, 0)
        _accept(model, solver, rejected)
        # A lane that has arrived takes steps of length 0, which change nothing.
        left = where(rejected, left, left - step)
        if first_lane(left > 0) == LANES:
            for cell in range(cells):
                store(solver.moved, cell, load(solver.accepted, cell))
            return LANES
        # Relative to the flow, the error grows with the fourth power of the step.
        factor = smaller(larger(filled(error, 0.2), 0.85 / square_root(square_root(error))), 4)
        step = smaller(step * factor, left)
        _evaluate_at(model, solver, start + (HALF_DAY - left))
    return int(first_lane(left > 0))


@inlined
def _evaluate_at(model: Model, solver: Solver, time: Lanes) -> None:
    store(solver.registers, model.clock_register, time)
    execute(model.program, 0, model.rate_instructions, solver.registers)


@inlined
def _attempt(
    model: Model, solver: Solver, half: int, spans_half_day: bool, time: Lanes, step: Lanes
) -> Lanes:
    """Take one step into `solver.moved`, and return its error as a share of that allowed."""
    for stage in range(1, STAGES):
        _keep_slopes(model, solver, stage - 1)
        if stage == 1:
            _move_to_stage(model, solver, step, STAGE_1)
        elif stage == 2:
            _move_to_stage(model, solver, step, STAGE_2)
        elif stage == 3:
            _move_to_stage(model, solver, step, STAGE_3)
        elif stage == 4:
            _move_to_stage(model, solver, step, STAGE_4)
        else:
            _move_to_stage(model, solver, step, STAGE_5)
        if spans_half_day:
            evaluate(model, solver, half, stage, model.rate_instructions)
        else:
            _evaluate_at(model, solver, multiply_add(step, STAGE_TIMES[stage], time))

    worst = poison = filled(step, 0)
    for flow in range(len(model.flows)):
        for age in range(model.ages):
            cell = flow * model.ages + age
            last = _slope(model, solver, flow, age)
            moved, error = last * FIFTH_ORDER[KEPT], last * ERROR[KEPT]
            for stage in (0, 2, 3, 4):
                slope = load(solver.slopes, cell * KEPT + stage)
                moved = multiply_add(slope, FIFTH_ORDER[stage], moved)
                error = multiply_add(slope, ERROR[stage], error)
            moved *= step
            store(solver.moved, cell, moved)
            error = absolute(error) / (absolute(moved) + NEGLIGIBLE_PEOPLE)
            worst = larger(worst, error)
            # `larger` would lose a NaN.
            poison = multiply_add(error, 0, poison)
    return (worst + poison) * step * (1 / solver.tolerance)


@inlined
def _slope(model: Model, solver: Solver, flow: int, age: int) -> Lanes:
    flows, registers = model.flows, solver.registers
    rate = load(registers, flows[flow, Flow.RATE] + age * flows[flow, Flow.RATE_STRIDE])
    return rate * load(registers, flows[flow, Flow.SOURCE] + age)


@inlined
def _keep_slopes(model: Model, solver: Solver, stage: int) -> None:
    flows, registers, ages = model.flows, solver.registers, model.ages
    for flow in range(len(flows)):
        source = flows[flow, Flow.SOURCE]
        rate, stride = flows[flow, Flow.RATE], flows[flow, Flow.RATE_STRIDE]
        for age in range(ages):
            slope = load(registers, rate + age * stride) * load(registers, source + age)
            store(solver.slopes, (flow * ages + age) * KEPT + stage, slope)


@inlined
def _move_to_stage(model: Model, solver: Solver, step: Lanes, weights: tuple[float, ...]) -> None:
    flows, registers, ages = model.flows, solver.registers, model.ages
    for flow in range(len(flows)):
        source, source_before = flows[flow, Flow.SOURCE], flows[flow, Flow.SOURCE_BEFORE]
        target, target_before = flows[flow, Flow.TARGET], flows[flow, Flow.TARGET_BEFORE]
        for age in range(ages):
            first = (flow * ages + age) * KEPT
            moved = load(solver.slopes, first) * (step * weights[0])
            for stage in range(1, len(weights)):
                slope = load(solver.slopes, first + stage)
                moved = multiply_add(slope, step * weights[stage], moved)
            store(registers, source + age, load(registers, source_before + age) - moved)
            store(registers, target + age, load(registers, target_before + age) + moved)


@inlined
def _accept(model: Model, solver: Solver, rejected: Lanes) -> None:
    """Move the start of the next step on, in the lanes whose step was good."""
    registers, start = solver.registers, model.start_register
    for flow in range(len(model.flows)):
        source = start + model.flows[flow, Flow.SOURCE]
        target = start + model.flows[flow, Flow.TARGET]
        for age in range(model.ages):
            cell = flow * model.ages + age
            moved = where(rejected, 0, load(solver.moved, cell))
            store(solver.accepted, cell, load(solver.accepted, cell) + moved)
            store(registers, source + age, load(registers, source + age) - moved)
            store(registers, target + age, load(registers, target + age) + moved)
    for row in range(model.compartments * model.ages):
        store(registers, row, load(registers, start + row))
