"""How far Lindley's approximation is from the true posterior mean as failures grow, by family.

    python benchmarks/lindley_distance.py [REPLICATIONS [WORKERS [PICTURE]]]

Each test has twice as many units as failures and stops at the last failure. The priors are the defaults. A sample is
a miss if Lindley is more than 0.1 posterior standard deviations away in the worse parameter, or gives no answer, or
gives one for a mean that does not exist. Lindley is safe from the size at which at most 5% of samples are misses.
"""

import sys
import warnings

import numpy as np
from matplotlib.figure import Figure

import bayescensor as bc

FAILURES = (10, 20, 40, 80, 160, 320)
SAFE = 0.05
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


def misses(family, truth, replications, workers):
    """At each size, the share of misses, and the mean distance in the worse parameter."""
    plans = [bc.ProgressiveType2.ordinary(2 * failures, failures) for failures in FAILURES]
    table = bc.study(
        family, truth, plans, ["lindley"], None, replications, 1, workers, distance=True, tolerance=3e-3
    ).table
    table["missed"] = 1 - table.measured * (1 - table.far.fillna(1)) / replications
    return table.groupby("plan", sort=False)[["missed", "distance"]].max().to_numpy().T


def draw(results, path):
    figure = Figure(figsize=(7.5, 4.4), layout="constrained")
    ax, shares = figure.subplots(), np.array(list(results.values()))
    ax.imshow(np.where(shares > SAFE, 0.25 + 0.75 * shares, 0), cmap="Oranges", vmin=0, vmax=1.5, aspect="auto")
    for (row, column), share in np.ndenumerate(shares):
        ax.text(column, row, f"{share:.0%}", ha="center", va="center")
    ax.set_xticks(range(len(FAILURES)), FAILURES)
    ax.set_yticks(range(len(results)), results)
    ax.set(xlabel="Failures", title="Samples in which Lindley misses (pale: safe)")
    figure.savefig(path, dpi=90)


def main(replications=200, workers=1, picture="docs/lindley-safe.png"):
    warnings.simplefilter("ignore", bc.DiagnosticWarning)
    print("| Family | Safe from | Mean distance at 10 failures | At 40 | At 160 |\n" + "|---" * 5 + "|")
    results = {}
    for family, truth in TRUTHS:
        count = int(replications) // (1 if len(truth) < 3 else 10)  # a third dimension costs a hundredfold
        missed, distance = misses(family, truth, count, int(workers))
        name = f"{family}({', '.join(f'{value:g}' for value in truth.values())})"
        safe = next(
            (f"{size} failures" for i, size in enumerate(FAILURES) if (missed[i:] <= SAFE + 1e-9).all()), "Not by 320"
        )
        print(f"| `{name}` | {safe} |", " | ".join(f"{x:.2g}" for x in distance[::2]), "|", flush=True)
        results[name] = missed
    draw(results, picture)


if __name__ == "__main__":
    main(*sys.argv[1:])
