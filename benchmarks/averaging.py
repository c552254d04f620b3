"""Which families to average, and by what weights: 95% intervals for the B10 life under each choice.

    python benchmarks/averaging.py [REPLICATIONS]

Each data set is fitted once by every candidate family, so all choices are compared on the same data. The score is the
mean interval score of Gneiting and Raftery (2007) on the log scale: the width, plus 40 times any miss. Lower is better.
Its standard error is that of the difference from the default's score.
"""

import sys
import warnings
from collections import defaultdict

import numpy as np
from scipy import stats

import bayescensor as bc
from bayescensor.comparison.average import USUAL_FAMILIES, fit_average
from bayescensor.numerics.weighted import Distribution

CORE = ("weibull", "lognormal", "loglogistic", "gamma")
CANDIDATES = (*CORE, "gompertz", "inverse_weibull", "generalized_exponential", "lomax")
CHOICES = {
    "the default families, Akaike weights": (USUAL_FAMILIES, "akaike"),
    "the default families, equal weights": (USUAL_FAMILIES, "equal"),
    "the default families, the best AIC alone": (USUAL_FAMILIES, "best"),
    "Weibull alone": (CORE[:1], "akaike"),
    "Weibull and lognormal": (CORE[:2], "akaike"),
    "those, log-logistic and gamma": (CORE, "akaike"),
    **{f"those four and `{name}`": ((*CORE, name), "akaike") for name in CANDIDATES[5:]},
    "all eight": (CANDIDATES, "akaike"),
}
TRUTHS = [
    stats.weibull_min(0.8),
    stats.weibull_min(1.5),
    stats.weibull_min(3),
    stats.lognorm(0.5),
    stats.lognorm(1.2),
    stats.fisk(2),
    stats.gamma(3),
    stats.invweibull(2),
    stats.fatiguelife(0.7),  # Birnbaum-Saunders
    stats.gompertz(0.1),
]


def field(law, rng):
    """600 units of ten ages, of which the oldest have a 4% chance of having failed: about 10 failures."""
    return law.rvs(600, random_state=rng), np.repeat(np.arange(1, 11) / 10, 60) * law.ppf(0.04)


def laboratory(law, rng):
    """40 units, tested up to the true median life."""
    return law.rvs(40, random_state=rng), np.full(40, law.median())


def intervals(data):
    """By choice, the interval for the log of the B10 life."""
    everything = fit_average(data, CANDIDATES, None, None, seed=0)
    posteriors = {name: fit.answer for name, fit in everything.fits.items()}
    draws = {name: x.sample(4000, seed=0).linked(bc.Quantile(0.1)) for name, x in posteriors.items()}
    for choice, (families, rule) in CHOICES.items():
        names = [name for name in draws if name in families][: 1 if rule == "best" else None]
        weights = np.repeat([everything.weights[name] if rule == "akaike" else 1.0 for name in names], 4000)
        mixed = Distribution(np.concatenate([draws[name] for name in names]), weights / weights.sum())
        yield choice, [float(mixed.quantile(p)) for p in (0.025, 0.975)]


def main(replications=20):
    warnings.simplefilter("ignore", bc.DiagnosticWarning)
    rng, cells = np.random.default_rng(1), defaultdict(list)
    for design in (field, laboratory):
        errors = defaultdict(list)
        for law in TRUTHS * replications:
            life, age = design(law, rng)
            if (life < age).sum() >= 3:
                for choice, bounds in intervals(bc.Lifetimes.right_censored(np.minimum(life, age), life < age)):
                    errors[choice].append(np.subtract(bounds, np.log(law.ppf(0.1))))
        default = None
        for choice, found in errors.items():
            lower, upper = np.transpose(found)
            miss = np.maximum(lower, 0) + np.maximum(-upper, 0)
            score = upper - lower + 40 * miss
            default = score if default is None else default
            cells[choice] += [
                f"{np.mean(miss == 0):.1%}",
                f"{np.exp(np.median(upper - lower)):.1f}",
                f"{score.mean():.2f} ({stats.sem(score - default):.2f})",
            ]
        print(f"{design.__name__}: {len(default)} data sets with three failures or more", flush=True)
    print("\n| Choice | Field: covers | upper / lower | score | Laboratory: covers | upper / lower | score |")
    print("|---" * 7 + "|")
    for choice, row in cells.items():
        print(f"| {choice} | {' | '.join(row)} |")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
