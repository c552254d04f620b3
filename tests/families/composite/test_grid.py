"""A wrapper is a family: each with every kind of censoring, every method, and all that follows a fit."""

import json
from functools import cache

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import optimize
from wrapped import CASES, CENSORINGS, sample

import bayescensor as bc
from bayescensor.cli.main import main
from bayescensor.errors import UnsuitableMethodError

WRAPPERS = ("cure", "shifted", "mixture", "competing")


@cache
def fitted(name, censoring, method):
    return bc.fit(sample(name, censoring), CASES[name].family, method, seed=1)


def gaps(fit, reference):
    return np.array([(fit.estimates[name] - x) / reference.se[name] for name, x in reference.estimates.items()])


@pytest.mark.parametrize("censoring", CENSORINGS)
@pytest.mark.parametrize("name", CASES)
def test_every_method_under_every_censoring(name, censoring):
    case, mle = CASES[name], fitted(name, censoring, "mle")
    assert mle.log_likelihood == pytest.approx(case.log_likelihood(mle.estimates, mle.data), abs=1e-6)
    assert all(abs(mle.estimates[key] - x) < 4 * mle.se[key] for key, x in case.truth.items())
    em = fitted(name, censoring, "em")
    assert np.abs(gaps(em, mle)).max() < 1e-3 and em.se == pytest.approx(mle.se, rel=0.01)
    lindley, laplace = (fitted(name, censoring, method) for method in ("lindley", "tierney_kadane"))
    assert np.abs(gaps(lindley, mle)).max() < 1 and np.abs(gaps(laplace, mle)).max() < 1
    assert "rough_approximation" in {found.code for found in lindley.diagnostics}


@pytest.mark.parametrize("name", WRAPPERS)
def test_mcmc_under_mixed_censoring_and_what_needs_a_posterior(name, tmp_path):
    fit, mle = fitted(name, "mixed", "mcmc"), fitted(name, "mixed", "mle")
    assert not [found for found in fit.diagnostics if found.severity != "info"]
    reference = fitted(name, "mixed", "quadrature" if len(fit.estimates) < 4 else "tierney_kadane")
    assert np.abs(gaps(fit, reference)).max() < 0.12 and fit.se == pytest.approx(reference.se, rel=0.1)

    assert fit.loo().elpd == pytest.approx(mle.log_likelihood - len(mle.estimates), abs=1.5)
    assert 1 - bc.predict_new(fit).cdf(2.0) == pytest.approx(CASES[name].survival(mle.estimates, 2.0), abs=0.01)
    assert 0 < bc.predict_count(fit, 1.0).mean < fit.data.censored
    assert bc.posterior_predictive(fit, 2).replicates[0].units == fit.data.units
    assert fit.to_arviz()["log_likelihood"]["lifetimes"].shape == (4, 1000, 300)
    assert bc.load(fit.save(tmp_path / "fit.nc")).quantile([0.1]).equals(fit.quantile([0.1]))
    page = fit.report(tmp_path / "page.html").read_text(encoding="utf-8")
    assert "can be trusted" in page and ">nan" not in page and ("Failure modes" in page) == (name == "competing")


@pytest.mark.parametrize("name", CASES)
def test_intervals_goodness_and_plots_from_the_maximum(name):
    fit, case = fitted(name, "right", "mle"), CASES[name]
    life = optimize.brentq(lambda t: case.survival(fit.estimates, t) - 0.8, 0.1, 4)
    wald, *others = (
        fit.quantile([0.2], kind=kind, replications=200).iloc[0] for kind in (None, "profile", "bootstrap")
    )
    assert wald.estimate == pytest.approx(life, rel=1e-8)
    for other in others:
        assert other.tolist() == pytest.approx(wald.tolist(), abs=0.4 * (wald.upper - wald.lower))
    assert bc.goodness_of_fit(fit, 49, seed=1).p_values["ad"] > 0.02
    for name in ("survival", "cdf", "density", "hazard", "probability_paper", "qq", "pp"):
        assert getattr(bc.plots, name)(fit, Figure().subplots()).has_data()


@pytest.mark.parametrize("name", WRAPPERS)
def test_stochastic_em_and_the_methods_on_order_statistics(name):
    mle = fitted(name, "right", "mle")
    assert np.abs(gaps(fitted(name, "right", "stochastic_em"), mle)).max() < 0.2
    for method in ("max_spacing", "least_squares"):
        if name == "competing":
            with pytest.raises(UnsuitableMethodError, match='Use "mle"'):
                fitted(name, "right", method)
        else:
            assert np.abs(gaps(fitted(name, "right", method), mle)).max() < 3


@pytest.mark.parametrize(
    "plan", [bc.ProgressiveType1(400, [2, 5], [0.2, 1]), bc.ProgressiveInterval(600, np.arange(1, 13) / 2.5)]
)
@pytest.mark.parametrize("name", ["cure", "mixture", "competing", "nested"])
def test_a_plans_information_is_the_variance_in_a_study(name, plan):
    case = CASES[name]
    table = bc.study(case.family, case.truth, [plan], ["mle"], replications=150, seed=1).table
    expected = np.diag(np.linalg.inv(plan.information(case.family, case.truth)))
    assert (np.abs(table["variance"] - expected) < 4 * table["variance_mcse"] + 0.1 * expected).all()
    assert table["coverage"].min() > 0.87 and table["failed"].max() < 3


@pytest.mark.parametrize("name", WRAPPERS)
def test_from_a_model_file_and_the_command_line(name, tmp_path, capsys):
    case, data = CASES[name], tmp_path / "test.csv"
    truth = ", ".join(f'"{key}" = {value}' for key, value in case.truth.items())
    plan = '{ kind = "progressive_type1", units = 300, times = [5.0] }'
    (tmp_path / "model.toml").write_text(
        f'format = 1\nfamily = "{case.family}"\nmethods = ["mle", "lindley", "tierney_kadane"]\n'
        f"[data]\ntruth = {{ {truth} }}\nplan = {plan}\nseed = 1\n"
        f"[study]\ntruths = [{{ {truth} }}]\nplans = [{plan}]\nreplications = 6\nseed = 1"
    )
    model = bc.read_model(tmp_path / "model.toml")
    assert model.study().table["used"].min() >= 5

    values = [word for key, value in case.truth.items() for word in ("--truth", f"{key}={value}")]
    for command in (
        ["simulate", *values, "--units", "300", "--stop-at", "5", "--seed", "1", "-o", str(data)],
        ["fit", str(data), "--method", "mle", "--json"],
    ):
        with pytest.raises(SystemExit, match="0"):
            main([*command, "--family", case.family])
    found = json.loads(capsys.readouterr().out)["results"][0]["log_likelihood"]
    assert found == pytest.approx(model.compare().fits["mle"].log_likelihood, abs=1e-6)


@pytest.mark.parametrize(
    ("attempt", "instead"),
    [
        (lambda: bc.Cure(bc.Competing("weibull")), r"competing\(cure\(weibull\)\)"),
        (lambda: bc.Mixture(bc.Shifted("weibull")), r"shifted\(mixture\(weibull\)\)"),
        (lambda: bc.Shifted("pareto"), r"shifted\(lomax\)"),
        (lambda: bc.Competing({"a": "pareto", "b": "pareto"}), r"Wear=shifted\(weibull\)"),
        (lambda: bc.fit(sample("mixture", "right"), "mixture(exponential)", "quadrature"), '"mcmc"'),
        (lambda: bc.fit(sample("cure", "right"), "competing(weibull)", "mle"), "--mode"),
        (lambda: bc.rank(sample("competing", "right"), ["weibull", "competing(weibull)"]), r"competing\(lognormal\)"),
        (lambda: bc.ProgressiveType2("0*30").simulate("cure(weibull)", CASES["cure"].truth, 1), "bc.Hybrid"),
        (lambda: bc.fit(sample("cure", "right"), "kumaraswamy", "mle"), '"weibull"'),
    ],
)
def test_a_refusal_names_what_would_work(attempt, instead):
    with pytest.raises((ValueError, bc.NoEstimateError), match=instead):
        attempt()
