"""The SECIR model on the graph, written plainly: SciPy, one run, and a state on every edge.

It shares no code with the engine. It reads a scenario's JSON form in which every value is fixed.
"""

from datetime import date, timedelta
from math import prod

import numpy as np
from scipy.integrate import solve_ivp

COMPARTMENTS = [
    "susceptible",
    "exposed",
    "carrier",
    "infected",
    "hospitalized",
    "icu",
    "recovered",
    "dead",
]
FLOWS = {
    "new_infections": ("susceptible", "exposed"),
    "new_symptomatic": ("carrier", "infected"),
    "new_hospitalized": ("infected", "hospitalized"),
    "new_icu": ("hospitalized", "icu"),
    "new_deaths": ("icu", "dead"),
}
ROWS = COMPARTMENTS + list(FLOWS)
ROW = {name: row for row, name in enumerate(ROWS)}
WORKING = np.array([0, 0, 1, 1, 0.35, 0])


def rates_of(values):
    v = values
    carrier_days = v["incubation_days"] - v["latent_days"]
    return {
        ("exposed", "carrier"): 1 / v["latent_days"],
        ("carrier", "infected"): (1 - v["asymptomatic_share"]) / carrier_days,
        ("carrier", "recovered"): v["asymptomatic_share"] / (carrier_days + v["days_infected"] / 2),
        ("infected", "hospitalized"): v["hospitalized_share"] / v["days_to_hospital"],
        ("infected", "recovered"): (1 - v["hospitalized_share"]) / v["days_infected"],
        ("hospitalized", "icu"): v["icu_share"] / v["days_to_icu"],
        ("hospitalized", "recovered"): (1 - v["icu_share"]) / v["days_in_hospital"],
        ("icu", "dead"): v["death_share"] / v["days_to_death"],
        ("icu", "recovered"): (1 - v["death_share"]) / v["days_in_icu"],
    }


def edge_weights(dataset):
    """For each pair that is kept, the shares of each age group that travel to work and leisure."""
    pairs = {}
    for position, (name, ages) in enumerate([("work", WORKING), ("leisure", np.ones(6))]):
        if layer := dataset.mobility.get(name):
            people = dataset.population @ ages
            for k, l, trips in zip(layer.origin, layer.destination, layer.trips, strict=True):  # noqa: E741
                pairs.setdefault((int(k), int(l)), [0, 0])[position] = trips / people[k]
    return {
        pair: (work * WORKING, leisure * np.ones(6))
        for pair, (work, leisure) in pairs.items()
        if work >= 4e-5 or leisure >= 1e-5
    }


class Reference:
    def __init__(self, scenario, dataset, values):
        self.scenario, self.dataset, self.values = scenario, dataset, values
        self.start = date.fromisoformat(scenario["start"])
        self.rates = rates_of(values)
        self.activations = 0
        self.repairs = 0
        self._active_until = {}

    def run(self, people, earlier_cases=None):
        """Every metric, indexed [day, region, age]. `people` is [compartment, region, age]."""
        regions = range(people.shape[1])
        states = [np.vstack([people[:, k], np.zeros((len(FLOWS), 6))]) for k in regions]
        cases = list(np.zeros((7, len(regions), 6)) if earlier_cases is None else earlier_cases)
        days = []
        for day in range(self.scenario["days"]):
            week = np.sum(cases[-7:], axis=0)
            openness = [self._openness(day, k, states[k], week[k]) for k in regions]
            states = self._day(day, states, openness)
            days.append(np.array(states))
            cases.append(days[-1][:, ROW["new_symptomatic"]])
        metrics = {name: np.array(days)[:, :, row] for name, row in ROW.items()}
        metrics["cases_7d"] = np.array([np.sum(cases[d + 1 : d + 8], 0) for d in range(len(days))])
        return metrics

    def _day(self, day, states, openness):
        table = self.dataset.contacts
        contacts = [
            sum(
                table.minimum[at] + q[name] * (table.baseline[at] - table.minimum[at])
                for at, name in enumerate(table.locations)
            )
            for q in openness
        ]
        for state in states:
            state[len(COMPARTMENTS) :] = 0
        states = [self._half_day(day, *pair) for pair in zip(states, contacts, strict=True)]

        shares = {
            (k, to): work * np.diag(openness[k]["work"]) + leisure * np.diag(openness[k]["other"])
            for (k, to), (work, leisure) in edge_weights(self.dataset).items()
        }
        travellers = {}
        for (k, to), share in shares.items():
            leaving = sum(other for (origin, _), other in shares.items() if origin == k)
            mobile = np.zeros((len(ROWS), 1))
            mobile[[ROW[name] for name in ("susceptible", "exposed", "carrier", "recovered")]] = 1
            mobile[ROW["infected"]] = self._unisolated(states[k])
            travellers[k, to] = states[k] * mobile * share / np.maximum(leaving, 1)
        for (k, to), group in travellers.items():
            states[k], states[to] = states[k] - group, states[to] + group
        forces = [self._force(day + 0.5, *pair) for pair in zip(states, contacts, strict=True)]
        states = [self._half_day(day + 0.5, *pair) for pair in zip(states, contacts, strict=True)]
        for (k, to), group in travellers.items():
            returning = group + 0.5 * self._change(group, forces[to])
            states[k], states[to] = states[k] + returning, states[to] - returning

        for state in states:
            people = state[: len(COMPARTMENTS)]
            self.repairs += (people < 0).sum()
            people[people.argmax(axis=0), range(6)] += people.clip(max=0).sum(axis=0)
            people.clip(min=0, out=people)
        return states

    def _half_day(self, time, state, contacts):
        def derivative(time, flat):
            state = flat.reshape(-1, 6)
            return self._change(state, self._force(time, state, contacts)).ravel()

        span = (time, time + 0.5)
        solution = solve_ivp(derivative, span, state.ravel(), "DOP853", rtol=1e-11, atol=1e-12)
        return solution.y[:, -1].reshape(-1, 6)

    def _change(self, state, force):
        change = np.zeros_like(state)
        moved = {}
        for (source, target), rate in ({("susceptible", "exposed"): force} | self.rates).items():
            moved[source, target] = rate * state[ROW[source]]
            change[ROW[source]] -= moved[source, target]
            change[ROW[target]] += moved[source, target]
        change[len(COMPARTMENTS) :] = [moved[pair] for pair in FLOWS.values()]
        return change

    def _unisolated(self, state):
        prevalence = 1e5 * state[ROW["infected"]].sum() / state[: ROW["dead"]].sum()
        x = np.clip((prevalence - 50) / 200, 0, 1)
        low, high = self.values["unisolated_min"][0], self.values["unisolated_max"][0]
        return low + (high - low) * (1 - np.cos(np.pi * x)) / 2

    def _force(self, time, state, contacts):
        v, time = self.values, time + self.start.timetuple().tm_yday - 1
        season = 1 + v["seasonality"] * np.sin(np.pi * (time / 182.5 + 0.5))
        living = state[: ROW["dead"]].sum(axis=0)
        infectious = state[ROW["carrier"]] + self._unisolated(state) * state[ROW["infected"]]
        share = np.divide(infectious, living, out=np.zeros(6), where=living > 0)
        return season * v["transmission_risk"] * v["contact_scale"] * (contacts @ share)

    def _openness(self, day, index, state, week):
        region, today = self.dataset.regions[index], self.start + timedelta(days=day)
        places, reductions = {region.key, region.parent}, {}
        for measure in self.scenario.get("interventions", []):
            in_force = measure["start"] <= str(today) <= measure.get("end", "9999")
            if in_force and places & set(measure.get("regions", places)):
                age = (today - date.fromisoformat(measure["start"])).days
                ramp = min(1, (age + 1) / measure.get("ramp_days", 1))
                for key, reduction, pairs in self._effects(measure):
                    reductions[key] = reductions.get(key, 0) + ramp * reduction * pairs
        holidays = self.dataset.holidays if self.scenario.get("school_holidays") else ()
        if any(h.place in places and h.start <= today <= h.end for h in holidays):
            reductions[1, "school"] = np.ones((6, 6))
        for position, trigger in enumerate(self.scenario.get("triggers", [])):
            people = week if trigger["metric"] == "incidence_7d" else state[ROW[trigger["metric"]]]
            above = 1e5 * people.sum() / state[: ROW["dead"]].sum() > trigger["above"]
            if above and self._active_until.get((index, position), 0) <= day:
                self._active_until[index, position] = day + trigger["days"]
                self.activations += 1
            if self._active_until.get((index, position), 0) > day:
                effects = list(self._effects(trigger))
                for key in {key for key, _, _ in effects}:
                    own = sum(r * pairs for other, r, pairs in effects if other == key)
                    named = sum(pairs for other, _, pairs in effects if other == key) > 0
                    so_far = reductions.get(key, 0)
                    reductions[key] = np.where(named, np.maximum(own, so_far), so_far)
        return {
            name: np.ones((6, 6))
            * prod(1 - np.minimum(r, 1) for (_, where), r in reductions.items() if where == name)
            for name in self.dataset.contacts.locations
        }

    def _effects(self, measure):
        labels = self.dataset.age_groups
        for effect in measure["effects"]:
            named = np.isin(labels, effect.get("age_groups", labels))
            for location in effect["locations"]:
                yield (
                    (effect["level"], location),
                    effect["reduction"],
                    1.0 * (named[:, None] | named),
                )
