import numpy as np
import pytest
from cases import FLUID, MYELOMA

import bayescensor as bc
from bayescensor.math import expm1, log1mexp


class MyChen(bc.Family):
    parameters = (bc.Positive("shape"), bc.Positive("rate"))

    def log_survival(self, t, shape, rate):
        return -rate * expm1(t**shape)


class MyGeneralizedExponential(bc.Family):
    parameters = (bc.Positive("shape"), bc.Positive("rate", time_power=-1))

    def log_cdf(self, t, shape, rate):
        return shape * log1mexp(-rate * t)


class NumpyWeibull(bc.Family):
    parameters = (bc.Positive("shape"), bc.Positive("scale"))

    def log_survival(self, t, shape, scale):
        return -np.exp(shape * np.log(t / scale))


PAIRS = [(MyChen, "chen"), (MyGeneralizedExponential, "generalized_exponential"), (NumpyWeibull, "weibull")]
PRIORS = {"shape": bc.Gamma(2, 3), "rate": bc.Gamma(2, 20)}


@pytest.mark.parametrize("own, built_in", PAIRS)
@pytest.mark.parametrize(
    "method", ["mle", "em", "least_squares", "max_spacing", "lindley", "tierney_kadane", "quadrature"]
)
def test_a_rebuilt_family_gives_the_built_in_answers(own, built_in, method):
    mine, theirs = (bc.fit(FLUID, family, method) for family in (own, built_in))
    assert mine.estimates == pytest.approx(theirs.estimates, rel=1e-4)
    assert mine.estimate(bc.Quantile(0.1)) == pytest.approx(theirs.estimate(bc.Quantile(0.1)), rel=1e-4)


@pytest.mark.parametrize("own, built_in", PAIRS)
@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_starting_values_are_derived(own, built_in, unit):
    data = bc.Lifetimes.intervals(MYELOMA.lower * unit, MYELOMA.upper * unit, MYELOMA.counts)
    assert bc.fit(data, own, "mle").log_likelihood == pytest.approx(
        bc.fit(data, built_in, "mle").log_likelihood, abs=1e-7
    )


def test_it_is_sampled_planned_and_reported(tmp_path):
    both = bc.compare(FLUID, MyChen, PRIORS, seed=1)
    assert both.fits["mcmc"].estimates == pytest.approx(bc.fit(FLUID, "chen", "quadrature", PRIORS).estimates, rel=0.05)
    assert "my_chen" in both.report(tmp_path / "report.html").read_text(encoding="utf-8")
    plan, values = bc.ProgressiveType2("0*9,10"), {"shape": 0.3, "rate": 0.5}
    np.testing.assert_allclose(plan.information(MyChen, values), plan.information("chen", values), rtol=1e-6)


def test_a_saved_fit_needs_the_same_family_again(tmp_path):
    fit = bc.fit(FLUID, MyChen, "lindley", PRIORS)
    path = fit.save(tmp_path / "fit.nc")
    assert bc.load(path, MyChen).survival([2.0]).equals(fit.survival([2.0]))
    with pytest.raises(ValueError, match="Supply it"):
        bc.load(path)
    with pytest.raises(ValueError, match="another law"):
        bc.load(path, "weibull_rate")


def test_the_checker_passes_a_sound_definition():
    assert bc.check_family(MyChen) == bc.check_family(NumpyWeibull) == []


class Fatigue(bc.Family):
    """Birnbaum and Saunders's law."""

    parameters = (bc.Positive("shape"), bc.Positive("scale", time_power=1))

    def log_cdf(self, t, shape, scale):
        return bc.math.log_ndtr(((t / scale) ** 0.5 - (scale / t) ** 0.5) / shape)


class PowerTail(bc.Family):
    parameters = (bc.Positive("power"), bc.Positive("scale", time_power=1))

    def log_survival(self, t, power, scale):
        return -power * bc.math.log1p(t / scale)


def test_the_mean_life_is_finite_just_where_it_should_be():
    fit = bc.fit(FLUID, Fatigue, "mle")
    expected = fit.estimates["scale"] * (1 + fit.estimates["shape"] ** 2 / 2)
    assert fit.mean_life()["estimate"].item() == pytest.approx(expected, rel=1e-6)
    for power, factor in [(0.7, np.inf), (1, np.inf), (1.25, 4), (3, 0.5)]:
        fit = bc.fit(FLUID, PowerTail, "mle", fixed={"power": power})
        assert fit.mean_life()["estimate"].item() == pytest.approx(fit.estimates["scale"] * factor, rel=1e-4)


def test_a_family_that_the_checker_rejects_is_not_fitted():
    class WrongDensity(PowerTail):
        def log_density(self, t, power, scale):
            return bc.math.log(power / scale) + self.log_survival(t, power, scale)

    with pytest.raises(ValueError, match="density"):
        bc.fit(FLUID, WrongDensity, "mle")
