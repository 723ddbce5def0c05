"""A region's contacts for one day, from interventions, holidays and triggers."""

from simulator.compiling import inlined
from simulator.engine.kernel.lanes import filled, larger, load, multiply_add, smaller, store, where
from simulator.engine.kernel.tables import Contacts, Gauges, Model, Reals


@inlined
def update_triggers(contacts: Contacts, watched: Gauges, region: int) -> None:
    """One that ends at this midnight is tested again at once, so that there is no gap."""
    triggers = len(contacts.thresholds)
    for trigger in range(triggers):
        cell = region * triggers + trigger
        left = larger(load(contacts.days_left, cell) - 1, 0)
        above = load(watched.readings, cell) > contacts.thresholds[trigger]
        fires = where(left > 0, 0, where(above, 1, filled(left, 0)))
        store(contacts.days_left, cell, multiply_add(fires, contacts.durations[trigger], left))
        store(contacts.activations, trigger, load(contacts.activations, trigger) + fires)


@inlined
def update_openness(contacts: Contacts, day: int, region: int) -> None:
    _, classes, locations, levels, _ = contacts.reductions.shape
    triggers, table = len(contacts.thresholds), classes * locations * levels
    for age_class in range(classes):
        for location in range(locations):
            cell = age_class * locations + location
            openness = filled(contacts.openness, 1)
            for level in range(levels):
                row = cell * levels + level
                reduction = load(contacts.reductions, contacts.profile[region] * table + row)
                if level == 0 and location == contacts.school and contacts.holidays[day, region]:
                    reduction = filled(reduction, 1)
                for trigger in range(triggers):
                    active = load(contacts.days_left, region * triggers + trigger) > 0
                    floor = load(contacts.floors, trigger * table + row)
                    reduction = where(active, larger(reduction, floor), reduction)
                openness *= 1 - smaller(reduction, 1)
            store(contacts.openness, region * classes * locations + cell, openness)


@inlined
def openness_row(contacts: Contacts, region: int, age: int, other: int) -> int:
    """The row of `contacts.openness` for the first location."""
    _, classes, locations, _ = contacts.openness.shape
    return int((region * classes + contacts.age_class[age, other]) * locations)


@inlined
def load_contacts(model: Model, contacts: Contacts, region: int, registers: Reals) -> None:
    for age in range(model.ages):
        for other in range(model.ages):
            row = openness_row(contacts, region, age, other)
            total = filled(registers, contacts.minimum[age, other])
            for location in range(contacts.avoidable.shape[2]):
                avoidable = contacts.avoidable[age, other, location]
                total = multiply_add(load(contacts.openness, row + location), avoidable, total)
            store(registers, model.contact_register + age * model.ages + other, total)
