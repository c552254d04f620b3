"""When the family is right, p-values are uniform. Run this file as a script for the table in the manual."""

import warnings

import numpy as np
import pytest

import bayescensor as bc

TRUTH = {"shape": 1.5, "scale": 1.0}


def planned(plan, family="weibull"):
    return lambda rng: bc.fit(plan.simulate(family, TRUTH, int(rng.integers(10**9))), family, "mle")


def randomly_censored(rng):
    life, end = rng.weibull(1.5, 50), 2 * rng.random(50)
    return bc.fit(bc.Lifetimes.right_censored(np.minimum(life, end), life < end), "weibull", "mle")


def late_entry(rng):
    entry = rng.random(40)
    life = (entry**1.5 + rng.exponential(size=40)) ** (1 / 1.5)
    return bc.fit(bc.Lifetimes.right_censored(np.minimum(life, 1.8), life < 1.8, entry=entry), "weibull", "mle")


def covariate(rng):
    x = rng.random(40)
    life = rng.weibull(1.5, 40) * np.exp(x)
    data = bc.Lifetimes.right_censored(np.minimum(life, 2), life < 2, covariates={"x": x})
    return bc.fit(data, "weibull", "mle", formula="x")


def current_status(rng):
    seen = np.repeat(np.linspace(0.2, 1.8, 8), 12)
    failed = rng.weibull(1.5, len(seen)) < seen
    return bc.fit(bc.Lifetimes.intervals(np.where(failed, 0, seen), np.where(failed, seen, np.inf)), "weibull", "mle")


CASES = {
    "complete": planned(bc.ProgressiveType2("0*30")),
    "progressive Type-II": planned(bc.ProgressiveType2("5,0*13,10")),
    "Pareto, progressive Type-II": planned(bc.ProgressiveType2("5,0*13,10"), "pareto"),
    "random censoring": randomly_censored,
    "late entry": late_entry,
    "a covariate": covariate,
    "inspections": planned(bc.ProgressiveInterval(100, [0.3, 0.6, 0.9, 1.2, 1.5], proportions=[0.25, 0.25, 0, 0, 1])),
    "current status": current_status,
}


def p_values(case, tests, bootstrap):
    rng = np.random.default_rng(1)
    found = [bc.goodness_of_fit(CASES[case](rng), bootstrap, seed).p_values for seed in range(tests)]
    return {name: np.array([one[name] for one in found]) for name in found[0]}


@pytest.mark.parametrize("case", list(CASES)[1:-1])
def test_p_values_are_uniform(case):
    tests = 80
    for p in p_values(case, tests, bootstrap=19).values():
        assert p.mean() == pytest.approx(0.525, abs=3.5 * np.sqrt(1 / 12 / tests))
        assert np.mean(p <= 0.2) == pytest.approx(0.2, abs=3.5 * np.sqrt(0.16 / tests))


if __name__ == "__main__":
    warnings.simplefilter("ignore", bc.DiagnosticWarning)
    for case in CASES:
        rates = {name: round(100 * float(np.mean(p <= 0.05)), 1) for name, p in p_values(case, 1000, 39).items()}
        print(case, rates, flush=True)
