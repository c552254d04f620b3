"""Data and independent statements of the families, shared by the tests."""

import json
from pathlib import Path

import mpmath as mp
import numpy as np

import bayescensor as bc

FLUID = bc.datasets.load("insulating_fluid")
MYELOMA = bc.datasets.load("myeloma")
FLUID_PRIORS = {"shape": bc.Gamma(2, 2), "scale": bc.Gamma(2, 0.2)}
FLUID_TIMES, FLUID_REMOVED = (
    np.array([0.19, 0.78, 0.96, 1.31, 2.78, 4.85, 6.5, 7.35]),
    np.array([0, 0, 3, 0, 3, 0, 0, 5]),
)
MIXED = bc.Lifetimes.intervals(
    [0, 0.4, 0.7, 0.9, 1.0, 1.3, 1.6, 2.0, 2.2, 3.0],
    [0.5, 0.4, 0.7, np.inf, 1.5, 1.3, 1.6, 3.5, 2.2, np.inf],
    [3, 1, 2, 4, 6, 2, 1, 5, 1, 3],
)
HEAVY = bc.Lifetimes.right_censored(
    [230, 334, 423, 990, 1009, 1510, 300, 900, 2000], [1] * 6 + [0] * 3, [1] * 6 + [900, 700, 60]
)

REFERENCE = json.loads((Path(__file__).parent / "reference_fits.json").read_text())
"""Maxima and Lindley's values from 40-digit derivatives, and posterior moments from dense grids."""


def reference_priors(case):
    return {name: {"gamma": bc.Gamma, "normal": bc.Normal}[law](a, b) for name, (law, a, b) in case["priors"].items()}


def case_name(case):
    return f"{case['data']}-{case['family']}"


def _from_hazard(cumulative):
    return lambda t, *p: (mp.exp(-cumulative(t, *p)), -mp.expm1(-cumulative(t, *p)))


def _power_of(tails):
    def powered(t, *p):
        survival, cdf = tails(t, *p[:-1])
        log_cdf = p[-1] * (mp.log1p(-survival) if survival < 0.5 else mp.log(cdf))
        return -mp.expm1(log_cdf), mp.exp(log_cdf)

    return powered


def _swapped(tails):
    return lambda *arguments: tails(*arguments)[::-1]


def generalized_gamma(t, mu, sigma, q):
    w = (mp.log(t) - mu) / sigma
    if q == 0:
        return mp.ncdf(-w), mp.ncdf(w)
    shape, x = 1 / mp.mpf(q) ** 2, mp.exp(q * w) / mp.mpf(q) ** 2
    tails = mp.gammainc(shape, x, regularized=True), mp.gammainc(shape, 0, x, regularized=True)
    return tails if q > 0 else tails[::-1]


_weibull = _from_hazard(lambda t, k, s: (t / s) ** k)
_gompertz = _from_hazard(lambda t, c, r: r / c * mp.expm1(c * t))
_exponential = _from_hazard(lambda t, r: r * t)

# For each family: typical parameters, and (S, F) in mpmath, written from the textbook definition.
DEFINITIONS = {
    "exponential": ((0.7,), _exponential),
    "weibull": ((1.7, 2.0), _weibull),
    "weibull_rate": ((1.7, 0.4), _from_hazard(lambda t, k, r: r * t**k)),
    "gamma": (
        (2.3, 1.4),
        lambda t, a, r: (mp.gammainc(a, r * t, regularized=True), mp.gammainc(a, 0, r * t, regularized=True)),
    ),
    "lognormal": ((0.3, 0.8), lambda t, m, s: (mp.ncdf((m - mp.log(t)) / s), mp.ncdf((mp.log(t) - m) / s))),
    "gompertz": ((0.9, 0.2), _gompertz),
    "generalized_exponential": ((2.2, 1.1), lambda t, a, r: _power_of(_exponential)(t, r, a)),
    "chen": ((0.7, 0.3), _from_hazard(lambda t, b, r: r * mp.expm1(t**b))),
    "exponentiated_pareto": ((2.5, 3.0), _power_of(_from_hazard(lambda t, a: a * mp.log1p(t)))),
    "generalized_gompertz": ((0.8, 0.4, 1.6), _power_of(_gompertz)),
    "burr3": ((2.4, 1.5), _swapped(_from_hazard(lambda t, c, k: k * mp.log1p(t**-c)))),
    "pareto": ((2.5, 0.3), _from_hazard(lambda t, a, s: a * mp.log(t / s))),
    "exponential_poisson": (
        (2.0, 0.4),
        lambda t, a, r: (mp.expm1(a * mp.exp(-r * t)) / mp.expm1(a), mp.expm1(a * mp.expm1(-r * t)) / mp.expm1(-a)),
    ),
    "loglogistic": ((2.6, 1.4), _from_hazard(lambda t, k, s: mp.log1p((t / s) ** k))),
    "burr12": ((2.1, 0.9), _from_hazard(lambda t, c, k: k * mp.log1p(t**c))),
    "lomax": ((1.8, 2.0), _from_hazard(lambda t, a, s: a * mp.log1p(t / s))),
    "rayleigh": ((1.3,), _from_hazard(lambda t, s: t**2 / (2 * s**2))),
    "inverse_weibull": ((2.2, 1.1), _swapped(_from_hazard(lambda t, k, s: (t / s) ** -k))),
    "exponentiated_weibull": ((1.4, 1.5, 1.8), _power_of(_weibull)),
    "nadarajah_haghighi": ((0.6, 2.0), _from_hazard(lambda t, a, r: mp.expm1(a * mp.log1p(r * t)))),
    "generalized_gamma": ((0.3, 0.6, 0.7), generalized_gamma),
    "birnbaum_saunders": (
        (0.6, 1.3),
        lambda t, a, s: tuple(mp.ncdf(x * (t - s) / mp.sqrt(t * s) / a) for x in (-1, 1)),
    ),
    "kumaraswamy": ((1.6, 2.5), _from_hazard(lambda t, a, b: -b * mp.log1p(-(t**a)))),
    "signed_gompertz": ((0.9, 0.2), _gompertz),
}


def truth(family):
    from bayescensor.families.catalogue import FAMILIES

    return dict(zip(FAMILIES[family].names, DEFINITIONS[family][0], strict=True))


def exact_log_likelihood(family, data, parameters):
    """Row by row, from the definitions above."""
    tails, total = DEFINITIONS[family][1], mp.mpf(0)

    def survival(t):
        return 1 if t == 0 else 0 if t == np.inf else min(tails(mp.mpf(t), *parameters)[0], 1)

    for lower, upper, count in zip(data.lower.tolist(), data.upper.tolist(), data.counts.tolist(), strict=True):
        total += count * mp.log(-mp.diff(survival, lower) if lower == upper else survival(lower) - survival(upper))
    return total


# No unit is watched from new, and the hazard looks as if it falls: any share of them may have failed unseen.
ENTERED_LATE = bc.Lifetimes.right_censored(
    [3.0, 3.4, 4.5, 7, 9, 9.5, 11, 12, 14, 10, 13, 12.5, 12, 15, 16, 11],
    [1] * 9 + [0] * 7,
    entry=[2.5, 2.4, 2.6, 3, 6.5, 3, 4.5, 7, 9, 3, 6, 5.5, 5, 4, 8.5, 3.5],
)


_EVEN = -np.log1p(-(np.arange(40) + 0.5) / 40)
TWO_HUMPS = bc.Lifetimes.complete(np.r_[10 * _EVEN**0.25, 100 * _EVEN**0.2])


UNBOUNDED = [name for name in DEFINITIONS if name != "kumaraswamy"]
"""The families that take any data."""
