"""The exponential on the fluid data, whose posterior under a gamma prior is Gamma(A, B)."""

import numpy as np
from cases import FLUID_REMOVED, FLUID_TIMES
from scipy import special, stats

import bayescensor as bc

PRIOR = {"rate": bc.Gamma(2, 10)}
A, B = 2 + 8, 10 + FLUID_TIMES @ (FLUID_REMOVED + 1)
RATE = stats.gamma(A, scale=1 / B)
TOLERANCES = {"quadrature": 5e-4, "mcmc": 0.05, "lindley": 0.03, "tierney_kadane": 0.03}


def log_marginal(failures, exposure):
    return 2 * np.log(10) + special.gammaln(2 + failures) - (2 + failures) * np.log(10 + exposure)
