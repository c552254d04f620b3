"""How often 95% intervals for the B10 life hold a fixed truth under the default priors. Prints a Markdown table.

    python benchmarks/default_coverage.py [REPLICATIONS [WORKERS]]

A cell gives the coverage of the posterior's interval and, in brackets, of the MLE's Wald interval where there is one.
"""

import sys
import warnings

import bayescensor as bc
from bayescensor.families.catalogue import FAMILIES

TRUTHS = {
    "weibull": {"shape": 2, "scale": 1000},
    "lognormal": {"mu": 7, "sigma": 0.8},
    "loglogistic": {"shape": 2, "scale": 1000},
    "gamma": {"shape": 2, "rate": 0.002},
    "gompertz": {"shape": 0.003, "rate": 0.0003},
    "generalized_exponential": {"shape": 2, "rate": 0.002},
    "chen": {"shape": 0.5, "rate": 0.1},
}
STOPS = [(2, 1000), (3, 20), (3, 1000), (5, 1000), (10, 20)]  # Type-II tests: failures and units
INSPECTED = (0.005, 0.01, 0.02, 0.04)  # 200 units are inspected when these shares are expected to have failed


def main(replications: int = 200, workers: int = 1) -> None:
    warnings.simplefilter("ignore", bc.DiagnosticWarning)
    heads = [f"{failures} of {units:,}" for failures, units in STOPS] + [
        "about 6 of 1,000, by time",
        "about 8 of 200, inspected",
    ]
    print(f"| Family | {' | '.join(heads)} |\n|---{'|---' * len(heads)}|")
    for family, truth in TRUTHS.items():
        times = [float(FAMILIES[family].quantile(p, *truth.values())) for p in INSPECTED]
        plans = [bc.ProgressiveType2.ordinary(units, failures) for failures, units in STOPS]
        end = float(FAMILIES[family].quantile(0.006, *truth.values()))
        plans += [bc.Hybrid(1000, 30, end), bc.ProgressiveInterval(200, times, [0, 0, 0, 1])]
        b10 = bc.Quantile(0.1)
        table = bc.study(
            family, truth, plans, ["quadrature", "mle"], None, replications, 1, workers, quantities=[b10]
        ).table
        bayes, wald = (table[(table.parameter == str(b10)) & (table.method == name)] for name in ("quadrature", "mle"))
        cells = (f"{one:.0%} ({other:.0%})" for one, other in zip(bayes.coverage, wald.coverage, strict=True))
        print(f"| `{family}` | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
