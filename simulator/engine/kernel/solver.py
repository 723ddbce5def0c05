"""One region over half a day, by the adaptive Runge-Kutta-Fehlberg 4(5) scheme.

The unknowns are the integrals of what drives the flows, so whoever leaves one compartment arrives
in another, and the flow metrics come for free. The fifth-order result is kept. Every lane first
tries the half day in one step and, failing that, chooses its own steps.
"""

from simulator.compiling import compiled, inlined
from simulator.engine.kernel.interpreter import execute
from simulator.engine.kernel.lanes import (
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
from simulator.engine.kernel.tables import (
    LANES,
    MOST_STEPS,
    NONE,
    STAGES,
    Driver,
    Indices,
    Model,
    Reals,
    Solver,
    Sum,
)

HALF_DAY = 0.5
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
def take_stock(model: Model, registers: Reals) -> None:
    """Count the living among the people in the registers, and start the next step from them."""
    ages = model.ages
    for age in range(ages):
        living = load(registers, age)
        for compartment in range(1, model.living):
            living += load(registers, compartment * ages + age)
        store(registers, model.compartments * ages + age, living)
    _start_from_here(model, registers)


@inlined
def add_up(sums: Indices, ages: int, registers: Reals, results: Reals, first: int) -> None:
    """Each sum's result and base are rows of `results`, counted from `first`."""
    for line in range(len(sums)):
        result, base = first + sums[line, Sum.RESULT], first + sums[line, Sum.BASE]
        a, x = sums[line, Sum.FACTOR], sums[line, Sum.INTEGRAL]
        b, y = sums[line, Sum.OTHER_FACTOR], sums[line, Sum.OTHER_INTEGRAL]
        for age in range(ages):
            change = load(registers, a + age) * load(registers, x + age)
            if b != NONE:
                change = multiply_add(load(registers, b + age), load(registers, y + age), change)
            store(results, result + age, load(results, base + age) + change)


@inlined
def daily_step(model: Model, registers: Reals) -> None:
    """Explicit Euler over a whole day."""
    for driver in range(len(model.drivers)):
        source, rate, stride = _driver(model, driver)
        for age in range(model.ages):
            value = _drive(registers, source, rate, stride, age)
            store(registers, model.integral_register + driver * model.ages + age, value)


@compiled
def integrate(model: Model, solver: Solver, day: int, half: int) -> int:
    """Fill the registers' integrals, given the people in them and their rates.

    Returns the first lane that does not converge, or `LANES`.
    """
    registers, cells = solver.registers, len(model.drivers) * model.ages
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
                store(registers, model.integral_register + cell, load(solver.accepted, cell))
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
    """Integrate over one step, and return its error as a share of that allowed."""
    registers, ages = solver.registers, model.ages
    for stage in range(1, STAGES):
        if stage == 1:
            _integrate_to_stage(model, solver, step, STAGE_1)
        elif stage == 2:
            _integrate_to_stage(model, solver, step, STAGE_2)
        elif stage == 3:
            _integrate_to_stage(model, solver, step, STAGE_3)
        elif stage == 4:
            _integrate_to_stage(model, solver, step, STAGE_4)
        else:
            _integrate_to_stage(model, solver, step, STAGE_5)
        add_up(model.stage_sums, ages, registers, registers, 0)
        if spans_half_day:
            evaluate(model, solver, half, stage, model.rate_instructions)
        else:
            _evaluate_at(model, solver, multiply_add(step, STAGE_TIMES[stage], time))

    worst = poison = filled(step, 0)
    for driver in range(len(model.drivers)):
        source, rate, stride = _driver(model, driver)
        outflow = model.drivers[driver, Driver.OUTFLOW]
        for age in range(ages):
            cell = driver * ages + age
            last = _drive(registers, source, rate, stride, age)
            mean, error = last * FIFTH_ORDER[KEPT], last * ERROR[KEPT]
            for stage in (0, 2, 3, 4):
                value = load(solver.history, cell * KEPT + stage)
                mean = multiply_add(value, FIFTH_ORDER[stage], mean)
                error = multiply_add(value, ERROR[stage], error)
            store(registers, model.integral_register + cell, mean * step)
            scale = load(registers, outflow + age) * step
            error = absolute(error * scale) / (absolute(mean * scale) + NEGLIGIBLE_PEOPLE)
            worst = larger(worst, error)
            # `larger` would lose a NaN.
            poison += error
    return multiply_add(poison, 0, worst) * (1 / solver.tolerance)


@inlined
def _driver(model: Model, driver: int) -> tuple[int, int, int]:
    table = model.drivers
    return (
        table[driver, Driver.SOURCE],
        table[driver, Driver.RATE],
        table[driver, Driver.RATE_STRIDE],
    )


@inlined
def _drive(registers: Reals, source: int, rate: int, stride: int, age: int) -> Lanes:
    people = load(registers, source + age)
    return people if rate == NONE else people * load(registers, rate + age * stride)


@inlined
def _integrate_to_stage(
    model: Model, solver: Solver, step: Lanes, weights: tuple[float, ...]
) -> None:
    """Keep the drivers of the stage just evaluated, and weigh them with the earlier ones."""
    registers, ages, latest = solver.registers, model.ages, len(weights) - 1
    for driver in range(len(model.drivers)):
        source, rate, stride = _driver(model, driver)
        for age in range(ages):
            cell = driver * ages + age
            value = _drive(registers, source, rate, stride, age)
            store(solver.history, cell * KEPT + latest, value)
            integral = value * (step * weights[latest])
            for stage in range(latest):
                value = load(solver.history, cell * KEPT + stage)
                integral = multiply_add(value, step * weights[stage], integral)
            store(registers, model.integral_register + cell, integral)


@inlined
def _accept(model: Model, solver: Solver, rejected: Lanes) -> None:
    """Move the start of the next step on, in the lanes whose step was good."""
    registers = solver.registers
    for cell in range(len(model.drivers) * model.ages):
        integral = where(rejected, 0, load(registers, model.integral_register + cell))
        store(registers, model.integral_register + cell, integral)
        store(solver.accepted, cell, load(solver.accepted, cell) + integral)
    add_up(model.stage_sums, model.ages, registers, registers, 0)
    _start_from_here(model, registers)


@inlined
def _start_from_here(model: Model, registers: Reals) -> None:
    for row in range((model.compartments + 1) * model.ages):
        store(registers, model.start_register + row, load(registers, row))
