"""Time bayescensor beside each peer in one run, check that the answers agree, and print the ratios in Markdown."""

import argparse
import importlib.util
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy import stats
from timing import COMMAND, duration, output_of, race
from workloads import WEIBULL_PRIORS, field_like, right_censored, sample_by_hand

import bayescensor as bc
from bayescensor.families.law import Law
from bayescensor.machine.quiet import quiet
from bayescensor.model.pymc import compat
from bayescensor.model.pymc.compiled import COMPILED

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


def write_csv(path, time, failed, counts):
    np.savetxt(path, np.c_[time, failed, counts], "%.17g", ",", header="time,event,count", comments="")
    return path


def gamma_priors(name):
    return dict(zip(("shape", "scale"), (bc.Gamma(*pair) for pair in WEIBULL_PRIORS[name]), strict=True))


def studies(folder):
    plan, truth, count = bc.ProgressiveType2("0*29,20"), {"shape": 0.5, "rate": 0.3}, 20_000
    flat = dict.fromkeys(truth, bc.Gamma(0, 0))
    for family, task, peer, target in (
        ("weibull_rate", "weibull", "R `survreg` loop", 25),
        ("generalized_exponential", "generalized_exponential", "R `optim` loop", 10),
    ):
        work = f"Study replicate, {family}"
        if not has_r("survival"):
            skipped(work, peer)
            continue
        samples = plan.draw(Law.of(family, truth), np.random.default_rng(1), 500)
        np.savetxt(folder / "samples.csv", samples.upper[:, ::2], delimiter=",")
        theirs, (shape,) = run_r(task, folder / "samples.csv")
        same = np.mean([bc.fit(samples.lifetimes(i), family, "mle").estimates["shape"] for i in range(500)])
        settings = {"methods": ["mle", "lindley"], "priors": flat, "replications": count, "seed": 1}
        ours, _ = race({"": lambda f=family, s=settings: bc.study(f, truth, [plan], **s)}, 3)[""]
        row(work, peer, ours / count, theirs / 500, target, abs(same / shape - 1) < 1e-3)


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
    million = (*right_censored(10**6), np.ones(10**6, int))
    for work, columns, rounds, repeats, target in (
        ("One MLE, insulating fluid", as_columns(bc.datasets.load("insulating_fluid")), 30, 300, 10),
        ("MLE, 1,000,000 rows", million, 2, 1, 2),
    ):
        times = race(weibull_fitters(*columns), rounds)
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
            theirs, (other,) = run_r("survreg", write_csv(folder / "rows.csv", *columns), repeats, rounds=2)
            row(work, "R `survreg`", ours, theirs / repeats, None, abs(other / shape - 1) < 1e-5)
        else:
            skipped(work, "R `survreg`")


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


def sampling(folder, field):
    def cost(seconds, draws, truth):
        """Seconds for an effective draw of the worse parameter, and whether the mean shape is right."""
        measures = {name: compat.convergence(np.asarray(draws[name])) for name in ("shape", "scale")}
        right = abs(np.mean(draws["shape"]) - truth) < 5 * measures["shape"]["mcse"]
        return seconds / min(found["ess_bulk"] for found in measures.values()), right

    def rate(seconds):
        return f"{1 / seconds:,.{0 if seconds < 0.1 else 2}f} a second"

    for name, data, targets in (
        ("field", field, (30, 10)),
        ("fluid", bc.datasets.load("insulating_fluid"), (None, None)),
    ):

        def ours(data=data, name=name):
            COMPILED.clear()  # so that building the model is timed
            return bc.fit(data, "weibull", priors=gamma_priors(name), seed=1).idata

        work, columns = f"Effective draws, {name} data", as_columns(data)
        truth = bc.fit(data, "weibull", "quadrature", gamma_priors(name)).estimates["shape"]
        times = race({"ours": ours, "hand": lambda c=columns, n=name: sample_by_hand(*c, WEIBULL_PRIORS[n])}, 3)
        (mine, right), (hand, also) = (cost(seconds, idata.posterior, truth) for seconds, idata in times.values())
        row(work, "hand-written PyMC", mine, hand, targets[0], right and also, rate)
        for task, peer in (("jags_imputed", "JAGS, `dinterval`"), ("jags_counts", "JAGS, binomial counts")):
            if not has_r("rjags"):
                skipped(work, peer)
                continue
            path = write_csv(folder / "rows.csv", *columns)
            seconds, draws = run_r(task, path, *np.ravel(WEIBULL_PRIORS[name]), rounds=1)
            jags, also = cost(seconds, dict(zip(("shape", "scale"), draws.reshape(2, 4, -1), strict=True)), truth)
            mixed = seconds / jags > 100  # a chain that has not mixed has no answer to check
            row(
                work,
                peer + " (has not mixed)" * (not mixed),
                mine,
                jags,
                targets[1],
                right and also if mixed else None,
                rate,
            )


def whole_report(folder, field):
    path, page = write_csv(folder / "rows.csv", *as_columns(field)), folder / "report.html"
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
        1,
        "MCMC converged" in " ".join(verdict.split()),
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--field", help="heavily censored data for the MCMC rows, in place of the simulated ones")
    path = parser.parse_args().field
    field = bc.read(path) if path else bc.Lifetimes.right_censored(*field_like())
    print("| Work | Peer | bayescensor | Peer's | Ratio | Target | Agree |\n" + "|---" * 7 + "|")
    with tempfile.TemporaryDirectory() as name, quiet():
        studies(Path(name))
        maximum_likelihood(Path(name))
        quadrature()
        sampling(Path(name), field)
        whole_report(Path(name), field)
    if disagreements:
        sys.exit(f"The answers differ: {'; '.join(disagreements)}")


if __name__ == "__main__":
    main()
