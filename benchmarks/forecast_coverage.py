"""How often a forecast's 95% interval holds what then happens, and how often the forecast is called untrustworthy.

    python benchmarks/forecast_coverage.py [REPLICATIONS]

Each chart has 12 monthly cohorts. The interval is for all their failures in the next 12 months.
"""

import sys
import warnings

import numpy as np
from scipy import stats

import bayescensor as bc
from bayescensor.data.returns import from_cohorts

AGES = np.arange(12.0, 0, -1)
WEIBULL, LOGNORMAL = stats.weibull_min(1.5, scale=80), stats.lognorm(1.4, scale=100)
CASES = {
    "Weibull, 50 a month": (WEIBULL, 50, 0.0),
    "Weibull, 1,000 a month": (WEIBULL, 1000, 0.0),
    "Lognormal, 1,000 a month": (LOGNORMAL, 1000, 0.0),
    "Weibull, 1,000 a month, cohorts' lives differing by 25%": (WEIBULL, 1000, 0.25),
}
FITS = {
    "Weibull MLE": lambda data: bc.fit(data, "weibull", "mle"),
    "Weibull posterior": lambda data: bc.fit(data, "weibull", "quadrature"),
    "Average": bc.average,
}


def chart(law, units, spread, rng):
    lives = law.rvs((12, units), random_state=rng) * np.exp(spread * rng.normal(size=(12, 1)))
    returns = np.array([np.bincount(x[x < age].astype(int), minlength=12) for x, age in zip(lives, AGES, strict=True)])
    data = from_cohorts(np.full(12, units), AGES, returns, exact=False, details={}, covariates={})
    return data, ((lives > AGES[:, None]) & (lives < AGES[:, None] + 12)).sum()


def main(replications=100):
    warnings.simplefilter("ignore", bc.DiagnosticWarning)
    print(f"| Truth | {' | '.join(FITS)} |\n" + "|---" * (len(FITS) + 1) + "|")
    for name, case in CASES.items():
        rng, results = np.random.default_rng(1), []
        for data, coming in (chart(*case, rng) for _ in range(replications)):
            forecasts = [bc.forecast(fit(data), [12]) for fit in FITS.values()]
            results.append([(x.table.lower.item() <= coming <= x.table.upper.item(), not x.trusted) for x in forecasts])
        print(
            f"| {name} |",
            " | ".join(f"{held:.0%} ({flagged:.0%})" for held, flagged in np.mean(results, axis=0)),
            "|",
            flush=True,
        )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
