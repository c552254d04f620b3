import itertools

import mpmath as mp
import numpy as np
import pytest
from scipy import special

from bayescensor.numerics import functions as f
from bayescensor.numerics.dual import Dual
from bayescensor.numerics.incomplete_gamma import log_incomplete_gamma
from bayescensor.numerics.taylor import lift, variables


def assert_derivatives(ours, exact, point, rel=1e-9, absolute=1e-13):
    with np.errstate(all="ignore"):
        found = ours(*variables(np.array([point]), 3)).derivatives(1, len(point))
    with mp.workdps(60):
        for degree in range(4):
            for index in itertools.product(range(len(point)), repeat=degree):
                expected = float(mp.diff(exact, point, [index.count(i) for i in range(len(point))]))
                assert found.arrays[degree][0][index] == pytest.approx(expected, rel=rel, abs=absolute), index


def test_arithmetic_in_three_variables():
    def expression(x, y, z, exp, log):
        return (x * y - 3 / z) ** 2 / (1 + x**z) + exp(-y / x) * log(z) - 2**y + (4 - x) ** 0.3

    assert_derivatives(
        lambda *p: expression(*p, np.exp, np.log), lambda *p: expression(*p, mp.exp, mp.log), (1.3, 0.4, 2.2)
    )


FUNCTIONS = [
    (f.expm1, mp.expm1, [-30.0, 1e-9, 3.0]),
    (f.log1p, mp.log1p, [-0.9, 1e-9, 50.0]),
    (f.gammaln, mp.loggamma, [0.01, 2.5, 1e4]),
    (f.softplus, lambda x: mp.log1p(mp.exp(x)), [-800.0, -1.0, 800.0]),
    (f.log1mexp, lambda x: mp.log(-mp.expm1(x)), [-800.0, -2.0, -1e-9]),
    (f.log1mexp_exp, lambda z: mp.log(-mp.expm1(-mp.exp(z))), [-900.0, -5.0, 1.0, 9.0]),
    (f.log_softplus, lambda x: mp.log(mp.log1p(mp.exp(x))), [-900.0, 0.5, 900.0]),
    (f.cloglog, lambda x: mp.log(-mp.log1p(-mp.exp(x))), [-900.0, -1.0, -1e-6]),
    (f.log_ndtr, lambda z: mp.log(mp.ncdf(z)), [-40.0, -1.0, 6.0]),
]


@pytest.mark.parametrize("ours, exact, x", [(ours, exact, x) for ours, exact, xs in FUNCTIONS for x in xs])
def test_functions_far_into_their_tails(ours, exact, x):
    assert_derivatives(ours, exact, (x,), rel=1e-7, absolute=1e-11)


@pytest.mark.parametrize(
    "ours, exact, x", [(ours, exact, xs[1]) for ours, exact, xs in FUNCTIONS if ours is not f.gammaln]
)
def test_dual_numbers_give_the_slope(ours, exact, x):
    assert ours(Dual(np.float64(x), 1.0)).slope == pytest.approx(float(mp.diff(exact, x)), rel=1e-7)


@pytest.mark.parametrize("upper", [True, False])
@pytest.mark.parametrize(
    "shape, x", [(0.02, 1e-12), (0.02, 1.01), (0.5, 0.99), (1.1, 1.05), (3, 2.9), (3, 850), (400, 390), (400, 20)]
)
def test_incomplete_gamma(shape, x, upper):
    def exact(a, log_x):
        return mp.log(mp.gammainc(a, *((mp.exp(log_x),) if upper else (0, mp.exp(log_x))), regularized=True))

    assert_derivatives(lambda a, y: log_incomplete_gamma(a, y, upper), exact, (float(shape), np.log(x)), 2e-7, 1e-9)
    with mp.workdps(60):
        assert log_incomplete_gamma(shape, np.log(x), upper) == pytest.approx(
            float(exact(shape, np.log(x))), rel=1e-10, abs=1e-50
        )


def test_the_log_of_an_exponential_survives_underflow():
    (x,) = variables(np.array([[-5000.0]]), 2)
    assert f.log(f.exp(x)).derivatives(1, 1).gradient[0, 0] == 1
    assert f.log(f.exp(lift(5000.0))).value == 5000


def test_scipy_functions_accept_taylor_numbers():
    assert_derivatives(
        lambda x: special.gamma(1 + 1 / x) * np.sqrt(x), lambda x: mp.gamma(1 + 1 / x) * mp.sqrt(x), (1.7,)
    )
