"""A quantity that holds arrays gives what its elements give."""

import numpy as np
import pandas as pd
import pytest
from cases import MYELOMA
from scipy import stats

import bayescensor as bc

TIMES = np.linspace(1, 60, 12)
KINDS = {
    "survival": bc.Survival,
    "survival from an age": lambda t: bc.Survival(t, 1.0),
    "hazard": bc.Hazard,
    "quantile": lambda t: bc.Quantile(t / 61),
    "mean life": lambda t: bc.MeanLife(age=t - 1),
    "residual life": lambda t: bc.ResidualLife(t - 1),
    "restricted mean": bc.RestrictedMean,
}


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("method", "tolerance"), [("mle", 1e-9), ("lindley", 1e-9), ("quadrature", 3e-3)])
def test_all_at_once_and_one_by_one(kind, method, tolerance):
    fit, make = bc.fit(MYELOMA, "weibull", method), KINDS[kind]
    together, apart = fit.table([make(TIMES)]), fit.table([make(t) for t in TIMES.tolist()])
    assert together.index.equals(apart.index)
    np.testing.assert_allclose(together, apart, rtol=3 * tolerance, atol=tolerance)


def test_against_scipy():
    fit = bc.fit(MYELOMA, "weibull", "mle")
    law = stats.weibull_min(fit.estimates["shape"], scale=fit.estimates["scale"])
    assert fit.estimate(bc.Survival(TIMES)) == pytest.approx(law.sf(TIMES))
    assert fit.estimate(bc.Quantile([0.1, 0.5])) == pytest.approx(law.ppf([0.1, 0.5]))


def test_a_frame_of_conditions():
    fit = bc.fit(bc.datasets.load("insulating_fluid_voltages"), "weibull", "quadrature", formula="log(voltage)")
    lives = bc.Quantile(0.5, at=pd.DataFrame({"voltage": [30, 36], "owner": "us"}))
    assert list(fit.table([lives]).index) == ["B50 life at voltage = 30", "B50 life at voltage = 36"]
    assert fit.probability(lives, above=20).tolist() == [
        fit.probability(bc.Quantile(0.5, at={"voltage": x}), 20) for x in (30, 36)
    ]


def test_a_comparison_and_a_study_take_the_elements():
    both = bc.compare(MYELOMA, "weibull", methods=["mle"], quantities=[bc.Survival([5, 10])])
    study = bc.study(
        "exponential", {"rate": 1}, "0*9", methods=["mle"], quantities=[bc.Survival([5, 10])], replications=20
    )
    assert list(both.table["parameter"])[2:] == list(study.table["parameter"])[1:] == ["S(5)", "S(10)"]


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: bc.Survival([1, -2]), "row 2: The time is -2"),
        (lambda: bc.Survival([1, 2], [0, 1, 2]), "2 and 3 values"),
        (lambda: bc.Survival([3, 2], 2.5), "row 2: The age is 2.5"),
        (lambda: bc.Quantile([]), "0 rows"),
        (lambda: bc.Hazard(["soon"]), "not a number"),
    ],
)
def test_a_bad_element_is_named(make, message):
    with pytest.raises(bc.InputError, match=message):
        make()
