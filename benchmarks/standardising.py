"""A contrast standardised over 10,000 rows, against the same sums in NumPy and SciPy.

The peer knows the family's formula, and gives only the contrast of two reliabilities: for an MLE its estimate, and for
a posterior its value at every draw. Ours also gives the intervals and the verdict.

Run: python benchmarks/standardising.py
"""

import warnings
from functools import partial

import numpy as np
import pandas as pd
from scipy import special
from timing import race

import bayescensor as bc

COLUMNS, AGE = ["x0", "x1", "x2", "x3"], 10.0


def weibull(values, ages):
    return np.exp(-((ages / values["scale"]) ** values["shape"]))


def generalized_gamma(values, ages):
    q = values["q"]
    tail = special.gammaincc if q > 0 else special.gammainc
    return tail(q**-2, np.exp(q * (np.log(ages) - values["mu"]) / values["sigma"]) / q**2)


def by_hand(survival, points, rows):
    differences = []
    for values in points:
        ages = AGE * np.exp(-rows @ [values[name] for name in COLUMNS])
        differences.append(survival(values, ages * np.exp(-values["arm[T.b]"])).mean() - survival(values, ages).mean())
    return np.median(differences)


def ours(fit, quantity, frame):
    return bc.contrast(fit, quantity, "arm", over=frame).table["difference"].item()


def main():
    warnings.simplefilter("ignore")
    rng = np.random.default_rng(0)
    units, frame = (pd.DataFrame(rng.normal(size=(size, 4)), columns=COLUMNS) for size in (500, 10_000))
    arm = rng.choice(["a", "b"], 500)
    lives = 10 * np.exp(0.35 * units.sum(axis=1) + 0.3 * (arm == "b")) * rng.weibull(2, 500)
    data = bc.Lifetimes.right_censored(np.minimum(lives, 25), lives < 25, covariates={**units, "arm": arm})
    asked = {"reliability": bc.Survival(AGE), "B10 life": bc.Quantile(0.1), "restricted mean": bc.RestrictedMean(15)}

    for survival in (weibull, generalized_gamma):
        for method in ("mle", "mcmc"):
            fit = bc.fit(data, survival.__name__, method, formula=" + ".join(["arm", *COLUMNS]), seed=1)
            points = [fit.estimates] if method == "mle" else pd.DataFrame(fit.draws()).to_dict("records")
            contenders = {name: partial(ours, fit, quantity, frame) for name, quantity in asked.items()}
            results = race(contenders | {"peer": partial(by_hand, survival, points, frame.to_numpy())}, rounds=2)
            (own, answer), (peer, right) = results["reliability"], results["peer"]
            times = ", ".join(f"{name} {seconds:.2g} s" for name, (seconds, _) in results.items())
            print(f"{survival.__name__}, {method}: {times}; ratio {own / peer:.2g}, apart by {abs(answer - right):.1g}")


if __name__ == "__main__":
    main()
