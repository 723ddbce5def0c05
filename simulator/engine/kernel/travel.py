"""Commuting, without a state on any edge.

With W the edges' weights and X the people who would take an edge of weight 1, the arrivals are
W^T X and the departures rowsum(W) X. The travellers' Euler step is linear in them, and only some
rates depend on where they are, so what those move is X (W rate) / 2. Two sparse products a layer
therefore equal the scheme that follows each edge.

Nobody is moved in the country's state, which counts people where they live. Travel changes whom
the solver sees in the afternoon, and to whom its flows are credited.
"""

from simulator.compiling import compiled, inlined
from simulator.engine.kernel.contacts import openness_row
from simulator.engine.kernel.lanes import (
    filled,
    first_lane,
    larger,
    load,
    multiply_add,
    not_at_most,
    store,
)
from simulator.engine.kernel.solver import HALF_DAY
from simulator.engine.kernel.tables import (
    LANES,
    NONE,
    TILE,
    Contacts,
    Driver,
    Edges,
    Indices,
    Mobility,
    Model,
    Reals,
)


@inlined
def depart(
    model: Model, mobility: Mobility, contacts: Contacts, region: int, registers: Reals
) -> int:
    """Fill `departing`. Returns the first lane with a share outside 0 to 1, or `LANES`."""
    layers, regions = len(mobility.locations), mobility.departing.shape[1]
    lane = LANES
    for age in range(model.ages):
        row = openness_row(contacts, region, age, age)
        leaving = filled(registers, 0)
        for layer in range(layers):
            weight = mobility.age_shares[layer, age] * mobility.leaving[layer, region]
            openness = load(contacts.openness, row + mobility.locations[layer])
            leaving = multiply_add(openness, weight, leaving)
        at_most_everyone = 1 / larger(leaving, 1)
        for layer in range(layers):
            column = mobility.people_columns[layer, age]
            if column == NONE:
                continue
            openness = load(contacts.openness, row + mobility.locations[layer])
            scale = openness * at_most_everyone * mobility.age_shares[layer, age]
            for traveller in range(len(mobility.travellers)):
                register, stride = (
                    mobility.travellers[traveller, 1],
                    mobility.travellers[traveller, 2],
                )
                share = load(registers, register + age * stride)
                people = load(registers, mobility.travellers[traveller, 0] + age)
                store(
                    mobility.departing,
                    (column + traveller) * regions + region,
                    people * share * scale,
                )
                lane = min(lane, first_lane(not_at_most(share * (share - 1), 1e-6)))
    return lane


@compiled
def multiply(edges: Edges, column_ranges: Indices, values: Reals, products: Reals) -> None:
    """Two rows by three columns at a time: six sums in flight, and each load serves two."""
    regions = values.shape[1]
    for layer in range(len(column_ranges) - 1):
        for column in range(column_ranges[layer], column_ranges[layer + 1], TILE):
            first = column * regions
            second, third = first + regions, first + 2 * regions
            for pair in range(regions // 2):
                a0 = a1 = a2 = b0 = b1 = b2 = filled(values, 0)
                for entry in range(edges.starts[layer, pair], edges.starts[layer, pair + 1]):
                    other = edges.columns[entry]
                    a, b = edges.even_weights[entry], edges.odd_weights[entry]
                    x0 = load(values, first + other)
                    x1 = load(values, second + other)
                    x2 = load(values, third + other)
                    a0, b0 = multiply_add(x0, a, a0), multiply_add(x0, b, b0)
                    a1, b1 = multiply_add(x1, a, a1), multiply_add(x1, b, b1)
                    a2, b2 = multiply_add(x2, a, a2), multiply_add(x2, b, b2)
                store(products, first + 2 * pair, a0)
                store(products, first + 2 * pair + 1, b0)
                store(products, second + 2 * pair, a1)
                store(products, second + 2 * pair + 1, b1)
                store(products, third + 2 * pair, a2)
                store(products, third + 2 * pair + 1, b2)


@inlined
def arrive(model: Model, mobility: Mobility, region: int, registers: Reals) -> None:
    """Turn the residents in the registers into the people present."""
    regions = mobility.departing.shape[1]
    for traveller in range(len(mobility.travellers)):
        for age in range(model.ages):
            arrived = left = filled(registers, 0)
            for layer in range(len(mobility.locations)):
                column = mobility.people_columns[layer, age]
                if column != NONE:
                    row = (column + traveller) * regions + region
                    arrived += load(mobility.arriving, row)
                    departing = load(mobility.departing, row)
                    left = multiply_add(departing, mobility.leaving[layer, region], left)
            store(mobility.visitors, 2 * (traveller * model.ages + age), arrived)
            store(mobility.visitors, 2 * (traveller * model.ages + age) + 1, arrived - left)
            row = mobility.travellers[traveller, 0] + age
            store(registers, row, larger(load(registers, row) - left, 0) + arrived)


@inlined
def step_visitors(model: Model, mobility: Mobility, region: int, registers: Reals) -> None:
    """Fill `correction` with the Euler step of the visitors, which is not this region's.

    Where a rate is the same everywhere, that of its own travellers is set against it at once.
    """
    drivers, ages, regions = model.drivers, model.ages, mobility.departing.shape[1]
    for driver in range(len(drivers)):
        traveller, regional = drivers[driver, Driver.TRAVELLER], drivers[driver, Driver.REGIONAL]
        if traveller == NONE:
            continue
        register, stride = drivers[driver, Driver.RATE], drivers[driver, Driver.RATE_STRIDE]
        for age in range(ages):
            rate = (
                filled(registers, 1)
                if register == NONE
                else load(registers, register + age * stride)
            )
            people = load(mobility.visitors, 2 * (traveller * ages + age) + (regional == NONE))
            store(mobility.correction, driver * ages + age, HALF_DAY * rate * people)
            if regional != NONE:
                for layer in range(len(mobility.locations)):
                    column = mobility.rate_columns[layer, age]
                    if column != NONE:
                        store(mobility.rates_here, (column + regional) * regions + region, rate)


@inlined
def dismiss_visitors(model: Model, mobility: Mobility, registers: Reals) -> None:
    """Take `correction` off the registers' integrals."""
    for driver in range(len(model.drivers)):
        if model.drivers[driver, Driver.TRAVELLER] != NONE:
            for cell in range(driver * model.ages, (driver + 1) * model.ages):
                row = model.integral_register + cell
                store(registers, row, load(registers, row) - load(mobility.correction, cell))


@inlined
def come_home(model: Model, mobility: Mobility, region: int, registers: Reals) -> None:
    """Set the regional drivers' integrals to what they did to this region's travellers."""
    drivers, regions = model.drivers, mobility.departing.shape[1]
    for driver in range(len(drivers)):
        traveller, regional = drivers[driver, Driver.TRAVELLER], drivers[driver, Driver.REGIONAL]
        if regional == NONE:
            continue
        for age in range(model.ages):
            total = filled(registers, 0)
            for layer in range(len(mobility.locations)):
                column = mobility.people_columns[layer, age]
                if column != NONE:
                    people = load(mobility.departing, (column + traveller) * regions + region)
                    row = (mobility.rate_columns[layer, age] + regional) * regions + region
                    total = multiply_add(people, load(mobility.rates_away, row), total)
            store(registers, model.integral_register + driver * model.ages + age, HALF_DAY * total)
