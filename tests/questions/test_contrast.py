"""Each group against a reference. The ratio of two exponential means has an F law."""

import json

import numpy as np
import pytest
from scipy import stats

import bayescensor as bc

ARM = np.repeat(["a", "b", "c"], 40)
LIVES = np.random.default_rng(1).exponential(np.repeat([20, 30, 20], 40))
DATA = bc.Lifetimes.complete(LIVES, covariates={"arm": ARM})
A, B, C = LIVES.reshape(3, 40).mean(axis=1)


@pytest.fixture(scope="module")
def mle():
    return bc.fit(DATA, "exponential", "mle", formula="arm")


@pytest.mark.parametrize("method", ["quadrature", "lindley"])
def test_against_the_f_law(method):
    priors = {"rate": bc.Gamma(0, 0), "arm[T.b]": bc.Normal(0, 100), "arm[T.c]": bc.Normal(0, 100)}
    table = bc.contrast(bc.fit(DATA, "exponential", method, priors, formula="arm"), bc.Quantile(0.1), "arm").table
    for name, mean in (("b", B), ("c", C)):
        law = stats.f(80, 80, scale=mean / A)
        assert table.loc[name, ["ratio_lower", "ratio_upper"]].tolist() == pytest.approx(law.ppf([0.025, 0.975]), 0.01)
        assert table.loc[name, "probability"] == pytest.approx(law.sf(1), abs=0.01)


def test_several_quantities_and_json(mle):
    result = bc.contrast(mle, [bc.MeanLife(), bc.Hazard(5)], "arm", reference="b")
    assert result.table["ratio"].tolist() == pytest.approx([A / B, C / B, B / A, B / C], 1e-5)
    row = json.loads(result.to_json())["contrasts"][1]
    assert (row["quantity"], row["group"], row["probability"]) == ("mean life", "c", None)
    assert row["difference"] == pytest.approx(C - B, 1e-4)
    assert result.trusted and str(result).startswith("Against arm = b")


def test_one_shape_for_groups_that_have_two_is_not_trusted():
    lives = np.random.default_rng(2).weibull(np.where(ARM == "a", 0.7, 4))
    fit = bc.fit(bc.Lifetimes.complete(lives, covariates={"arm": ARM}), "weibull", "mle", formula="arm")
    assert not bc.contrast(fit, bc.Quantile(0.1), "arm").trusted


@pytest.mark.parametrize(
    ("quantity", "by", "reference", "words"),
    [
        (bc.MeanLife(), "lot", None, "no term"),
        (bc.MeanLife(), "arm", "d", "level of arm"),
        (bc.MeanLife(at={"arm": "a"}), "arm", None, "already names"),
        ("rate", "arm", None, "cannot be compared"),
        ([], "arm", None, "nothing to compare"),
    ],
)
def test_refusals(mle, quantity, by, reference, words):
    with pytest.raises(bc.InputError, match=words):
        bc.contrast(mle, quantity, by, reference)
