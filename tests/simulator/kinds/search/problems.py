"""Searches on an SIR model whose best plans are known. A benchmark repeats them at length."""

from datetime import date, timedelta

import numpy as np
import scipy

from tests.simulator.support import Simulated

PEOPLE, STAY = 1e6, 14
SIR = {
    "name": "sir",
    "mixing": "random",
    "compartments": [{"name": name} for name in ("susceptible", "infectious", "recovered")],
    "parameters": {
        "r0": {"at_least": 0, "default": 3},
        "vaccination": {"at_least": 0, "at_most": 1, "default": 0},
    },
    "forces": {"infection": {"infectious": 1}},
    "flows": [
        {"from": "susceptible", "to": "infectious", "force": "infection", "rate": f"r0 / {STAY}"},
        {"from": "infectious", "to": "recovered", "rate": f"1 / {STAY}"},
        {"from": "susceptible", "to": "recovered", "rate": "vaccination"},
    ],
}
MORRIS = {14: (88.89, 0.0, 0.18413), 28: (86.44, 0.39228, 0.14972), 56: (82.15, 0.44022, 0.10206)}
"""By its length, the best fixed measure's first day, share of transmission left, and peak.

Interpolated in the results of Morris, Rossine, Plotkin and Levin (2021), for the model above.
"""


def day(number):
    return str(date(2021, 1, 1) + timedelta(days=number))


def infected(count):
    return {"counts": [{"compartment": "infectious", "count": count}]}


def search(lever, at_most=1e5, probability=0.9, **changes):
    return {
        "kind": "search",
        "model": SIR,
        "population": PEOPLE,
        "start": day(0),
        "days": 260,
        "runs": 1,
        "initial": infected(1),
        "levers": [lever],
        "limits": [{"metric": "infectious", "at_most": at_most, "probability": probability}],
    } | changes


def weekly(**changes):
    return {"start": day(70), "end": day(181), "every_days": 7, "reduction": [0, 1]} | changes


def peak(r0, susceptible=1 - 1 / PEOPLE, infectious=1 / PEOPLE):
    """The highest infectious share that is still to come, if nothing more is done."""
    later = infectious + susceptible - (1 + np.log(r0 * susceptible)) / r0
    return np.where(r0 * susceptible > 1, later, infectious)


def box_cost(share):
    """The least that keeps the infectious at or below this share for good."""
    return float(peak(3) - share) * STAY / share


def r0_for(share, infectious):
    return scipy.optimize.brentq(lambda r0: peak(r0, 1 - infectious, infectious) - share, 1.01, 9)


def one_measure(days):
    """The limit is out of reach, so the search makes the peak as low as it can."""
    return search({"start": day(56), "end": day(160), "lasts_days": days, "reduction": [0, 1]}, 5e4)


def uncertain(**changes):
    """Under a constant reduction the peak rises with R0, so a plan's probability is known."""
    spread = {"parameters": {"r0": {"uniform": [2, 4]}}, "initial": infected(2e4), "days": 90}
    return search({"reduction": [0, 0.8]}, **spread) | changes


def true_probability(reduction):
    return (r0_for(0.1, 0.02) / (1 - reduction) - 2) / 2


def pasted(document, plan):
    """The ensemble that a user makes of a search's scenario and its findings."""
    own = ("kind", "levers", "limits", "draws", "thorough", "trade_off")
    replaced = {trigger["name"]: trigger for trigger in plan.triggers}
    return {key: value for key, value in document.items() if key not in own} | {
        "interventions": document.get("interventions", []) + plan.interventions,
        "parameters": document.get("parameters", {}) | plan.parameters,
        "triggers": [replaced.get(own["name"], own) for own in document.get("triggers", [])],
    }


class Searched(Simulated):
    def __init__(self, document, dataset=None):
        super().__init__(document, dataset)
        found = self.findings()
        self.plan, self.tables, self.warnings = found.plan, found.tables, found.warnings
        self._document, self._dataset = document, dataset

    def values(self, lever=0):
        """Day by day."""
        steps = self.plan.levers[lever].steps
        return np.repeat([s.value for s in steps], [(s.end - s.start).days + 1 for s in steps])

    def assert_can_be_pasted(self):
        again = Simulated(pasted(self._document, self.plan), self._dataset)
        for key in again.computation.layout.keys:
            np.testing.assert_array_equal(again.series(*key), self.series(*key))
