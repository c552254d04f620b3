"""The files that a release stores, and what is read from them.

At a release, run this as a script with a new folder's name. It writes the files there, with `values.json`, which
records what that release read from them. The folder is never changed afterwards.
"""

import json
import shutil
import sys
from pathlib import Path
from unittest import mock

import numpy as np

import bayescensor as bc

PRIORS = {"shape": bc.Gamma(2, 2), "scale": bc.Gamma(2, 0.2)}
STUDY = {
    "family": "weibull",
    "truth": {"shape": 1.5, "scale": 10.0},
    "plans": ["0*11,8", bc.ProgressiveInterval(60, [4, 8, 12], [0.2, 0, 1])],
    "methods": ["mle", "lindley"],
    "priors": PRIORS,
    "quantities": [bc.Quantile(0.1)],
    "replications": 2000,
    "seed": 5,
}
STUDY_UNDER_DEFAULTS = STUDY | {"priors": None}


class LinearHazard(bc.Family):
    parameters = (bc.Positive("rate"), bc.Positive("wear"))

    def log_survival(self, t, rate, wear):
        return -rate * t - wear * t**2 / 2


def fits():
    """One fit by each method, and one with each feature that a file has to hold."""
    fluid, volts, myeloma = map(bc.datasets.load, ("insulating_fluid", "insulating_fluid_voltages", "myeloma"))
    for method in ("mle", "em", "stochastic_em", "least_squares", "max_spacing", "lindley", "tierney_kadane"):
        yield method, bc.fit(fluid, "weibull", method, PRIORS, seed=1)
    yield "quadrature", bc.fit(myeloma, "weibull", "quadrature", tolerance=0.01, fine=False)
    yield "threshold", bc.fit(fluid, "pareto", "mle")
    yield "bounded-prior", bc.fit(fluid, "weibull", "tierney_kadane", {"shape": bc.Uniform(0.2, 4)})
    yield "mcmc-covariates", bc.fit(volts, "weibull", "mcmc", formula="log(voltage)", seed=1, draws=50)
    levels = {"supplier": list("ABABAB")}
    late = bc.Lifetimes.right_censored(
        [5, 7, 9, 12, 14, 20], [1, 1, 0, 1, 1, 1], entry=[0, 2, 2, 6, 8, 0], covariates=levels
    )
    yield "factor-entry-fixed", bc.fit(late, "weibull", "mle", fixed={"shape": 2}, formula="supplier")
    yield "hybrid", bc.fit(bc.ProgressiveHybrid("2,0,0,4", time=300).observed([41.0, 190.0]), "exponential", "mle")
    yield "own-family", bc.fit(myeloma, LinearHazard, "mle")
    yield from fits_of_format_2(fluid, volts)


def fits_of_format_2(fluid, volts):
    few = {"seed": 1, "draws": 50}
    yield "life-prior", bc.fit(fluid, "weibull", "lindley", {bc.Quantile(0.1): bc.LogNormal.between(0.2, 3)})
    yield "metropolis", bc.fit(fluid, "gamma", "mcmc", sampler="metropolis", **few)
    yield "shape-formula", bc.fit(volts, "weibull", "mle", formula=["log(voltage)", "shape ~ log(voltage)"])

    truth = {"shape[Surge]": 0.8, "scale[Surge]": 600, "shape[Wear]": 4, "scale[Wear]": 300}
    modes = bc.ProgressiveType2("10,0*28,10").simulate("competing(weibull)", truth, seed=1)
    yield "modes", bc.fit(modes, "competing(weibull)", "mle")

    truth = {"shape": 1.5, "scale": 200, "fraction": 0.4}
    cured = bc.ProgressiveType1(units=120, times=[1000]).simulate("cure(weibull)", truth, seed=2)
    yield "cure", bc.fit(cured, "cure(weibull)", "mle")

    truth = {"shape": 2, "scale": 100, "sd[lot]": 0.5}
    lots = bc.Arms([({"lot": lot}, "0*5,2") for lot in range(8)]).simulate("weibull", truth, seed=1, formula="(1|lot)")
    for method in ("mle", "lindley"):
        yield f"batches-{method}", bc.fit(lots, "weibull", method, formula="(1|lot)")
    yield "batches-mcmc", bc.fit(lots, "weibull", "mcmc", formula="(1|lot)", **few)

    test = bc.Arms([(bc.Steps([300, 500], {"volts": [1, 2, 3]}), "0*39,10")])
    stepped = test.simulate("weibull", {"shape": 2, "scale": 2000, "volts": -0.7}, seed=1, formula="volts")
    yield "steps", bc.fit(stepped, "weibull", "mle", formula="volts")

    times, ones = [3, 5, 7, 9, 12, 14, 20], [1] * 7
    weighted = bc.Lifetimes.right_censored(times, ones, weights=[1.5, 2, 0.5, 1, 1, 2.5, 1])
    yield "weights", bc.fit(weighted, "lognormal", "mle")
    yield "truncated", bc.fit(bc.Lifetimes.right_censored(times, ones, truncated_at=[30] * 7), "weibull", "mle")


def values_of_fit(path):
    fit = bc.load(path, family=LinearHazard if path.stem == "own-family" else None)
    columns = {**fit.data.covariates, **(fit.data.steps.values if fit.data.steps else {})}
    at = {name: np.asarray(column)[0].item() for name, column in columns.items()} or None
    return {
        "words": [fit.family, fit.method, fit.formula, fit.seed, fit.data.describe(), list(fit.defaulted)],
        "priors": {name: repr(prior) for name, prior in fit.priors.items()},
        "codes": [diagnostic.code for diagnostic in fit.diagnostics],
        "numbers": [
            *fit.estimates.values(),
            *fit.se.values(),
            *fit.monte_carlo_error.values(),
            *np.ravel(list(fit.interval(0.9).values())),
            *fit.survival([5.0], at=at).to_numpy().ravel(),
            *fit.quantile([0.1], at=at).to_numpy().ravel(),
        ],
    }


def values_of_study(study):
    return study.table[["bias", "mse", "coverage", "width", "used"]].to_numpy(dtype=float).ravel().tolist()


def values_of_model_file(path):
    model = bc.read_model(path)
    estimates = model.compare(methods=["mle", "quadrature"]).table["estimate"].tolist()
    return estimates + values_of_study(model.study())


def stop_half_way(settings, checkpoint):
    runner = sys.modules[bc.study.__module__]
    score = runner.score_chunk

    def until_third(design, chunk, expected):
        if chunk.number == 2:
            raise KeyboardInterrupt
        return score(design, chunk)

    with mock.patch.object(runner, "score_chunk", until_third):
        try:
            bc.study(**settings, checkpoint=checkpoint)
        except KeyboardInterrupt:
            return


def write_release(folder):
    folder.mkdir(exist_ok=True)
    for name, fit in fits():
        fit.save(folder / f"{name}.nc")
    stop_half_way(STUDY, folder / "checkpoint.json")
    stop_half_way(STUDY_UNDER_DEFAULTS, folder / "checkpoint-defaults.json")
    shutil.copy(Path(__file__).with_name("model.toml"), folder)
    values = {path.name: values_of_fit(path) for path in sorted(folder.glob("*.nc"))}
    values["checkpoint.json"] = values_of_study(bc.study(**STUDY))
    values["checkpoint-defaults.json"] = values_of_study(bc.study(**STUDY_UNDER_DEFAULTS))
    values["model.toml"] = values_of_model_file(folder / "model.toml")
    lines = (f"{json.dumps(name)}: {json.dumps(found)}" for name, found in values.items())
    (folder / "values.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    write_release(Path(__file__).with_name(sys.argv[1]))
