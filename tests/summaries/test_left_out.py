"""Models with and without batches, cross-validated alike. The integrals over a batch are SciPy's."""

import arviz as az
import numpy as np
import pytest
from scipy import integrate, stats

import bayescensor as bc
from bayescensor.summaries.posterior.left_out import left_out, log_likelihoods

pytestmark = pytest.mark.filterwarnings("ignore")

RNG = np.random.default_rng(1)
LOT = RNG.permutation(np.repeat(np.arange(16), [1, 40, *[4] * 14]))
LIVES = 100 * np.exp(RNG.normal(0, 0.6, 16))[LOT] * RNG.weibull(3, len(LOT))
TIMES, FAILED, COUNTS = np.minimum(LIVES, 200), LIVES < 200, RNG.integers(1, 3, len(LOT))
COLUMNS = {"lot": LOT, "plant": LOT // 4, "shift": np.arange(len(LOT)) % 2}
DATA = bc.Lifetimes.right_censored(TIMES, FAILED, COUNTS, covariates=COLUMNS)


@pytest.fixture(scope="module")
def fits():
    return {
        name: bc.fit(DATA, "weibull", seed=1, formula=x, draws=300)
        for name, x in (("plain", None), ("lots", "(1|lot)"))
    }


def of_rows(shape, scale):
    law = stats.weibull_min(shape, scale=scale)
    return np.where(FAILED, law.logpdf(TIMES), law.logsf(TIMES))


def test_a_unit_given_the_rest_of_its_batch(fits):
    likelihood = fits["lots"]._answer().likelihood
    ours = log_likelihoods(likelihood, np.log([[3.0, 100.0, 0.6]]), left_out(likelihood, "unit"))[0]
    z = np.linspace(-8, 8, 8001)
    rows = of_rows(3.0, 100 * np.exp(0.6 * z[:, None]))
    for row, lot in enumerate(LOT):
        whole = rows @ (COUNTS * (lot == LOT)) - z**2 / 2
        with_it, without = (integrate.trapezoid(np.exp(x), z) for x in (whole, whole - rows[:, row]))
        assert ours[row] == pytest.approx(np.log(with_it / without), abs=5e-3)


def test_a_plain_model_leaves_out_the_levels_of_a_column(fits):
    likelihood = fits["plain"]._answer().likelihood
    ours = log_likelihoods(likelihood, np.log([[3.0, 100.0]]), left_out(likelihood, "lot"))[0]
    assert ours == pytest.approx(np.bincount(LOT, COUNTS * of_rows(3.0, 100.0)))


@pytest.mark.parametrize("leave_out", ["unit", "lot", "plant"])
def test_both_are_comparable_here_and_in_arviz(fits, leave_out):
    ours = {name: fit.loo(leave_out) for name, fit in fits.items()}
    assert ours["lots"].leaves_out == ours["plain"].leaves_out and ours["lots"].elpd > ours["plain"].elpd
    table = az.compare({name: fit.to_arviz(leave_out=leave_out) for name, fit in fits.items()})
    theirs = table["elpd_loo" if "elpd_loo" in table else "elpd"]
    assert theirs.index[0] == "lots" and theirs["lots"] == pytest.approx(ours["lots"].elpd, abs=5)


@pytest.mark.parametrize(("leave_out", "words"), [("batc", "read as a covariate"), ("shift", "changes within a lot")])
def test_what_is_refused(fits, leave_out, words):
    with pytest.raises(bc.InputError, match=words):
        fits["lots"].loo(leave_out)


def test_an_average_gives_its_heaviest_familys():
    mixed = bc.average(DATA, families=["weibull", "lognormal"], seed=1)
    assert mixed.loo("lot").elpd == next(iter(mixed.fits.values())).loo("lot").elpd
    assert "leading_family" in {found.code for found in mixed.loo("lot").diagnostics}
