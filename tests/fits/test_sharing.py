"""Results go between processes, and to ArviZ."""

import copy
import io
import pickle

import numpy as np
import pytest
from scipy import stats

import bayescensor as bc
from bayescensor.errors import InputError
from bayescensor.machine.caches import load_arviz
from bayescensor.machine.quiet import quiet
from bayescensor.reports.views import VIEWS

FLUID, VOLTS = map(bc.datasets.load, ("insulating_fluid", "insulating_fluid_voltages"))


def test_every_kind_of_result_pickles():
    both = bc.compare(
        FLUID, "weibull", seed=1, methods=["mle", "max_spacing", "lindley", "tierney_kadane", "quadrature", "mcmc"]
    )
    fit, stressed = both.best, bc.fit(VOLTS, "weibull", "lindley", formula="log(voltage)")
    fit.estimate(lambda shape: shape, bc.Linex(-9))  # what has been asked must not stay attached
    truth, plan = {"rate": 1}, bc.ProgressiveType2("0*4")
    results = [
        *both.fits.values(),
        both,
        stressed,
        bc.compare(FLUID, "pareto", methods=["mle", "lindley"]),
        bc.average(FLUID, ["weibull", "lognormal"]),
        bc.predict_new(both.fits["mcmc"]),
        bc.predict_count(fit, 5.0),
        bc.stress_strength(fit, fit),
        bc.forecast(fit, [1.0, 2.0]),
        bc.replacement(fit, 1, 5),
        bc.spares(fit, 1.0, seed=1),
        bc.demonstration(0.9, 0.9),
        bc.e_bayes(FLUID, "exponential", {"rate": bc.HyperGamma((0, 1), (0, 2))}),
        fit.loo(),
        bc.common_shape(stressed),
        bc.contrast(stressed, bc.Quantile(0.1), by="voltage"),
        bc.rank(FLUID, ["weibull", "lomax"]),
        bc.goodness_of_fit(fit, 0),
        bc.kaplan_meier(FLUID),
        bc.study("exponential", truth, plan, replications=5),
        bc.optimal_plan("exponential", truth, 6, 3),
        bc.units_needed("exponential", truth, plan, "rate", 2),
    ]
    assert all(any(isinstance(result, kind) for result in results) for kind in VIEWS)
    for result in results:
        shown = repr(result)
        assert repr(pickle.loads(pickle.dumps(result))) == shown
    assert copy.deepcopy(fit).survival([5]).equals(fit.survival([5]))


def test_errors_pickle_with_their_details():
    with pytest.raises(bc.NoEstimateError) as refusal:
        bc.fit(FLUID, "pareto", "lindley")
    with pytest.raises(bc.DataError) as doubt:
        bc.read(io.StringIO("time,state\n1,red\n2,blue\n3,red"))
    for error in (refusal.value, doubt.value):
        again = pickle.loads(pickle.dumps(error))
        assert (str(again), vars(again)) == (str(error), vars(error))


def test_arviz_gets_each_units_log_likelihood():
    data = bc.Lifetimes.intervals([3, 0, 2, 5, 1], [3, 2, 4, np.inf, 1], [1, 2, 1, 3, 1], entry=[1, 0, 0, 2, 0])
    exported = bc.fit(data, "weibull", "quadrature", {"shape": bc.Gamma(8, 4), "scale": bc.Gamma(8, 2)}).to_arviz()
    law = stats.weibull_min(float(exported.posterior["shape"][0, 7]), scale=float(exported.posterior["scale"][0, 7]))
    rows = [law.pdf(3) / law.sf(1), law.cdf(2), law.cdf(4) - law.cdf(2), law.sf(5) / law.sf(2), law.pdf(1)]
    assert np.asarray(exported.log_likelihood["lifetimes"][0, 7]) == pytest.approx(np.repeat(np.log(rows), data.counts))
    assert np.asarray(exported.observed_data["lifetimes"]).tolist() == [3, 2, 2, 4, 5, 5, 5, 1]
    assert float(exported.prior["scale"].mean()) == pytest.approx(4, abs=0.1)


def test_predictions_are_censored_as_the_data_were_and_keep_their_covariates():
    myeloma = bc.fit(bc.datasets.load("myeloma"), "weibull", "quadrature")
    assert set(np.unique(myeloma.to_arviz().posterior_predictive["lifetimes"])) <= set(
        myeloma.data.scheme.details["times"]
    )
    fit = bc.fit(VOLTS, "exponential", "quadrature", formula="log(voltage)")
    medians = np.median(fit.to_arviz().posterior_predictive["lifetimes"], axis=(0, 1))
    for voltage in (30, 34):
        expected = bc.predict_new(fit, at={"voltage": voltage}).median
        assert medians[VOLTS.covariates["voltage"] == voltage] == pytest.approx(expected, rel=0.12)


def test_arviz_compares_and_plots():
    from matplotlib import pyplot

    az, data = load_arviz(), bc.datasets.load("myeloma")
    fits = {"weibull": bc.fit(data, "weibull", seed=1), "exponential": bc.fit(data, "exponential", "quadrature")}
    with quiet():
        exported = {name: fit.to_arviz() for name, fit in fits.items()}
        table = az.compare(exported)
        if az.__version__.startswith("0."):
            az.plot_ppc(exported["weibull"], kind="cumulative", num_pp_samples=5)
        else:
            az.plot_ppc_dist(exported["weibull"], kind="ecdf", num_samples=5, backend="matplotlib")
        found = az.loo(exported["weibull"])
    pyplot.close("all")
    assert len(table) == 2
    assert float(getattr(found, "elpd_loo", None) or found.elpd) == pytest.approx(fits["weibull"].loo().elpd, abs=0.05)


def test_what_arviz_cannot_be_given():
    fleet = bc.Lifetimes.right_censored([1, 2, 3, 4], [1, 1, 1, 0], [1, 1, 1, 10**9])
    with pytest.raises(InputError, match=r"1,000,000,003 units.*fit\.loo"):
        bc.fit(fleet, "exponential", "quadrature").to_arviz()
    with pytest.raises(InputError, match="needs the whole posterior"):
        bc.fit(FLUID, "exponential", "mle").to_arviz()
    assert not hasattr(bc.fit(FLUID, "exponential", "quadrature", {"rate": bc.Gamma(0, 0)}).to_arviz(), "prior")


@pytest.mark.parametrize("name", ["chain", "draw", "unit", "lifetimes", "data.time", "rate_at_centre", "rate_log__"])
def test_a_covariate_may_have_a_name_that_pymc_or_arviz_uses(name, tmp_path):
    rng = np.random.default_rng(1)
    data = bc.Lifetimes.complete(rng.exponential(size=20), covariates={name: rng.normal(size=20)})
    fit = bc.fit(data, "exponential", "quadrature", formula=name)
    assert bc.load(fit.save(tmp_path / "fit.nc")).estimates == fit.estimates
    assert len(fit.to_arviz().posterior.data_vars) == 3
    assert len(bc.build_model(data, "exponential", formula=name).free_RVs) == 2
