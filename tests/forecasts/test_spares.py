"""Stocks of spares, against the negative binomial law and a plain simulation of renewals."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayescensor as bc

pytestmark = pytest.mark.filterwarnings("ignore::bayescensor.DiagnosticWarning")

RNG = np.random.default_rng(2)
LIVES, AGES = 100 * RNG.weibull(3, 60), RNG.uniform(20, 120, 60)
FLEET = bc.Lifetimes.right_censored(np.minimum(LIVES, AGES), LIVES < AGES)


@pytest.mark.parametrize(("running", "period"), [(30, 1000), (30, 1), (10**6, 3e7)])
def test_a_constant_hazard_gives_the_negative_binomial(running, period):
    data = bc.Lifetimes.right_censored([20, 50, 70, 100], [1, 1, 1, 0], [4, 4, 4, running])
    exposure = 500 + 560 + 100 * running
    law = stats.nbinom(14, exposure / (exposure + running * period))
    stock = bc.spares(bc.fit(data, "exponential", "quadrature", {"rate": bc.Gamma(2, 500)}), period, seed=1)
    assert stock.table["count"].tolist() == pytest.approx(law.ppf(stock.table.index), rel=0.04)
    assert stock.expected == pytest.approx(law.mean(), rel=0.04)


@pytest.mark.parametrize("units", [None, 25])
def test_wear_out_against_a_plain_simulation(units):
    fit = bc.fit(FLEET, "weibull", "quadrature")
    shape, scale = (x[:, None] for x in fit.draws(20_000).values())
    ages = np.zeros(units) if units else AGES[LIVES >= AGES]
    clocks = scale * ((ages / scale) ** shape + RNG.exponential(size=(20_000, len(ages)))) ** (1 / shape) - ages
    counts = np.zeros(20_000)
    while (clocks < 200).any():
        counts += (clocks < 200).sum(axis=1)
        clocks += scale * RNG.exponential(size=clocks.shape) ** (1 / shape)
    stock = bc.spares(fit, 200, 0.9, seed=1, units=units)
    assert stock.count == pytest.approx(np.quantile(counts, 0.9), abs=1) and stock.count > len(ages)
    assert stock.expected == pytest.approx(counts.mean(), rel=0.01)
    assert json.loads(stock.to_json())["count"] == stock.count == bc.spares(fit, 200, 0.9, seed=1, units=units).count


def test_each_place_keeps_its_condition():
    hot = np.arange(400) % 2
    lives = RNG.exponential(np.where(hot, 50, 500))
    data = bc.Lifetimes.right_censored(np.minimum(lives, 60), lives < 60, covariates={"hot": hot})
    fit = bc.fit(data, "exponential", "quadrature", formula="hot")
    rates = [fit.estimate(bc.Hazard(1, at={"hot": x})) for x in (0, 1)]
    assert bc.spares(fit, 300, seed=1).expected == pytest.approx(300 * np.bincount(hot[lives >= 60]) @ rates, rel=0.01)


def test_for_repaired_systems_it_is_the_forecast():
    rows = [(unit, age, 1) for unit in range(10) for age in np.sort(100 * RNG.random(6) ** 0.5)]
    frame = pd.DataFrame(rows + [(unit, 100, 0) for unit in range(10)], columns=["id", "time", "event"])
    fit = bc.fit(bc.read(frame, id="id", repairs="ages"), "weibull", "quadrature")
    ahead = bc.forecast(fit, [20], seed=1, level=0.9, backtest=False).table.iloc[0]
    assert bc.spares(fit, 20, 0.95, seed=1).count == pytest.approx(ahead["upper"], abs=1)


def test_any_result_will_do():
    results = [bc.fit(FLEET, "weibull", "mle"), bc.fit(FLEET, "spline", seed=1, draws=200), bc.average(FLEET, seed=1)]
    counts = [bc.spares(result, 30, seed=1).count for result in results]
    assert counts == pytest.approx([counts[0]] * 3, abs=4)


def test_a_period_far_beyond_the_data_is_marked():
    young = bc.Lifetimes.right_censored(np.minimum(LIVES, 70), LIVES < 70)
    assert "beyond the data" in bc.spares(bc.fit(young, "weibull", "quadrature"), 150, seed=1).verdict


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"period": 0}, "period"),
        ({"period": 1, "confidence": 95}, "confidence"),
        ({"period": 1}, "Every unit has failed"),
        ({"period": 1e8, "units": 3}, "replaced over"),
        ({"period": 1, "units": 0}, "units"),
    ],
)
def test_what_is_refused(arguments, words):
    with pytest.raises(bc.InputError, match=words):
        bc.spares(bc.fit(bc.Lifetimes.complete(LIVES), "weibull", "quadrature"), **arguments)


def test_after_steps_a_spare_runs_at_the_last_stress():
    wear = np.random.default_rng(0).exponential(size=400)
    lives = np.where(wear < 0.3, 100 * wear, 30 + 10 * (wear - 0.3))
    steps = bc.Steps([30], {"hot": [0, 1]})
    data = bc.Lifetimes.right_censored(np.minimum(lives, 45), lives < 45, steps=steps)
    fit = bc.fit(data, "exponential", "quadrature", formula="hot")
    rate = fit.estimate(bc.Hazard(1, at={"hot": 1}))
    assert bc.spares(fit, 50, seed=1).expected == pytest.approx(50 * rate * data.censored, rel=0.01)
