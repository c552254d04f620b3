"""How often the verdict's check of fit fires: on sound data of every kind, and on data from another law.

    python benchmarks/false_alarms.py [REPLICATIONS]

The last column is the share of the first fifth of the data sets on which the whole verdict is "not trusted".
"""

import sys
import warnings

import numpy as np
from scipy import stats

import bayescensor as bc
from bayescensor.verdicts.fit_check import check_fit

Lifetimes = bc.Lifetimes
LAWS = {"weibull": stats.weibull_min(1.5), "lognormal": stats.lognorm(0.8)}


def complete(units):
    return lambda draw, rng: Lifetimes.complete(draw(units))


def progressive(draw, rng):
    alive, times = list(draw(60)), []
    for _ in range(20):
        times.append(alive.pop(int(np.argmin(alive))))
        del alive[:2]  # they are in random order
    return Lifetimes.progressive(times, [2] * 20)


def right_censored(units, longest):
    def scheme(draw, rng):
        life, age = draw(units), rng.uniform(0, longest, units)
        return Lifetimes.right_censored(np.minimum(life, age), life < age)

    return scheme


def inspected(draw, rng):
    edges = np.array([0, 0.25, 0.5, 0.75, 1, 1.5, 2, np.inf])
    return Lifetimes.intervals(edges[:-1], edges[1:], np.histogram(draw(100), edges)[0])


def current_status(draw, rng):
    life, age = draw(150), rng.uniform(0.05, 2.5, 150)
    return Lifetimes.intervals(np.where(life < age, 0, age), np.where(life < age, age, np.inf))


def late_entry(draw, rng):
    life, entry = draw(150), rng.uniform(0, 1, 150)
    life, entry = life[life > entry], entry[life > entry]
    return Lifetimes.right_censored(np.minimum(life, entry + 1), life < entry + 1, entry=entry)


def rounded(draw, rng):
    return Lifetimes.complete(np.maximum(np.round(draw(100), 1), 0.05))


def covariate(draw, rng):
    x = np.repeat([0.0, 1.0, 2.0], 25)
    life = draw(75) * np.exp(-0.7 * x)
    return Lifetimes.right_censored(np.minimum(life, 1.2), life < 1.2, covariates={"x": x})


SCHEMES = {
    "complete, 15 units": complete(15),
    "complete, 200 units": complete(200),
    "progressive Type-II, 20 of 60": progressive,
    "random right censoring, 80 units": right_censored(80, 3),
    "field data, 2,000 units, about 1% failed": right_censored(2000, 0.15),
    "6 inspections, 100 units": inspected,
    "current status, 150 units": current_status,
    "late entry, about 100 units": late_entry,
    "times rounded to a tenth, 100 units": rounded,
    "a covariate, 75 units": covariate,
}


def alarms(scheme, family, draw, rng, count, verdicts=0):
    """The share on which the check of fit fires, and the share of the first few that are not trusted."""
    fired, distrusted = [], []
    while len(fired) < count:
        data = scheme(draw, rng)
        formula = "x" if data.covariates else None
        try:
            fit = bc.fit(data, family, "mle", formula=formula)
        except bc.NoEstimateError:
            continue
        fired.append(check_fit(fit.answer).severity != "info")
        if len(distrusted) < verdicts:
            distrusted.append(not bc.compare(data, family, methods=["quadrature"], formula=formula).trusted)
    return np.mean(fired), np.mean(distrusted or [np.nan])


def main(replications: int = 500) -> None:
    warnings.simplefilter("ignore", bc.DiagnosticWarning)
    rng = np.random.default_rng(1)

    def two_humps(size):
        return rng.weibull(4, size) * rng.choice([0.3, 1.5], size)

    print("| Data | Weibull | lognormal | two humps, as a Weibull | sound Weibull not trusted |\n|---|---|---|---|---|")
    for name, scheme in SCHEMES.items():
        (weibull, distrusted), (lognormal, _) = (
            alarms(scheme, family, lambda n, law=law: law.rvs(n, random_state=rng), rng, replications, verdicts)
            for (family, law), verdicts in zip(LAWS.items(), (replications // 5, 0), strict=True)
        )
        power = alarms(scheme, "weibull", two_humps, rng, replications // 5)[0]
        print(f"| {name} | {weibull:.1%} | {lognormal:.1%} | {power:.0%} | {distrusted:.0%} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
