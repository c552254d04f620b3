import numpy as np
import pytest
from cases import FLUID, FLUID_PRIORS, MIXED
from scipy import stats

import bayescensor as bc
from bayescensor.estimators.problem import build_problem
from bayescensor.families.catalogue import resolve
from bayescensor.machine.quiet import quiet
from bayescensor.model.pymc import compiled

with quiet():
    import pymc as pm

    from bayescensor.model.pymc.compiled import log_density

PYTHON = {"mode": "FAST_COMPILE"}
LATE = bc.Lifetimes.intervals(
    MIXED.lower, MIXED.upper, MIXED.counts, entry=MIXED.lower / 3, covariates={"x": np.arange(10.0) % 3 + 5}
)


def row_log_likelihoods(data, shape, scale):
    law = stats.weibull_min(shape, scale=scale)
    with np.errstate(divide="ignore"):
        between = np.log(law.sf(data.lower) - law.sf(data.upper))
    each = np.where(data.lower == data.upper, law.logpdf(data.lower), between)
    return data.counts * (each - (0 if data.entry is None else law.logsf(data.entry)))


def test_users_can_sample_the_model_and_get_pointwise_values():
    with quiet(), bc.build_model(FLUID, "weibull", FLUID_PRIORS):
        idata = pm.sample(500, tune=300, chains=2, cores=1, random_seed=1, progressbar=False, nuts_sampler="pymc")
        pm.compute_log_likelihood(idata, progressbar=False, compile_kwargs=PYTHON)
        lives = pm.sample_posterior_predictive(idata, random_seed=1, progressbar=False, compile_kwargs=PYTHON)
    shape, scale = (float(idata.posterior[name][0, 0]) for name in ("shape", "scale"))
    np.testing.assert_allclose(
        idata.log_likelihood["lifetimes"][0, 0], row_log_likelihoods(FLUID, shape, scale), rtol=1e-10
    )
    assert float(idata.posterior["shape"].mean()) == pytest.approx(0.9296, abs=0.05)
    assert float(lives.posterior_predictive["lifetimes"].median()) == pytest.approx(6.483, rel=0.1)


def test_the_likelihood_inside_a_model_of_ones_own():
    scales = np.linspace(1, 3, len(LATE.counts))
    with pm.Model() as model:
        parameters = {"shape": pm.Flat("shape"), "scale": pm.Flat("scale", shape=len(scales))}
        observed = bc.censored_likelihood("lives", LATE, "weibull", parameters, shift=0.2)
        with pytest.raises(ValueError, match="one for each of 10 rows"):
            bc.censored_likelihood("bad", LATE, "weibull", {"shape": 1.0, "scale": np.ones(3)})
    point = dict(zip(model.value_vars, (1.4, scales), strict=True))
    found = model.logp(observed, sum=False)[0].eval(point, **PYTHON)
    np.testing.assert_allclose(found, row_log_likelihoods(LATE, 1.4, scales * np.exp(0.2)), rtol=1e-10)


@pytest.mark.parametrize(
    "data, family, settings",
    [
        (LATE, "weibull", {"formula": "I(1/x)", "priors": {"shape": bc.Uniform(0.5, 4)}}),
        (FLUID, "pareto", {"priors": {"shape": bc.Gamma(0, 0), "scale": bc.LogNormal(-2, 1)}}),
        (bc.Lifetimes.right_censored([1, 2, 800], [1, 1, 0]), "gamma", {"fixed": {"rate": 1.0}}),
    ],
    ids=["covariates, entry and bounds", "threshold", "log survival of -800"],
)
def test_the_sampled_density_is_the_one_that_quadrature_integrates(data, family, settings):
    density = build_problem(data, family, **settings).density
    points = np.random.default_rng(1).normal(0, 0.3, (3, len(density.model.free)))
    with quiet(), log_density(density, np.zeros((1, len(density.priors)))) as compiled:
        found = np.array([compiled(point) for point in points])
    expected = density.evaluate(points, 1)
    np.testing.assert_allclose(found[:, :-1], expected.gradient, rtol=1e-8)
    np.testing.assert_allclose(np.diff(found[:, -1]), np.diff(expected.value), rtol=1e-8)


def test_the_lognormals_quantile_under_pytensor_is_scipys_in_both_tails():
    with quiet():
        import pytensor.tensor as pt

        level, family = pt.dvector(), resolve("lognormal")
        levels = np.array([-5000, -651, -649, -30, -1, -0.3, 0, 3, 6.4, 6.6, 12])
        found = family.log_time(level, 0.5, 2.0)
        value, slope = (x.eval({level: levels}, mode="FAST_COMPILE") for x in (found, pt.grad(found.sum(), level)))
    wanted = [family.log_time(levels + step, 0.5, 2.0) for step in (0, 1e-5, -1e-5)]
    assert value == pytest.approx(wanted[0], rel=1e-7)
    assert slope == pytest.approx((wanted[1] - wanted[2]) / 2e-5, rel=1e-5)


def test_inspections_with_modes_are_sampled_in_machine_code(monkeypatch):
    """Each such row is an integral, so this is among the longest formulas."""
    monkeypatch.delattr(compiled, "_compiling")
    family = "competing(a=weibull,b=lognormal)"
    truth = {"shape[a]": 2.0, "scale[a]": 1.5, "mu[b]": 0.3, "sigma[b]": 0.8}
    plan = bc.ProgressiveInterval(units=2000, times=[0.4, 0.8, 1.2, 2], proportions=[0, 0, 0, 1])
    data = plan.simulate(family, truth, seed=1)
    sampled, mle = bc.fit(data, family, seed=1, chains=2, draws=300), bc.fit(data, family, "mle")
    for name in truth:
        assert sampled.estimates[name] == pytest.approx(mle.estimates[name], abs=0.3 * mle.se[name])
