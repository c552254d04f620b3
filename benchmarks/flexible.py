"""The default spline posterior under four true laws: coverage, width and sampling. Prints a Markdown table.

    python benchmarks/flexible.py [REPLICATIONS [FAILURES ...]]

A test is stopped at a set time, by which four in five of the units that can fail have done so. Each data set gives 95%
intervals for the reliability at the five times by which 10%, 30%, 50%, 70% and 90% of its failures are expected.
"""

import sys
import warnings

import numpy as np
from scipy import special

import bayescensor as bc
from bayescensor.diagnostics import codes_of
from bayescensor.verdicts.fit_check import check_fit

TIMES = np.geomspace(1e-6, 1e3, 20_000)
FAILED = {
    "Weibull": -np.expm1(-((TIMES / 100) ** 1.5)),
    "bathtub": -np.expm1(-((TIMES / 900) ** 0.5) - (TIMES / 100) ** 6),
    "two humps": -0.4 * np.expm1(-((TIMES / 30) ** 4)) - 0.6 * np.expm1(-((TIMES / 120) ** 5)),
    "plateau": -0.3 * np.expm1(-((TIMES / 30) ** 1.5)),
}
"""The share that has failed by each of those times. The plateau is watched until 300, long after its failures end."""


def cell(law, failures, replications):
    failed, rng = FAILED[law], np.random.default_rng([failures, *law.encode()])
    end = 300.0 if law == "plateau" else np.interp(0.8, failed, TIMES)
    share = np.interp(end, TIMES, failed)
    truth = share * np.linspace(0.1, 0.9, 5)
    asked = np.interp(truth, failed, TIMES)
    held, widths, flagged, alarms = [], [], [], []
    while len(held) < replications:
        life = np.interp(rng.random(round(failures / share)), failed, TIMES, right=np.inf)
        if (life < end).sum() < 3:
            continue
        data = bc.Lifetimes.right_censored(np.minimum(life, end), life < end)
        fit = bc.fit(data, "spline", seed=len(held))
        spline, weibull = fit.survival(asked), bc.fit(data, "weibull", "quadrature").survival(asked)
        held.append((spline["lower"] <= 1 - truth) & (1 - truth <= spline["upper"]))
        spans = [special.logit(x["upper"]) - special.logit(x["lower"]) for x in (spline, weibull)]
        widths.append(spans[0] / spans[1])
        flagged.append(not codes_of(fit.diagnostics).isdisjoint({"divergences", "r_hat", "ess_bulk", "ess_tail"}))
        alarms.append(check_fit(fit.answer, with_remedy=False).severity != "info")
    return np.mean(held), np.mean(held, axis=0).min(), np.median(widths), np.mean(flagged), np.mean(alarms)


def main(replications=100, *sizes):
    warnings.simplefilter("ignore", bc.DiagnosticWarning)
    heads = (
        "Truth",
        "Failures",
        "Covers",
        "At the worst time",
        "Width, over a Weibull fit's",
        "Sampling warned",
        "Check fired",
    )
    print("|", " | ".join(heads), "|\n" + "|---" * len(heads) + "|")
    for law in FAILED:
        for failures in sizes or (5, 20, 100, 500):
            covers, worst, width, flagged, alarms = cell(law, failures, replications)
            ratio = f"{width:.2f}" if law == "Weibull" else ""
            print(
                f"| {law} | {failures} | {covers:.0%} | {worst:.0%} | {ratio} | {flagged:.0%} | {alarms:.0%} |",
                flush=True,
            )


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
