"""How far Lindley's approximation is from the true posterior mean as failures grow, by family.

    python benchmarks/lindley_distance.py [REPLICATIONS [WORKERS]]

Each test has twice as many units as failures and stops at the last failure. The priors are the defaults. A cell gives,
for the worse parameter, the mean distance in posterior standard deviations with its Monte Carlo standard error, the
share of replicates beyond 0.1, and the number of replicates that had both answers.
"""

import sys
import warnings

import bayescensor as bc

FAILURES = (10, 20, 40, 160)
TRUTHS = [
    ("weibull_rate", {"shape": 0.5, "rate": 0.3}),
    ("chen", {"shape": 0.3, "rate": 0.5}),
    ("generalized_exponential", {"shape": 0.5, "rate": 0.3}),
    ("exponentiated_pareto", {"shape": 0.5, "power": 0.3}),
    ("burr3", {"shape": 2, "power": 1}),
    ("gompertz", {"shape": 0.3, "rate": 0.1}),
    ("exponential_poisson", {"shape": 2, "rate": 1}),
    ("generalized_gompertz", {"shape": 0.7, "rate": 0.03, "power": 0.5}),
    # The published studies chose those. These are as ordinary: lives in the hundreds, and hazards that rise.
    ("weibull_rate", {"shape": 2, "rate": 1e-6}),
    ("weibull", {"shape": 0.5, "scale": 1000}),
    ("generalized_exponential", {"shape": 20, "rate": 0.01}),
]


def main(replications: int = 100, workers: int = 1) -> None:
    warnings.simplefilter("ignore", bc.DiagnosticWarning)
    plans = [bc.ProgressiveType2.ordinary(2 * failures, failures) for failures in FAILURES]
    print(f"| Family | {' | '.join(f'{failures} failures' for failures in FAILURES)} |\n|---{'|---' * len(FAILURES)}|")
    for family, truth in TRUTHS:
        count = replications if len(truth) < 3 else max(replications // 5, 2)  # a third dimension costs twentyfold
        table = bc.study(family, truth, plans, ["lindley"], None, count, 1, workers, distance=True).table
        worse = table.sort_values("distance", na_position="first").groupby("plan").tail(1).sort_index()
        cells = (f"{x.distance:.2g} ({x.distance_mcse:.1g}), {x.far:.0%} of {x.measured}" for x in worse.itertuples())
        values = ", ".join(f"{value:g}" for value in truth.values())
        print(f"| `{family}`({values}) | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
