"""The way from the prior to the posterior: how much the likelihood counts at each stage."""

from math import inf, log
from typing import NamedTuple

import numpy as np
import scipy
from scipy.special import softmax

from simulator.arrays import Array

PRIOR, POSTERIOR = -inf, inf
"""The first stage and the last."""
EFFECTIVE_SHARE = 0.5
"""Of the sample, after the step from one stage to the next."""


class Tempering(NamedTuple):
    """Where the noise is known, the likelihood is raised to the power exp(stage).

    Where it is not, a power fails: at one value, poor fits with much noise weigh as much as good
    ones with little, and chains are left behind. So the stage is then a soft ceiling on the
    log-likelihood, which for normal errors is the same as lowering their variance step by step.
    """

    softness: float | None
    """Of the ceiling: half the number of observed points."""

    def log_weight(self, log_likelihood: Array, stage: float) -> Array:
        if stage == POSTERIOR:
            return log_likelihood
        if stage == PRIOR:
            return np.zeros(log_likelihood.shape)
        if self.softness is None:
            return np.asarray(np.exp(stage) * log_likelihood)
        above = log_likelihood - stage
        return np.asarray(
            above.clip(max=0) - self.softness * np.exp(-above.clip(0) / self.softness)
        )

    def increments(self, log_likelihood: Array, before: float, after: float) -> Array:
        return self.log_weight(log_likelihood, after) - self.log_weight(log_likelihood, before)

    def next_stage(self, log_likelihood: Array, stage: float) -> float:
        """Given samples of this stage, indexed ``[sample, point]``."""
        computable = np.isfinite(log_likelihood)

        def surplus(after: float) -> float:
            weights = softmax(self.increments(log_likelihood, stage, after), axis=1)
            shares = 1 / np.sum(weights**2, axis=1) / computable.sum(axis=1)
            return float(shares.mean()) - EFFECTIVE_SHARE

        if surplus(POSTERIOR) >= 0:
            return POSTERIOR
        low, high = -700.0, 0.0
        if self.softness is not None:
            finite = log_likelihood[computable]
            low, high = finite.min() - log(1e9) * self.softness, finite.max()
        # Log-likelihoods of the prior can span fifty orders of magnitude.
        low, high = np.arcsinh([low if stage == PRIOR else stage, high])
        return float(
            np.sinh(scipy.optimize.bisect(lambda at: surplus(np.sinh(at)), low, high, xtol=1e-9))
        )
