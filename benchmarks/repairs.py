"""Repaired systems: calibration, coverage under the default priors, and the check of fit. Prints Markdown.

python benchmarks/repairs.py [REPLICATIONS]
"""

import sys
import warnings

import numpy as np
import pandas as pd
from scipy import stats

import bayescensor as bc
from bayescensor.studies.calibration import calibrate
from bayescensor.verdicts.fit_check import check_fit

REPAIRS = ("minimal", "perfect", "kijima1", "kijima2")
FLEETS = {"one system": (1, 6.0), "3 systems": (3, 1.5), "20 systems": (20, 2.0)}  # how many, and until what age


def truth_of(repair):
    return {"shape": 2.0, "scale": 1.0} | ({"age_kept": 0.4} if "kijima" in repair else {})


def calibration(replications):
    print("| Repair | Smallest p-value | True values inside their 95% intervals |\n|---|---|---|")
    for seed, repair in enumerate(REPAIRS):
        priors = {"shape": bc.Gamma(18, 12), "scale": bc.Gamma(12, 12), "age_kept": bc.Beta(2, 2)}
        priors = {name: priors[name] for name in truth_of(repair)}
        below = list(calibrate("weibull", priors, bc.Repairs(5, 2.5, repair), "mcmc", replications, seed).values())
        least = min(stats.kstest(values, "uniform").pvalue for values in below)
        print(f"| `{repair}` | {least:.3f} | {np.mean(np.abs(np.array(below) - 0.5) < 0.475):.1%} |", flush=True)


def coverage(replications):
    print(f"\n| Repair | {' | '.join(FLEETS)} |\n|---{'|---' * len(FLEETS)}|")
    for repair in REPAIRS:
        cells = []
        for systems, end in FLEETS.values():
            method, count = ("mcmc", replications // 2) if "kijima" in repair else ("quadrature", replications)
            plan, b10 = bc.Repairs(systems, end, repair), bc.Quantile(0.1)
            table = bc.study("weibull", truth_of(repair), plan, method, None, count, 1, quantities=[b10]).table
            covered = table.set_index("parameter").coverage
            cells.append(
                ", ".join(f"{covered[name]:.0%}" for name in ("shape", str(b10), "age_kept") if name in covered)
            )
        print(f"| `{repair}` | {' | '.join(cells)} |", flush=True)


def unlike_systems(rng):
    """The power law, with lives that differ by a lognormal factor from system to system."""
    rows = []
    for system, scale in enumerate(rng.lognormal(0, 0.4, 20)):
        rows += [(system, 2 * np.sqrt(x), 1) for x in rng.uniform(size=rng.poisson((2 / scale) ** 2))]
        rows.append((system, 2.0, 0))
    return bc.read(pd.DataFrame(rows, columns=["id", "time", "event"]), id="id", repairs="ages")


def alarms(replications):
    rng = np.random.default_rng(1)

    def simulated(repair, fleet):
        plan = bc.Repairs(*FLEETS[fleet], repair)
        return lambda: plan.simulate("weibull", truth_of(repair), seed=int(rng.integers(2**31)))

    cases = [(f"`{x}`, {fleet}", simulated(x, fleet), x) for x in REPAIRS[:3] for fleet in ("one system", "20 systems")]
    cases += [
        ("`perfect`, 20 systems", simulated("perfect", "20 systems"), "minimal"),
        ("`minimal`, 20 systems", simulated("minimal", "20 systems"), "perfect"),
        ("`minimal`, 20 systems that differ", lambda: unlike_systems(rng), "minimal"),
    ]
    print("\n| Truth | Fitted as | The check fires |\n|---|---|---|")
    for name, draw, repair in cases:
        fired = []
        while len(fired) < replications:
            try:
                fit = bc.fit(draw(), "weibull", "mle", repair=repair)
            except bc.NoEstimateError:
                continue
            fired.append(check_fit(fit.answer).severity != "info")
        print(f"| {name} | `{repair}` | {np.mean(fired):.1%} |", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", bc.DiagnosticWarning)
    for part in (calibration, alarms, coverage):
        part(int(sys.argv[1]) if sys.argv[1:] else 200)
