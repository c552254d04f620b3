"""Entropy, residual and restricted means, and systems under stress, against direct integrals."""

import json
from itertools import pairwise

import numpy as np
import pytest
from scipy import integrate, stats

import bayescensor as bc
from bayescensor.errors import UnsuitableMethodError
from bayescensor.families.catalogue import FAMILIES
from bayescensor.families.law import Law
from bayescensor.model.quantities.strength import System
from bayescensor.model.specification import Model
from bayescensor.numerics.functions import value_of

FLUID = bc.datasets.load("insulating_fluid")
WRAPPERS = {
    "shifted(weibull)": {"threshold": 2, "shape": 0.7, "scale": 3},
    "mixture(weibull,lognormal)": None,
    "competing(a=weibull,b=lognormal)": None,
}


def law_of(family):
    names = Model.of(family).free
    values = WRAPPERS.get(family) or {p.name: float(p.natural(0.4 + 0.3 * (i % 3))) for i, p in enumerate(names)}
    return Law.of(family, values)


def integral(function, law, first, last=1 - 1e-13):
    """Over time, cut at quantiles."""
    cuts = np.exp(
        np.ravel(
            law.log_time(
                np.log(-np.log1p(-np.r_[1e-12, 1e-4, np.linspace(0.02, 0.98, 9), 1 - np.logspace(-3, -13, 6)]))
            )
        )
    )
    cuts = np.unique(np.clip(np.r_[0, cuts], first, last))
    return sum(integrate.quad(lambda t: float(np.ravel(function(np.log([t])))[0]), a, b)[0] for a, b in pairwise(cuts))


@np.errstate(all="ignore")
def value(quantity, law):
    return float(np.ravel(value_of(quantity.scale.natural(quantity.of_law(law))))[0])


@pytest.mark.parametrize("family", [*FAMILIES, *WRAPPERS])
@np.errstate(all="ignore")
def test_every_family(family):
    law = law_of(family)
    t = float(np.exp(np.ravel(law.log_time(np.array([0.0])))[0]))

    def survival(log_t):
        return np.exp(law.log_survival(log_t))

    def surprise(log_t):
        return np.nan_to_num(-np.exp(law.log_density(log_t)) * law.log_density(log_t), neginf=0)

    assert value(bc.RestrictedMean(t), law) == pytest.approx(integral(survival, law, 0, t), rel=1e-6)
    assert value(bc.ShannonEntropy(), law) == pytest.approx(integral(surprise, law, 0, np.inf), abs=1e-4)
    if np.isfinite(left := value(bc.ResidualLife(t), law)):
        assert left == pytest.approx(integral(survival, law, t, np.inf) * np.e, rel=2e-3)


def test_a_restricted_mean_far_out_before_a_threshold_and_under_a_cure():
    assert value(bc.RestrictedMean(1e6), Law.of("weibull", {"shape": 8, "scale": 2})) == pytest.approx(
        stats.weibull_min.mean(8, scale=2)
    )
    fit = bc.fit(FLUID, "pareto", "mle")
    assert fit.table([bc.RestrictedMean(0.1)]).estimate.item() == pytest.approx(0.1)
    cured = Law.of("cure(exponential)", {"fraction": 0.3, "rate": 1})
    assert value(bc.RestrictedMean(2), cured) == pytest.approx(1.4 + 0.3 * -np.expm1(-2))
    assert value(bc.ResidualLife(2), cured) == np.inf
    with pytest.raises(UnsuitableMethodError, match="no entropy"):
        value(bc.ShannonEntropy(), cured)


@pytest.mark.parametrize("method", ["mle", "em", "lindley", "tierney_kadane", "quadrature", "mcmc"])
def test_every_method_on_the_exponential(method):
    fit = bc.fit(FLUID, "exponential", method, {"rate": bc.Gamma(1, 1)}, seed=1)
    found = fit.table([bc.ShannonEntropy(), bc.ResidualLife(3), bc.RestrictedMean(3)])
    same = fit.table([lambda rate: 1 - np.log(rate), bc.MeanLife(), lambda rate: -np.expm1(-3 * rate) / rate])
    assert found.estimate.tolist() == pytest.approx(same.estimate.tolist(), rel=2e-3)
    assert found.iloc[:2].to_numpy() == pytest.approx(same.iloc[:2].to_numpy(), rel=1e-4)


@pytest.mark.parametrize(("needed", "components"), [(1, 1), (1, 3), (2, 4), (5, 5), (150, 200)])
@pytest.mark.parametrize("shape", [0.6, 12])
def test_a_system_against_its_integral(needed, components, shape):
    strength, stress = stats.weibull_min(shape, scale=1.3), stats.weibull_min(2)
    wanted = integrate.quad(
        lambda y: stats.binom.sf(needed - 1, components, strength.sf(y)) * stress.pdf(y), 0, 8, points=[0.1, 1.2]
    )[0]
    laws = Law.of("weibull", {"shape": shape, "scale": 1.3}), Law.of("weibull", {"shape": 2, "scale": 1})
    assert System(needed, components).reliability(*laws) == pytest.approx(wanted, abs=1e-6)


def test_a_system_from_fits_and_in_a_study():
    plan = bc.ProgressiveType2("0*59,20")
    strength, stress = (plan.simulate("exponential", {"rate": rate}, seed=rate) for rate in (1, 3))
    found = {
        x: bc.stress_strength(*(bc.fit(d, "exponential", x) for d in (strength, stress)), needed=2, components=3)
        for x in ("mle", "lindley", "quadrature")
    }

    def exact(ratio):
        return 3 * ratio / (ratio + 2) - 2 * ratio / (ratio + 3)

    assert found["mle"].estimate == pytest.approx(
        exact((strength.lower @ strength.counts) / (stress.lower @ stress.counts))
    )
    assert found["lindley"].estimate == pytest.approx(found["quadrature"].estimate, abs=2e-3)
    assert found["mle"].lower == pytest.approx(found["quadrature"].lower, abs=0.01)
    assert json.loads(found["mle"].to_json())["needed"] == 2 and "confidence interval" in str(found["mle"])
    arms, chance = bc.Arms([({"load": x}, plan) for x in (0, 1)]), bc.StrengthExceeds({"load": 0}, {"load": 1}, 2, 3)
    result = bc.study(
        "exponential",
        {"rate": 1, "load": -np.log(3)},
        arms,
        ["mle", "lindley", "quadrature"],
        None,
        60,
        1,
        formula="load",
        quantities=[chance, bc.ShannonEntropy(at={"load": 0})],
    )
    rows = result.table[result.table.parameter == str(chance)]
    assert next(iter(result.design.true_values.values()))[str(chance)] == pytest.approx(exact(3))
    assert (rows.bias.abs() < 0.02).all() and (rows.coverage > 0.85).all() and not result.table.failed.any()


def test_two_populations_far_apart():
    values = {"weight": 0.7, "shape[1]": 2, "scale[1]": 100, "shape[2]": 6, "scale[2]": 1000}
    mixed, load = Law.of("mixture(weibull)", values), stats.weibull_min(2, scale=600)

    def survival(t):
        return 0.7 * stats.weibull_min.sf(t, 2, scale=100) + 0.3 * stats.weibull_min.sf(t, 6, scale=1000)

    left = integrate.quad(survival, 50, 3000, points=[300, 900])[0] / survival(50)
    assert value(bc.ResidualLife(50), mixed) == pytest.approx(left)
    shifted = Law.of("shifted(mixture(weibull))", values | {"threshold": 10})
    assert value(bc.ResidualLife(60), shifted) == pytest.approx(left, rel=5e-3)
    for needed, components in ((1, 1), (2, 3)):
        wanted = integrate.quad(
            lambda y, s=needed, k=components: stats.binom.sf(s - 1, k, survival(y)) * load.pdf(y), 0, 4000
        )[0]
        assert System(needed, components).reliability(
            mixed, Law.of("weibull", {"shape": 2, "scale": 600})
        ) == pytest.approx(wanted)
    duration = integrate.quad(lambda t: stats.binom.cdf(7, 10, 1 - survival(t)), 0, 3000, points=[300, 900])[0]
    assert bc.ProgressiveType2("0*7,2").duration("mixture(weibull)", values) == pytest.approx(duration, rel=3e-3)


@pytest.mark.parametrize("method", ["quadrature", "tierney_kadane"])
def test_a_bounded_parameter_of_either_sign_has_its_mean(method):
    class Tilted(bc.Family):
        parameters = (bc.Between("tilt", -1, 1),)

        def log_survival(self, t, tilt):
            return -t + bc.math.log1p(tilt * bc.math.expm1(-t))

    times, tilts = np.random.default_rng(1).exponential(1.2, 40), np.linspace(-1, 1, 2001)[1:-1]
    weights = np.prod(1 + np.outer(tilts, 2 * np.exp(-times) - 1), axis=1) * (1 - tilts**2) ** 3
    fit = bc.fit(bc.Lifetimes.complete(times), Tilted, method, {"tilt": bc.Beta(4, 4)})
    assert fit.estimates["tilt"] == pytest.approx(np.average(tilts, weights=weights), abs=0.01)
    assert "no_expectation" not in {found.code for found in fit.diagnostics}
