"""Start-up time, the gain from a second worker, and growth with the number of rows. Prints Markdown."""

import sys
import tempfile
import warnings

import numpy as np
import pandas as pd
from timing import COMMAND, duration, output_of, peak_megabytes, race
from workloads import right_censored, spells

import bayescensor as bc
from bayescensor.estimators.methods import METHODS


def fit_rows(method, rows):
    """In a process of its own, so that the peak memory is this fit's."""
    covariates = 20 if method == "covariates" else 0
    columns = {f"x{i}": np.random.default_rng(i).normal(size=rows) for i in range(covariates)}
    method, formula = ("lindley", " + ".join(columns)) if covariates else (method, None)
    data = bc.Lifetimes.right_censored(*right_censored(rows), covariates=columns)
    bc.fit(data.subset(np.arange(200)), "weibull", method, seed=1, formula=formula)  # imports and compilation
    ((seconds, _),) = race({"": lambda: bc.fit(data, "weibull", method, seed=1, formula=formula)}, 1).values()
    print(seconds, peak_megabytes())


def fit_spells(rows):
    frame = pd.DataFrame(spells(rows // 10))

    def fit():
        return bc.fit(
            bc.read(frame, id="id", entry="start", time="stop", covariates=["x"]), "weibull", "mle", formula="x"
        )

    print(race({"": fit}, 2)[""][0], peak_megabytes())


def growth():
    print("\n| Method | 100,000 rows | 1,000,000 rows | Growth in time | Peak memory |\n" + "|---" * 5 + "|")
    for method in [*METHODS, "covariates", "spells"]:
        (few, small), (many, large) = (
            map(float, output_of(sys.executable, __file__, method, n).split()) for n in (10**5, 10**6)
        )
        title = {"covariates": "lindley, 20 covariates", "spells": "mle, ten rows a unit"}.get(method, method)
        print(
            f"| {title} | {duration(few)} | {duration(many)} | {many / few:.1f}× | {small:.0f} to {large:.0f} MB |",
            flush=True,
        )


def whole_processes():
    print("\n| Whole process | Time | Ratio |\n|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:

        def report():
            arguments = "report", "insulating_fluid", "--family", "weibull", "-o", f"{folder}/report.html"
            caches = {"PYTENSOR_FLAGS": f"base_compiledir={folder}/pytensor", "BAYESCENSOR_CACHE": f"{folder}/compiled"}
            output_of(COMMAND, *arguments, **caches)

        cold, warm = (race({"": report}, rounds)[""][0] for rounds in (1, 2))
    contenders = {
        "fit": lambda: output_of(COMMAND, "fit", "insulating_fluid", "--method", "mle"),
        "bare": lambda: output_of(sys.executable, "-c", "import scipy.special"),
    }
    (fit, _), (bare, _) = race(contenders, 5).values()
    print(f"| `fit --method mle` | {duration(fit)} | {fit / bare:.1f}× importing `scipy.special` |")
    print(f"| `report`, caches warm | {duration(warm)} | |")
    print(f"| `report`, caches cold | {duration(cold)} | {cold / warm:.1f}× warm |")


def workers():
    settings = {"methods": ["mle", "lindley"], "replications": 200_000, "seed": 1}
    arguments = "chen", {"shape": 0.3, "rate": 0.5}, [bc.ProgressiveType2("0*29,20")]
    (one, first), (two, second) = race(
        {n: lambda n=n: bc.study(*arguments, **settings, workers=n) for n in (1, 2)}, 2
    ).values()
    assert first.table.equals(second.table)
    print(f"| A study of 200,000 Chen replicates, two workers | {duration(two)} | {one / two:.2f}× as fast as one |")


if __name__ == "__main__":
    warnings.simplefilter("ignore", bc.DiagnosticWarning)
    if sys.argv[1:2] == ["spells"]:
        fit_spells(int(sys.argv[2]))
    elif len(sys.argv) > 1:
        fit_rows(sys.argv[1], int(sys.argv[2]))
    else:
        whole_processes()
        workers()
        growth()
