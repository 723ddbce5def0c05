"""Days on the graph. Each region goes through all of a half day's work while it is in cache."""

from simulator.compiling import compiled, entry_point, inlined
from simulator.engine.kernel.contacts import load_contacts, update_openness, update_triggers
from simulator.engine.kernel.gauges import add_to_pool, read_gauges
from simulator.engine.kernel.lanes import (
    absolute,
    filled,
    first_lane,
    larger,
    load,
    not_at_most,
    smaller,
    store,
    where,
)
from simulator.engine.kernel.solver import (
    add_up,
    daily_step,
    evaluate,
    integrate,
    prepare_times,
    take_stock,
)
from simulator.engine.kernel.tables import (
    LANES,
    NONE,
    Contacts,
    Country,
    Driver,
    Failure,
    Gauges,
    Mobility,
    Model,
    Reals,
    Solver,
)
from simulator.engine.kernel.travel import (
    arrive,
    come_home,
    depart,
    dismiss_visitors,
    multiply,
    step_visitors,
)

FEWEST_PEOPLE = 1e-20
"""Less counts as nobody, before it becomes a subnormal number, which processors are slow at."""

ROUNDING = 1e-6
"""A rate such as 1 - share may come out this far below 0."""


@entry_point
def advance(
    model: Model,
    solver: Solver,
    country: Country,
    contacts: Contacts,
    mobility: Mobility,
    watched: Gauges,
    kept: Gauges,
    first_day: int,
    end_day: int,
) -> None:
    """Simulate some days, or stop at the first failure and note it in `country.failure`."""
    state = country.state
    places, size = len(state), state.shape[1] * state.shape[2]
    if first_day == 0:
        for region in range(country.regions):
            read_gauges(watched, state, model.living, region, first_day - 1)
    for day in range(first_day, end_day):
        prepare_times(model, solver, day)
        for half in range(1 if solver.daily else 2):
            for region in range(country.regions):
                if half == 0:
                    update_triggers(contacts, watched, region)
                    update_openness(contacts, day, region)
                failure, lane = _half_day(
                    model, solver, state, contacts, mobility, day, half, region
                )
                if lane < LANES:
                    _note(country, failure, day, region, lane)
                    return
            if half == 0:
                multiply(
                    mobility.inward, mobility.people_ranges, mobility.departing, mobility.arriving
                )
            else:
                multiply(
                    mobility.outward, mobility.rate_ranges, mobility.rates_here, mobility.rates_away
                )

        for row in range(country.regions * size, places * size):
            store(state, row, 0)
        for place in range(places):
            if place < country.regions:
                lane = _midnight(model, solver, country, mobility, place)
                if lane < LANES:
                    _note(country, Failure.NOT_FINITE, day, place, lane)
                    return
                read_gauges(watched, state, model.living, place, day)
            read_gauges(kept, state, model.living, place, day)
            if place < places - 1:
                add_to_pool(country, place)


@inlined
def _note(country: Country, failure: Failure, day: int, region: int, lane: int) -> None:
    country.failure[0], country.failure[1] = failure.value, day
    country.failure[2], country.failure[3] = region, lane


@inlined
def _half_day(
    model: Model,
    solver: Solver,
    state: Reals,
    contacts: Contacts,
    mobility: Mobility,
    day: int,
    half: int,
    region: int,
) -> tuple[Failure, int]:
    registers, ages = solver.registers, model.ages
    size, people = state.shape[1] * ages, model.compartments * ages
    first, travel = region * size, len(mobility.travellers) > 0
    for row in range(people):
        store(registers, row, load(state, first + row))
    if half == 0:
        for row in range(people, size):
            store(state, first + row, 0)
    else:
        arrive(model, mobility, region, registers)
    take_stock(model, registers)
    load_contacts(model, contacts, region, registers)
    evaluate(model, solver, half, 0, model.rate_instructions)
    lane = _lane_with_negative_rate(model, registers)
    if lane < LANES:
        return Failure.NEGATIVE_RATE, lane
    if half == 1:
        step_visitors(model, mobility, region, registers)

    if solver.daily:
        daily_step(model, registers)
    else:
        lane = integrate(model, solver, day, half)
        if lane < LANES:
            return Failure.NOT_CONVERGING, lane
    if half == 1:
        dismiss_visitors(model, mobility, registers)
    add_up(model.state_sums, ages, registers, state, first)

    if half == 0 and travel:
        for row in range(people):
            store(registers, row, load(state, first + row))
        take_stock(model, registers)
        evaluate(model, solver, 1, 0, len(model.program))
        return Failure.TRAVEL_SHARE, depart(model, mobility, contacts, region, registers)
    return Failure.NO_FAILURE, LANES


@inlined
def _lane_with_negative_rate(model: Model, registers: Reals) -> int:
    drivers, lowest = model.drivers, filled(registers, 0)
    for driver in range(len(drivers)):
        rate, stride = drivers[driver, Driver.RATE], drivers[driver, Driver.RATE_STRIDE]
        if rate != NONE:
            for age in range(model.ages):
                lowest = smaller(lowest, load(registers, rate + age * stride))
    return int(first_lane(lowest < -ROUNDING))


@compiled
def _midnight(
    model: Model, solver: Solver, country: Country, mobility: Mobility, region: int
) -> int:
    """Bring the travellers home and balance the books. Returns the first lane that is not finite.

    A negative compartment becomes 0 and the largest pays for it. The largest also takes up all
    rounding, so that each age group keeps its population however long the run.
    """
    state, ages = country.state, model.ages
    first = region * state.shape[1] * ages
    come_home(model, mobility, region, solver.registers)
    add_up(model.homecoming_sums, ages, solver.registers, state, first)
    lane = LANES
    for age in range(ages):
        largest = others = position = filled(state, 0)
        for compartment in range(model.compartments):
            row = first + compartment * ages + age
            people = load(state, row)
            people = where(people < FEWEST_PEOPLE, 0, people)
            store(state, row, people)
            others += smaller(people, largest)
            position = where(people > largest, compartment, position)
            largest = larger(largest, people)
        lane = min(lane, first_lane(not_at_most(absolute(others + largest), 1e30)))
        population = filled(state, country.population[region, age])
        rest = larger(population - others, 0)
        # Visitors can leave more in a nearly empty group than its largest compartment can pay for.
        shrink = where(others > population, population / others, 1)
        for compartment in range(model.compartments):
            row = first + compartment * ages + age
            store(state, row, where(position == compartment, rest, load(state, row) * shrink))
    return lane
