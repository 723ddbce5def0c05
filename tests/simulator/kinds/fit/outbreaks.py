"""Outbreaks whose posteriors are known. benchmarks/inference has the long checks on them."""

from dataclasses import replace

import numpy as np

from simulator.data.dataset import ALL, Dataset, Region
from tests.simulator.kinds.known import START, exposed, observations

SIR = {
    "name": "SIR",
    "mixing": "random",
    "compartments": [{"name": "susceptible"}, {"name": "infected"}, {"name": "recovered"}],
    "parameters": {"beta": {"at_least": 0, "default": 0.5}, "gamma": {"above": 0, "default": 0.25}},
    "forces": {"infection": {"infected": 1}},
    "flows": [
        {
            "from": "susceptible",
            "to": "infected",
            "force": "infection",
            "rate": "beta",
            "counts_as": ["new_cases"],
        },
        {"from": "infected", "to": "recovered", "rate": "gamma"},
    ],
}


def town(people, values=None, **kind):
    """With these daily values as its signal ``seen``."""
    signals = {} if values is None else {"seen": replace(observations([values]), **kind)}
    return Dataset((Region("town", "Town"),), (ALL,), np.array([[float(people)]]), signals=signals)


def sir(days, infected, **changes):
    document = {"dataset": "town", "model": SIR, "start": START, "days": days, "runs": 16}
    return document | {"initial": exposed(infected, "infected")} | changes


def posterior(days, infected, parameters, target, **changes):
    unknowns = [name for name, value in parameters.items() if isinstance(value, dict)]
    fit = {"kind": "fit", "method": "posterior", "parameters": parameters, "unknowns": unknowns}
    return sir(days, infected, **fit, targets=[{"observed": "seen"} | target]) | changes


# Influenza in an English boarding school in 1978 (British Medical Journal 1978, 1:587), with the
# model and priors of Stan's case study by Grinsztajn et al.

IN_BED = [2, 9, 24, 80, 215, 310, 270, 220, 180, 120, 70, 31, 12, 5]
SCHOOL = town(763, IN_BED, unit="stock")
SCHOOL_FIT = posterior(
    len(IN_BED),
    1,
    {"beta": {"normal": [2, 1]}, "gamma": {"normal": [0.4, 0.5]}},
    {"metric": "infected", "noise": "negative_binomial", "overdispersion": {"gamma": [1, 0.2]}},
)
