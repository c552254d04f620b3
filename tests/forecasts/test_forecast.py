"""Forecasts against closed forms and direct sums, their coverage, and what is said when the past contradicts them."""

import json
from io import StringIO

import numpy as np
import pytest
from scipy import integrate, stats

import bayescensor as bc
from bayescensor.cli.main import main
from bayescensor.data.returns import from_cohorts
from bayescensor.errors import InputError, UnsuitableMethodError


def field(seed=1, months=12, units=800, scale=60.0, shape=1.5, ahead=6):
    """A chart from a Weibull law, and the failures of the coming months. The scale may differ by cohort."""
    rng, ages = np.random.default_rng(seed), np.arange(months, 0.0, -1)
    lives = np.reshape(scale, (-1, 1)) * rng.weibull(shape, (months, units))
    returns = np.array(
        [np.bincount(x[x < age].astype(int), minlength=months) for x, age in zip(lives, ages, strict=True)]
    )
    data = from_cohorts(
        np.full(months, units), ages, returns, exact=False, details={}, covariates={"lot": ages.astype(str)}
    )
    return data, int(((lives > ages[:, None]) & (lives < ages[:, None] + ahead)).sum())


DATA = field()[0]
ALIVE = np.isinf(DATA.upper)


def codes(result):
    return {found.code for found in result.diagnostics if found.severity != "info"}


def test_the_exponential_s_forecast_is_negative_binomial():
    data = bc.Lifetimes.right_censored([30.0, 50], [1, 0], counts=[4, 10**6])
    table = bc.forecast(bc.fit(data, "exponential", "quadrature", {"rate": bc.Gamma(2, 1e7)}), [100, 400]).table
    for end, row in zip((100, 400), table.itertuples(), strict=True):
        law = stats.nbinom(6, 1 / (1 + end * 1e6 / 6e7))
        assert row.cumulative == pytest.approx(law.mean(), rel=2e-3)
        assert (row.cumulative_lower, row.cumulative_upper) == pytest.approx(law.ppf([0.025, 0.975]), abs=2)


def test_cover_shipments_and_cost_against_a_direct_sum():
    fit = bc.fit(DATA, "weibull", "mle")
    law, ages = stats.weibull_min(fit.estimates["shape"], scale=fit.estimates["scale"]), DATA.lower[ALIVE]
    running = DATA.counts[ALIVE] @ np.maximum(1 - law.sf(np.minimum(ages + 5, 10)) / law.sf(ages), 0)
    last = bc.forecast(fit, [2, 5], warranty=10, shipments=[700, 900], cost=80).table.iloc[-1]
    assert last.cumulative == pytest.approx(running + 700 * law.cdf(5) + 900 * law.cdf(3))
    assert last.cumulative_cost_upper == 80 * last.cumulative_upper


@pytest.mark.parametrize(("method", "units"), [("quadrature", 100), ("mle", 100), ("mle", 3000)])
def test_the_intervals_cover(method, units):
    hits = []
    for seed in range(30):
        data, coming = field(seed, 8, units)
        last = bc.forecast(bc.fit(data, "weibull", method), [6], level=0.8, backtest=False).table.iloc[0]
        hits.append(last.lower <= coming <= last.upper)
    assert 19 <= sum(hits) <= 29


def test_each_mode_against_an_integral():
    truth = {"shape[a]": 3, "scale[a]": 10, "shape[b]": 0.8, "scale[b]": 30}
    data = bc.ProgressiveType1(3000, 6.0).simulate("competing(a=weibull,b=weibull)", truth, seed=1)
    fit = bc.fit(data, "competing(weibull)", "mle")
    a, b = (stats.weibull_min(fit.estimates[f"shape[{x}]"], scale=fit.estimates[f"scale[{x}]"]) for x in "ab")
    result = bc.forecast(fit, [1, 4])
    share = integrate.quad(lambda t: a.pdf(t) * b.sf(t), 6, 10)[0] / (a.sf(6) * b.sf(6))
    assert result.by_mode["a"].cumulative[4] == pytest.approx(data.censored * share, rel=1e-5)
    assert sum(table.expected for table in result.by_mode.values()).tolist() == pytest.approx(
        result.table.expected.tolist()
    )
    assert result.by_mode["a"].cumulative_lower[4] < data.censored * share < result.by_mode["a"].cumulative_upper[4]
    assert result.backtest.cumulative_actual.iloc[-1] == data.counts[(data.upper > 4) & (data.upper < 7)].sum()


def test_a_regression_and_a_cure_fraction():
    plan = bc.Arms([({"x": x}, bc.ProgressiveType1(400, 5.0)) for x in (0, 1)])
    data = plan.simulate("exponential", {"rate": 0.1, "x": 1}, seed=1, formula="x")
    fit, alive = bc.fit(data, "exponential", "mle", formula="x"), np.isinf(data.upper)
    rates = fit.estimates["rate"] * np.exp(-fit.estimates["x"] * np.r_[data.covariates["x"][alive], 2])
    found = bc.forecast(fit, [3], shipments=100, at={"x": 2})
    assert found.table.expected[3] == pytest.approx(np.r_[data.counts[alive], 100] @ -np.expm1(-3 * rates))
    assert "extrapolation" in codes(found)
    data = bc.ProgressiveType1(2000, 3.0).simulate("cure(weibull)", {"fraction": 0.2, "shape": 2, "scale": 2}, seed=1)
    fit = bc.fit(data, "cure(weibull)", "mle")
    never = (1 - fit.estimates["fraction"]) / fit.estimate(bc.Survival(3.0))
    assert bc.forecast(fit, [1e4]).table.expected.item() == pytest.approx(data.censored * (1 - never))


def test_an_average_is_wider_than_its_leader_far_out_and_says_why():
    result = bc.forecast(bc.average(DATA), 36)
    families, last = result.by_family, result.table.iloc[-1]
    assert last.cumulative == pytest.approx(families.weight @ families.expected)
    assert {"extrapolation", "family_uncertain"} <= codes(result)
    assert last.cumulative_upper - last.cumulative_lower > (families.upper - families.lower).iloc[0]


def test_the_backtest_uses_only_the_earlier_data():
    result = bc.forecast(bc.fit(DATA, "weibull", "mle"), 3)
    assert result.trusted
    ages, returns = np.arange(9.0, 0, -1), np.zeros((9, 9))
    cohort = np.searchsorted(800 * np.arange(1, 13), DATA.counts.cumsum())
    for row in np.flatnonzero(DATA.upper <= 9 - cohort):
        returns[cohort[row], int(DATA.lower[row])] = DATA.counts[row]
    earlier = from_cohorts(np.full(9, 800), ages, returns, exact=False, details={}, covariates={})
    wanted = bc.forecast(bc.fit(earlier, "weibull", "mle"), 3, shipments=800).table
    assert result.backtest.expected.tolist() == pytest.approx(wanted.expected.tolist())
    assert result.backtest.actual.sum() == DATA.failures - earlier.failures


def test_a_change_of_design_fails_the_backtest_and_unlike_cohorts_are_noticed():
    changed = bc.forecast(bc.fit(field(scale=[60] * 7 + [25] * 5)[0], "weibull", "quadrature"), 4)
    assert "backtest_missed" in codes(changed) and not changed.trusted
    data = field(scale=60 * np.exp(np.random.default_rng(2).normal(0, 0.4, 12)))[0]
    plain, by_lot = (
        bc.forecast(bc.fit(data, "weibull", formula=x, seed=1), 4, shipments=800) for x in (None, "(1|lot)")
    )
    assert "cohorts_differ" in codes(plain) - codes(by_lot)


@pytest.mark.parametrize(
    ("reported", "code"),
    [
        (np.ones(24), None),
        (np.append(np.ones(23), 0.4), "last_period_short"),
        (0.6 + 0.4 * np.cos(np.arange(1, 25) * np.pi / 6), "periods_differ"),
    ],
)
def test_late_claims_and_seasons_are_named_as_the_cause(reported, code):
    ages, chances = np.arange(24.0, 0, -1), np.diff(stats.weibull_min.cdf(np.arange(25), 1.5, scale=80))
    shares = np.array([np.pad(reported[first:], (0, first)) for first in range(24)])
    returns = np.random.default_rng(1).binomial(1000, chances * shares)
    data = from_cohorts(np.full(24, 1000), ages, returns, exact=False, details={}, covariates={})
    result = bc.forecast(bc.fit(data, "weibull", "quadrature"), 3, backtest=False)
    assert codes(result) & {"last_period_short", "periods_differ"} == {code} - {None}
    assert result.trusted == (code is None) and "mixture" not in result.verdict


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"periods": [2, 1]}, "must rise"),
        ({"periods": 0}, "number of periods"),
        ({"periods": 3, "shipments": [1, 2]}, "2 shipments for 3 periods"),
        ({"periods": 3, "shipments": -1}, "negative"),
        ({"periods": 3, "warranty": 0}, "The warranty"),
        ({"periods": 3, "at": {"x": 1}}, "Give shipments"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(InputError, match=message):
        bc.forecast(bc.fit(DATA, "weibull", "mle"), **arguments)


def test_an_approximation_is_refused():
    with pytest.raises(UnsuitableMethodError, match="gives no law to forecast from"):
        bc.forecast(bc.fit(DATA, "weibull", "lindley"), 3)


def test_the_command_its_page_and_a_saved_fit(tmp_path, capsys):
    def run(*words):
        with pytest.raises(SystemExit) as ending:
            main(["forecast", *map(str, words), "--periods", "3", "--json"])
        assert not ending.value.code
        return json.loads(capsys.readouterr().out)

    text = "Month,<b>Shipped</b>,2,3,4,5\n1,400,9,4,12,7\n2,520,,6,11,8\n3,480,,,10,5\n4,610,,,,8\n"
    (tmp_path / "chart.csv").write_text(text)
    document = run(tmp_path / "chart.csv", "-o", tmp_path / "page.html")
    assert (len(document["forecast"]), len(document["by_family"]), len(document["backtest"])) == (3, 5, 1)
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    assert page.index("Expect ") < page.index("<img") < page.index("Backtest") and "<b>" not in page
    fit = bc.fit(bc.read(StringIO(text)), "weibull", "quadrature")
    fit.save(tmp_path / "fit.nc")
    assert run(tmp_path / "fit.nc") == json.loads(bc.forecast(fit, 3).to_json())
