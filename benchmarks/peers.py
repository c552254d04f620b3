"""Time bayescensor beside each peer in one run, check that the answers agree, and print the ratios in Markdown."""

import argparse
import importlib.util
import shutil
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats
from timing import COMMAND, duration, output_of, race
from workloads import (
    WEIBULL_PRIORS,
    field_like,
    hundred_thousands,
    right_censored,
    sample_by_hand,
    sample_spline_by_hand,
    spells,
    trial_like,
)

import bayescensor as bc
from bayescensor.machine.quiet import quiet
from bayescensor.numerics.chains import convergence, mcse
from bayescensor.studies.chunks import draw

HERE = Path(__file__).parent
disagreements = []


def has_r(package):
    return (
        shutil.which("Rscript")
        and not subprocess.run(["Rscript", "-e", f"library({package})"], capture_output=True).returncode
    )


def run_r(*arguments, rounds=3):
    """The best time, and the answer."""
    runs = [
        np.array(output_of("Rscript", HERE / "peers.R", *arguments).splitlines()[-1].split(), float)
        for _ in range(rounds)
    ]
    return min(run[0] for run in runs), runs[0][1:]


def row(work, peer, ours, theirs, target, agree, unit=duration):
    """`ours` and `theirs` are costs: lower is better."""
    if agree is not None and not agree:
        disagreements.append(f"{work}, against {peer}")
    cells = (
        work,
        peer,
        unit(ours),
        unit(theirs),
        f"{float(f'{theirs / ours:.3g}'):,g}×",
        f"{target}×" if target else "",
        "not checked" if agree is None else "yes" if agree else "NO",
    )
    print("|", " | ".join(cells), "|", flush=True)


def skipped(work, peer):
    print(f"| {work} | {peer} | | skipped: not installed | | | |", flush=True)


def as_columns(data):
    return data.lower, np.isfinite(data.upper), data.counts


def write_csv(path, data):
    columns = {"lower": data.lower, "upper": data.upper, "count": data.counts, **data.covariates}
    np.savetxt(path, np.column_stack(list(columns.values())), "%.17g", ",", header=",".join(columns), comments="")
    return path


def gamma_priors(name):
    return dict(zip(("shape", "scale"), (bc.Gamma(*pair) for pair in WEIBULL_PRIORS[name]), strict=True))


def studies(folder):
    plan, truth = bc.ProgressiveType2("0*29,20"), {"shape": 0.5, "rate": 0.3}
    flat, firm = (dict.fromkeys(truth, bc.Gamma(x, x)) for x in (0, 2))
    classical = {"methods": ["mle", "lindley"], "priors": flat, "replications": 20_000}
    sampled = {"methods": ["mcmc"], "priors": firm, "replications": 30}
    bayesian = [
        ("quadrature", sampled | {"methods": ["quadrature"], "replications": 1000}, 100),
        ("Metropolis-Hastings", sampled | {"sampler": "metropolis", "replications": 300}, 30),
        ("NUTS", sampled, 2),
    ]
    for task, package, peer, family, samples, works in (
        ("survreg_loop", "survival", "R `survreg` loop", "weibull_rate", 500, [("MLE and Lindley", classical, 25)]),
        ("optim_loop", "stats", "R `optim` loop", "generalized_exponential", 500, [("MLE and Lindley", classical, 10)]),
        ("jags_loop", "rjags", "R loop of JAGS", "weibull_rate", 30, bayesian),
    ):
        if not has_r(package):
            skipped("Study replicate", peer)
            continue
        # The peer takes a study's own first replicates, so that the two mean estimates can be compared.
        first = bc.study(family, truth, plan, replications=samples, seed=1, methods="mle")
        np.savetxt(folder / "samples.csv", draw(first.design, 0, 0, samples).upper[:, ::2], delimiter=",")
        theirs, (shape,) = run_r(task, folder / "samples.csv")
        for work, settings, target in works:
            run = partial(bc.study, family, truth, plan, seed=1, **settings)
            same = truth["shape"] + run(replications=samples).table.bias[0]
            ours = race({"": run}, 3)[""][0] / settings["replications"]
            row(
                f"Study replicate, `{family}`, {work}",
                peer,
                ours,
                theirs / samples,
                target,
                abs(same / shape - 1) < 3e-3,
            )


def weibull_fitters(time, failed, counts):
    """Each gives the shape, from plain arrays."""
    fitters = {
        "ours": lambda: bc.fit(bc.Lifetimes.right_censored(time, failed, counts), "weibull", "mle").estimates["shape"]
    }
    units = np.repeat(time, counts), np.repeat(~failed, counts)
    fitters["SciPy"] = lambda: stats.weibull_min.fit(stats.CensoredData.right_censored(*units), floc=0)[0]
    if importlib.util.find_spec("surpyval"):
        import surpyval

        fitters["surpyval"] = lambda: surpyval.Weibull.fit(time, 1 - failed, counts).params[1]
    if importlib.util.find_spec("lifelines"):
        import lifelines

        fitters["lifelines"] = lambda: lifelines.WeibullFitter().fit(time, failed, weights=counts).rho_
    return fitters


def maximum_likelihood(folder):
    for work, data, rounds, repeats, target, against_r in (
        ("One MLE, insulating fluid", bc.datasets.load("insulating_fluid"), 30, 300, 10, 1.5),
        ("MLE, 1,000,000 rows", bc.Lifetimes.right_censored(*right_censored(10**6)), 2, 1, 2, None),
    ):
        times = race(weibull_fitters(*as_columns(data)), rounds)
        ours, shape = times.pop("ours")
        fastest = min(times, key=lambda name: times[name][0])
        for peer in ("surpyval", "lifelines", "SciPy"):
            if peer in times:
                row(
                    work, peer, ours, times[peer][0], target * (peer == fastest), abs(times[peer][1] / shape - 1) < 1e-3
                )
            else:
                skipped(work, peer)
        if has_r("survival"):
            theirs, (other,) = run_r("survreg", write_csv(folder / "rows.csv", data), repeats, rounds=2)
            row(work, "R `survreg`", ours, theirs / repeats, against_r, abs(other / shape - 1) < 1e-5)
        else:
            skipped(work, "R `survreg`")


def histories(folder):
    """Ours includes reading the frame, which sorts and checks each unit's rows."""
    rows = pd.DataFrame(spells(100_000))
    rows.to_csv(folder / "spells.csv", index=False)
    peers = {}
    if has_r("survival"):
        seconds, (slope,) = run_r("coxph", folder / "spells.csv", rounds=2)
        peers["R `coxph`"] = seconds, slope
    if importlib.util.find_spec("surpyval"):
        import surpyval

        columns = rows["id"], rows["start"], rows["stop"], 1 - rows["event"], rows[["x"]]
        arrays = [column.to_numpy() for column in columns]
        contenders = {
            "surpyval `WeibullPH`": lambda: surpyval.WeibullPH.fit_tvc(*arrays).params[-1],
            "surpyval `WeibullAFT`": lambda: surpyval.WeibullAFT.fit_tvc(*arrays).params[-1],
        }
        peers |= race(contenders, 1)

    def slope_of(formula):
        data = bc.read(rows, id="id", entry="start", time="stop", covariates=["x"])
        return bc.fit(data, "weibull", "mle", formula=formula).estimates[formula]

    for formula, how, rivals in (
        ("hazard ~ x", "on the hazard", ("R `coxph`", "surpyval `WeibullPH`")),
        ("x", "by exposure", ("R `coxph`", "surpyval `WeibullAFT`")),
    ):
        work = f"MLE, 1,000,000 rows of 100,000 units, a load {how}"
        ours, slope = race({"": partial(slope_of, formula)}, 3)[""]
        for peer in rivals:
            if peer in peers:
                row(work, peer, ours, peers[peer][0], 2, abs(abs(slope) - abs(peers[peer][1])) < 0.005)
            else:
                skipped(work, peer)


def quadrature():
    work, data = "Quadrature, insulating fluid", bc.datasets.load("insulating_fluid")
    if not importlib.util.find_spec("surpyval"):
        return skipped(work, "surpyval `fit_bayes`")
    import surpyval

    theirs = dict(zip(("beta", "alpha"), map(surpyval.Gamma.from_params, WEIBULL_PRIORS["fluid"]), strict=True))
    time, failed, counts = as_columns(data)
    contenders = {
        "ours": lambda: bc.fit(data, "weibull", "quadrature", gamma_priors("fluid")),
        "theirs": lambda: surpyval.Weibull.fit_bayes(time, 1 - failed, counts, priors=theirs),
    }
    (ours, fit), (other, peer) = race(contenders, 30).values()
    agree = np.allclose(fit.interval()["shape"], np.ravel(peer.param_cri("beta")), rtol=2e-3)
    row(work, "surpyval `fit_bayes`", ours, other, 15, agree)


def rate(seconds):
    return f"{float(f'{1 / seconds:.3g}'):,.0f} a second"


def spline(trial):
    """Effective draws of the worst of the shapes and the coefficients."""
    fit = partial(bc.fit, trial, "spline", formula="hazard ~ group", seed=1)
    seconds, ours = race({"": fit}, 3)[""]
    names = [name for name in ours.estimates if name != "level"]
    own = np.array([ours.idata.posterior[name] for name in names])
    dummies = pd.get_dummies(trial.covariates["group"]).to_numpy(float)[:, 1:]
    inner, walk = len(names) - dummies.shape[1] - 1, ours.priors["shape[2]"]
    by_hand = partial(sample_spline_by_hand, *as_columns(trial)[:2], dummies, inner, (walk.freedom, walk.step))
    other_seconds, idata = race({"": by_hand}, 2)[""]
    theirs = np.moveaxis(np.concatenate([idata.posterior["shapes"], idata.posterior["beta"]], axis=-1), -1, 0)
    agree = all(abs(a.mean() - b.mean()) < 5 * np.hypot(mcse(a), mcse(b)) for a, b in zip(own, theirs, strict=True))
    costs = (time / convergence(draws)["ess_bulk"].min() for time, draws in ((seconds, own), (other_seconds, theirs)))
    row("Effective draws of a spline, 686 patients in three groups", "hand-written PyMC", *costs, 10, agree, rate)


def sampling(folder, field):
    def cost(seconds, draws, truth):
        """Seconds for an effective draw of the worse parameter, and whether the mean shape is right."""
        shape, scale = np.asarray(draws["shape"]), np.asarray(draws["scale"])
        return seconds / convergence(np.array([shape, scale]))["ess_bulk"].min(), abs(shape.mean() - truth) < 5 * mcse(
            shape
        )

    for name, data, by_hand, targets in (
        ("field", field, 30, {"nutpie": 50}),
        ("fluid", bc.datasets.load("insulating_fluid"), None, {"nutpie": 1, "metropolis": 3}),
    ):
        fit = partial(bc.fit, data, "weibull", priors=gamma_priors(name))
        truth, peers = fit(method="quadrature").estimates["shape"], {}
        seconds, idata = race({"": partial(sample_by_hand, *as_columns(data), WEIBULL_PRIORS[name])}, 2)[""]
        peers["hand-written PyMC"] = cost(seconds, idata.posterior, truth)
        if has_r("rjags"):
            seconds, draws = run_r("jags", write_csv(folder / "rows.csv", data), *np.ravel(WEIBULL_PRIORS[name]))
            peers["JAGS"] = cost(seconds, dict(zip(("shape", "scale"), draws.reshape(2, 4, -1), strict=True)), truth)
        else:
            skipped(f"Effective draws, {name} data", "JAGS")
        for sampler, target in targets.items():
            seconds, sampled = race({"": partial(fit, seed=1, sampler=sampler)}, 10)[""]
            ours, right = cost(seconds, sampled.idata.posterior, truth)
            work = f"Effective draws by {'NUTS' if sampler == 'nutpie' else 'Metropolis-Hastings'}, {name} data"
            for peer, (theirs, also) in peers.items():
                if peer == "JAGS" or sampler == "nutpie":
                    row(work, peer, ours, theirs, target if peer == "JAGS" else by_hand, right and also, rate)


def large_data(folder):
    for name, (data, formula) in hundred_thousands().items():
        work = f"MLE, Lindley and MCMC, 100,000 {name}"
        if not has_r("survival"):
            skipped(work, "one R `survreg` MLE")
            continue
        theirs, (shape,) = run_r("survreg", write_csv(folder / "rows.csv", data), 1)
        compare = partial(bc.compare, data, "weibull", methods=["mle", "lindley", "mcmc"], formula=formula, seed=1)
        ours, comparison = race({"": compare}, 2)[""]
        agree = all(abs(fit.estimates["shape"] - shape) < 0.1 * fit.se["shape"] for fit in comparison.fits.values())
        row(work, "one R `survreg` MLE", ours, theirs, 0.05, agree)


def whole_report(folder, field):
    path, page = write_csv(folder / "rows.csv", field), folder / "report.html"
    priors = [f"--prior={name}={prior.shape},{prior.rate}" for name, prior in gamma_priors("field").items()]
    contenders = {
        "ours": lambda: output_of(COMMAND, "report", path, "--family", "weibull", *priors, "--seed", 1, "-o", page),
        "hand": lambda: output_of(sys.executable, HERE / "workloads.py", path),
    }
    (ours, verdict), (hand, _) = race(contenders, 3).values()
    row(
        "The whole `report` command, field data",
        "a script that samples by hand",
        ours,
        hand,
        1.5,
        "MCMC converged" in " ".join(verdict.split()),
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--field", help="heavily censored data for the MCMC rows, in place of the simulated ones")
    parser.add_argument("--trial", help='the same for the spline, with a column "group"')
    path, trial_path = vars(parser.parse_args()).values()
    time, failed, group = trial_like()
    trial = bc.Lifetimes.right_censored(time, failed, covariates={"group": group})
    trial = bc.read(trial_path, covariates=["group"]) if trial_path else trial
    field = bc.read(path) if path else bc.Lifetimes.right_censored(*field_like())
    print("| Work | Peer | bayescensor | Peer's | Ratio | Target | Agree |\n" + "|---" * 7 + "|")
    with tempfile.TemporaryDirectory() as name, quiet():
        studies(Path(name))
        maximum_likelihood(Path(name))
        histories(Path(name))
        quadrature()
        sampling(Path(name), field)
        spline(trial)
        large_data(Path(name))
        whole_report(Path(name), field)
    if disagreements:
        sys.exit(f"The answers differ: {'; '.join(disagreements)}")


if __name__ == "__main__":
    main()
