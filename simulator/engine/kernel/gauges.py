"""Reduces the state to what a job keeps and what its triggers watch."""

from simulator.compiling import compiled, inlined
from simulator.data.dataset import WEEK
from simulator.engine.kernel.lanes import filled, larger, load, store, where
from simulator.engine.kernel.tables import NONE, Country, Gauge, Gauges, Reals

PER_HEAD = 100_000


@inlined
def add_to_pool(country: Country, place: int) -> None:
    state = country.state
    size = state.shape[1] * state.shape[2]
    own, pool = place * size, country.pool[place] * size
    for row in range(size):
        store(state, pool + row, load(state, pool + row) + load(state, own + row))


@compiled
def read_gauges(gauges: Gauges, state: Reals, living: int, place: int, day: int) -> None:
    """At the end of `day`; -1 is the start."""
    _, rows, ages, _ = state.shape
    days, readings, _ = gauges.readings.shape
    table, first = gauges.gauges, place * rows * ages
    for gauge in range(gauges.starts[place], gauges.starts[place + 1]):
        first_age, end_age = table[gauge, Gauge.FIRST_AGE], table[gauge, Gauge.END_AGE]
        value = filled(state, 0)
        for entry in range(table[gauge, Gauge.FIRST_ROW], table[gauge, Gauge.END_ROW]):
            for age in range(first_age, end_age):
                value += load(state, first + gauges.rows[entry] * ages + age)
        # The visitors' Euler step can claim more than a nearly healthy region's whole flow.
        value = larger(value, 0)
        window = table[gauge, Gauge.WINDOW]
        if window != NONE:
            if day >= 0:
                store(gauges.windows, window * WEEK + day % WEEK, value)
            value = filled(state, 0)
            for weekday in range(WEEK):
                value += load(gauges.windows, window * WEEK + weekday)
            value = larger(value, 0)
        if table[gauge, Gauge.PER_HEAD]:
            people = filled(state, 0)
            for compartment in range(living):
                for age in range(first_age, end_age):
                    people += load(state, first + compartment * ages + age)
            value = where(people > 0, value * PER_HEAD / people, 0)
        row = 0 if days == 1 else day * readings
        store(gauges.readings, row + table[gauge, Gauge.READING], value)
