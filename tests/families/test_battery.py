"""The one battery that every family passes."""

import itertools

import mpmath as mp
import numpy as np
import pytest
from cases import DEFINITIONS, truth
from scipy import integrate, stats

import bayescensor as bc
from bayescensor.families.catalogue import FAMILIES
from bayescensor.families.law import Law
from bayescensor.machine.quiet import quiet
from bayescensor.numerics.taylor import lift, variables

each_family = pytest.mark.parametrize("name", FAMILIES)
KINDS = ("log_density", "log_survival", "log_cdf")


def levels(name):
    """log H, from a CDF of exp(-800) to a survival of exp(-800). Near a support's end, rounding in t hides a tail."""
    return np.array([-8.0 if name == "pareto" else -800, -7, -0.4, 1.5, np.log(20 if name == "kumaraswamy" else 800)])


def exact(name, kind, log_t, *parameters):
    def log_tail(index):
        return lambda y: mp.log(DEFINITIONS[name][1](mp.exp(y), *parameters)[index])

    if kind != "log_density":
        return log_tail(kind == "log_cdf")(log_t)
    smaller = log_tail(int(log_tail(1)(log_t) < log_tail(0)(log_t)))
    return mp.log(abs(mp.diff(smaller, log_t))) + smaller(log_t) - log_t


def differentiable(name, order):
    """The law, with derivatives in the working parameters."""
    family = FAMILIES[name]
    point = np.array([[p.working(x) for p, x in zip(family.parameters, DEFINITIONS[name][0], strict=True)]])
    return Law(family, tuple(p.natural(x) for p, x in zip(family.parameters, variables(point, order), strict=True)))


def test_every_family_has_an_independent_definition():
    assert set(DEFINITIONS) == set(FAMILIES)


@each_family
@pytest.mark.parametrize("kind", KINDS)
@np.errstate(over="ignore", invalid="ignore")
def test_values_and_gradients_in_both_far_tails(name, kind):
    law, values = Law.of(name, truth(name)), DEFINITIONS[name][0]
    log_t = law.log_time(levels(name))
    found = lift(getattr(differentiable(name, 3), kind)(log_t)).derivatives(len(log_t), len(values), 3)
    assert np.isfinite(found.third).all()
    np.testing.assert_allclose(getattr(law, kind)(log_t), found.value, rtol=1e-10, atol=1e-14)
    with mp.workdps(40):
        for y, value, gradient in zip(map(mp.mpf, log_t), found.value, found.gradient, strict=True):
            assert value == pytest.approx(float(exact(name, kind, y, *values)), rel=1e-9, abs=1e-13)
            for i, parameter in enumerate(law.family.parameters):
                slope = mp.diff(
                    lambda *p, y=y: exact(name, kind, y, *p), values, [int(j == i) for j in range(len(values))]
                )
                assert gradient[i] == pytest.approx(
                    float(slope) * (values[i] if parameter.positive else 1), rel=1e-7, abs=1e-10
                )


@each_family
@np.errstate(over="ignore")
def test_quantiles_make_the_round_trip(name):
    law = Law.of(name, truth(name))
    np.testing.assert_allclose(law.log_cumulative_hazard(law.log_time(levels(name))), levels(name), rtol=1e-9)


@each_family
def test_derivatives_of_a_quantile_match_differences(name):
    family, values = FAMILIES[name], truth(name)
    found = differentiable(name, 2).log_time(-1.0).derivatives(1, len(values))
    for i, parameter in enumerate(family.parameters):
        moved = [parameter.natural(parameter.working(values[parameter.name]) + step) for step in (-1e-3, 0, 1e-3)]
        down, here, up = (Law.of(name, values | {parameter.name: x}).log_time(-1.0) for x in moved)
        assert found.gradient[0, i] == pytest.approx((up - down) / 2e-3, abs=1e-5)
        assert found.hessian[0, i, i] == pytest.approx((up + down - 2 * here) / 1e-6, abs=1e-5)


@each_family
@np.errstate(over="ignore")
def test_interval_probabilities_in_both_tails(name):
    law = Law.of(name, truth(name))
    lower, upper = law.log_time(levels(name)), law.log_time(levels(name) + 0.01)
    with mp.workdps(60):
        for a, b, found in zip(lower, upper, law.log_between(lower, upper), strict=True):
            (s_a, f_a), (s_b, f_b) = (DEFINITIONS[name][1](mp.exp(y), *DEFINITIONS[name][0]) for y in (a, b))
            assert found == pytest.approx(float(mp.log(s_a - s_b if s_a < 0.5 else f_b - f_a)), rel=1e-9)


@each_family
@np.errstate(all="ignore")
def test_pytensor_agrees_with_taylor_arithmetic(name):
    with quiet():
        import pytensor
        import pytensor.tensor as pt

    family, law = FAMILIES[name], Law.of(name, truth(name))
    log_t = law.log_time(levels(name))
    point, y = [pt.dvector() for _ in family.parameters], pt.dvector()
    symbolic = Law(family, tuple(p.natural(x) for p, x in zip(family.parameters, point, strict=True)))
    outputs = [getattr(symbolic, kind)(y) for kind in KINDS]
    outputs = [pt.stack([output, *pytensor.grad(output.sum(), point)]) for output in outputs]
    rewrites = pytensor.compile.Mode("py", "fast_run").excluding("fusion", "inplace", "BlasOpt", "cxx_only")
    with quiet(), pytensor.config.change_flags(cxx=""):
        function = pytensor.function([y, *point], outputs, mode=rewrites)
    working = [np.full(len(log_t), p.working(x)) for p, x in zip(family.parameters, law.parameters, strict=True)]
    for kind, found in zip(KINDS, function(log_t, *working), strict=True):
        expected = getattr(differentiable(name, 1), kind)(log_t).derivatives(len(log_t), len(point))
        np.testing.assert_allclose(found, np.vstack([expected.value, expected.gradient.T]), rtol=1e-7, atol=1e-10)


@each_family
def test_mean_life_is_the_area_under_survival(name):
    law = Law.of(name, truth(name))
    with np.errstate(all="ignore"):
        cuts = [-40, *law.log_time(np.array([-30.0, 0, 4.5]))]
        area = sum(
            integrate.quad(lambda y: np.exp(law.log_survival(y) + y), a, b)[0] for a, b in itertools.pairwise(cuts)
        )
        assert np.exp(law.log_mean()) == pytest.approx(area, rel=1e-7)


@pytest.mark.parametrize("name", ["pareto", "lomax", "loglogistic", "inverse_weibull", "burr3", "exponentiated_pareto"])
@np.errstate(all="ignore")
def test_a_tail_no_lighter_than_1_over_t_has_no_mean(name):
    assert Law.of(name, truth(name) | {"shape": 1.0}).log_mean() == np.inf


@pytest.mark.parametrize("name", [name for name, family in FAMILIES.items() if family.has_scale])
def test_a_change_of_unit_stays_within_the_family(name):
    law = Law.of(name, truth(name))
    stretched = Law(law.family, law.family.rescaled(np.log(1e9), *law.parameters))
    assert stretched.log_survival(np.log(1.2e9)) == pytest.approx(law.log_survival(np.log(1.2)), rel=1e-11)


@pytest.mark.parametrize(
    "name, scipy_law",
    [
        ("weibull", stats.weibull_min(1.7, scale=2.0)),
        ("gamma", stats.gamma(2.3, scale=1 / 1.4)),
        ("lognormal", stats.lognorm(0.8, scale=np.exp(0.3))),
        ("gompertz", stats.gompertz(0.2 / 0.9, scale=1 / 0.9)),
        ("generalized_exponential", stats.exponweib(2.2, 1, scale=1 / 1.1)),
        ("burr3", stats.burr(2.4, 1.5)),
        ("burr12", stats.burr12(2.1, 0.9)),
        ("pareto", stats.pareto(2.5, scale=0.3)),
        ("loglogistic", stats.fisk(2.6, scale=1.4)),
        ("lomax", stats.lomax(1.8, scale=2.0)),
        ("birnbaum_saunders", stats.fatiguelife(0.6, scale=1.3)),
        ("generalized_gamma", stats.gengamma(1 / 0.49, 0.7 / 0.6, scale=np.exp(0.3) * 0.49 ** (0.6 / 0.7))),
        ("rayleigh", stats.rayleigh(scale=1.3)),
        ("inverse_weibull", stats.invweibull(2.2, scale=1.1)),
        ("exponentiated_weibull", stats.exponweib(1.8, 1.4, scale=1.5)),
    ],
)
def test_the_conversions_to_scipy(name, scipy_law):
    family, values, t = FAMILIES[name], DEFINITIONS[name][0], np.array([0.4, 1.0, 3.0])
    np.testing.assert_allclose(family.log_density(t, *values), scipy_law.logpdf(t), rtol=1e-10)
    np.testing.assert_allclose(family.log_hazard(t, *values), scipy_law.logpdf(t) - scipy_law.logsf(t), rtol=1e-10)
    assert family.quantile(0.3, *values) == pytest.approx(scipy_law.ppf(0.3), rel=1e-10)


@pytest.mark.parametrize(
    "wide, wide_values, narrow, narrow_values",
    [
        ("weibull", (1, 2), "exponential", (0.5,)),
        ("generalized_gamma", (0.7, 0.5, 1), "weibull", (2, np.exp(0.7))),
        ("generalized_gamma", (0.7, 0.5, 0), "lognormal", (0.7, 0.5)),
        ("generalized_gamma", (0.7, 0.5, -1), "inverse_weibull", (2, np.exp(0.7))),
        ("generalized_gamma", (0, 0.5, 0.5), "gamma", (4, 4)),
        ("signed_gompertz", (0, 0.5), "exponential", (0.5,)),
        ("weibull", (2, 2**0.5), "rayleigh", (1,)),
        ("weibull_rate", (2, 0.25), "weibull", (2, 2)),
        ("gamma", (1, 0.5), "exponential", (0.5,)),
        ("gompertz", (1e-14, 0.5), "exponential", (0.5,)),
        ("generalized_exponential", (1, 0.5), "exponential", (0.5,)),
        ("generalized_gompertz", (0.3, 0.5, 1), "gompertz", (0.3, 0.5)),
        ("generalized_gompertz", (1e-14, 0.5, 2), "generalized_exponential", (2, 0.5)),
        ("exponential_poisson", (1e-14, 0.5), "exponential", (0.5,)),
        ("exponential_poisson", (1e14, 0.5e-14), "exponential", (0.5,)),
        ("exponentiated_pareto", (2, 1), "lomax", (2, 1)),
        ("burr3", (2, 1), "loglogistic", (2, 1)),
        ("burr12", (2, 1), "loglogistic", (2, 1)),
        ("lomax", (1e14, 2e14), "exponential", (0.5,)),
        ("exponentiated_weibull", (2, 3, 1), "weibull", (2, 3)),
        ("nadarajah_haghighi", (1, 0.5), "exponential", (0.5,)),
        ("nadarajah_haghighi", (1e14, 0.3e-14), "gompertz", (0.3, 0.3)),
    ],
)
@pytest.mark.parametrize("kind", KINDS)
def test_special_cases_and_limits(wide, wide_values, narrow, narrow_values, kind):
    t = np.array([0.01, 1.5, 9.0])
    expected = getattr(FAMILIES[narrow], kind)(t, *map(float, narrow_values))
    np.testing.assert_allclose(
        getattr(FAMILIES[wide], kind)(t, *map(float, wide_values)), expected, rtol=1e-9, atol=1e-13
    )


@pytest.mark.parametrize("name", [name for name in FAMILIES if name != "pareto"])
def test_the_public_checker_finds_nothing(name):
    assert bc.check_family(name) == []


@pytest.mark.parametrize("q", [-6, -1.5, -0.25, -0.02, 0.02, 0.24, 0.25, 2, 6])
@pytest.mark.parametrize("order", [0, 1])
@np.errstate(all="ignore")
def test_the_generalized_gamma_at_every_q(q, order):
    log_t = np.array([-9.0, -2, -0.3, 0, 0.3, 1.5])
    law = Law(FAMILIES["generalized_gamma"], (0.0, 1.0, *variables(np.array([[float(q)]]), order)))
    with mp.workdps(40):
        for kind in KINDS:
            expected = [float(exact("generalized_gamma", kind, mp.mpf(y), 0, 1, q)) for y in log_t if q * y < 10]
            found = np.ravel(lift(getattr(law, kind)(log_t)).value)[q * log_t < 10]
            np.testing.assert_allclose(found, expected, rtol=1e-8 if abs(q) <= 2 else 1e-5, atol=1e-38)


def test_the_generalized_gamma_is_smooth_through_0():
    q = np.array([[-0.004], [-0.002], [0.0], [0.002], [0.004]])
    tail = Law(FAMILIES["generalized_gamma"], (0.0, 1.0, *variables(q, 3))).log_survival(0.8).derivatives(5, 1)
    np.testing.assert_allclose(
        np.diff(tail.value) / 0.002, (tail.gradient[1:] + tail.gradient[:-1])[:, 0] / 2, rtol=1e-5
    )
    assert np.ptp(tail.third) < 0.02
    # Cornish and Fisher's first term.
    assert tail.gradient[2, 0] == pytest.approx(-stats.norm.pdf(0.8) / stats.norm.sf(0.8) * (0.8**2 + 2) / 6, rel=1e-9)
