"""Simulation-based calibration of every family and wrapper, under both progressive schemes. Prints a Markdown table."""

import argparse
import zlib

import numpy as np
from scipy import stats

from bayescensor.estimators.requirements import MOST_INTEGRATED
from bayescensor.families.catalogue import FAMILIES
from bayescensor.studies.calibration import calibrate, usual_setting

WRAPPED = (
    "cure(weibull)",
    "shifted(weibull)",
    "mixture(weibull,lognormal)",
    "mixture(weibull)",
    "competing(a=weibull,b=lognormal)",
)

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--quadrature", type=int, default=200, help="replications for each family and scheme")
parser.add_argument("--mcmc", type=int, default=100, help="the same")
parser.add_argument("--metropolis", type=int, default=100, help="the same")
parser.add_argument("--pymc", type=int, default=0, help="the same, for NUTS by PyMC, which is slow")
parser.add_argument("families", nargs="*", default=[*FAMILIES, *WRAPPED], help="by default, all")
settings = vars(parser.parse_args())
families = settings.pop("families")
counts = {method: count for method, count in settings.items() if count}

print("The smallest Kolmogorov-Smirnov p-value over a family's parameters.\n")
print("| family |", " | ".join(f"{method}, {scheme}" for method in counts for scheme in ("Type-II", "interval")), "|")
print("|---" * (1 + 2 * len(counts)) + "|")
found: dict[str, list[np.ndarray]] = {method: [] for method in counts}
for family in families:
    priors, plans = usual_setting(family)
    cells = []
    for method, usual in counts.items():
        count = usual if len(priors) < 3 else usual // 4  # with more parameters each fit takes far longer
        for scheme, plan in plans.items():
            if method == "quadrature" and len(priors) > MOST_INTEGRATED:
                cells.append("")
                continue
            seed = zlib.crc32(f"{family} {method} {scheme}".encode())  # the same whichever others are run
            below = list(calibrate(family, priors, plan, method, count, seed).values())
            found[method] += below
            least, refused = min(stats.kstest(values, "uniform").pvalue for values in below), count - len(below[0])
            cells.append(f"{least:.3f}" + f" ({refused} refused)" * bool(refused))
    print(f"| {family} |", " | ".join(cells), "|", flush=True)

print()
for method, checks in found.items():
    p_values, pooled = np.array([stats.kstest(x, "uniform").pvalue for x in checks]), np.concatenate(checks)
    print(
        f"{method}: {(p_values < 0.05).sum()} of {len(checks)} p-values below 0.05, the smallest {p_values.min():.2g};"
        f" 95% intervals cover {np.mean(np.abs(pooled - 0.5) < 0.475):.1%} of {len(pooled):,} true values."
    )
