"""Step-stress tests under cumulative exposure."""

import numpy as np
import pytest
from scipy import integrate, stats
from wrapped import CASES

import bayescensor as bc
from bayescensor.data.profiles import as_profile

STEPS = bc.Steps([1.0, 1.7], {"x": [0, 1, 2]})
PACE = np.exp(0.5 * np.arange(3))


def exposure(t, pace=PACE):
    return np.interp(t, [0, 1, 1.7, 1001.7], np.cumsum([0, pace[0], 0.7 * pace[1], 1000 * pace[2]]))


def pace_at(t, pace):
    return pace[np.searchsorted(STEPS.times, t)]


def sample(name, inspected=False, size=400):
    life, mode = CASES[name].lives(size, np.random.default_rng(5))
    marks = np.array([0, 1, 1.7, 1001.7])
    time = np.interp(life, exposure(marks), marks)
    if not inspected:
        return bc.Lifetimes.right_censored(np.minimum(time, 2.2), time < 2.2, mode=mode, steps=STEPS)
    lower = np.minimum(np.floor(time / 0.275) * 0.275, 2.2)  # some intervals hold a change of stress
    rows, counts = np.unique(np.rec.fromarrays([lower, [""] * size if mode is None else mode]), return_counts=True)
    upper = np.where(rows.f0 < 2.2, rows.f0 + 0.275, np.inf)
    return bc.Lifetimes.intervals(rows.f0, upper, counts, mode=None if mode is None else rows.f1, steps=STEPS)


def test_the_exponentials_closed_form():
    time = np.random.default_rng(1).exponential(1.5, 80)
    entry = np.where(np.arange(80) % 4, 0, time / 2)
    data = bc.Lifetimes.right_censored(time, time < 4, entry=entry, steps=STEPS)
    spent = [np.sum(np.clip(time, a, b) - np.clip(entry, a, b)) for a, b in ((0, 1), (1, 1.7), (1.7, np.inf))]
    failures = np.bincount(np.searchsorted(STEPS.times, time[time < 4]))
    for method in ("mle", "em"):
        fit = bc.fit(data, "exponential", method, formula="C(x)")
        assert [fit.hazard([9], at={"x": x}).iloc[0, 0] for x in range(3)] == pytest.approx(failures / spent, rel=1e-6)
        assert fit.se["rate"] == pytest.approx(np.sqrt(failures[0]) / spent[0], rel=1e-5)


@pytest.mark.parametrize("inspected", [False, True])
@pytest.mark.parametrize("name", ["cure", "shifted", "mixture"])
def test_every_wrapper_under_steps(name, inspected):
    data, case = sample(name, inspected), CASES[name]
    fixed = (
        {"x": -0.5} if name == "mixture" or inspected else None
    )  # the shapes could otherwise stand in for the stress
    fit = bc.fit(data, case.family, "mle", fixed=fixed, formula="x")
    pace, exact = np.exp(-fit.estimates["x"] * np.arange(3)), data.lower == data.upper
    aged = bc.Lifetimes.intervals(
        exposure(data.lower, pace), np.where(data.upper < 9, exposure(data.upper, pace), np.inf), data.counts
    )
    expected = case.log_likelihood(fit.estimates, aged) + np.log(pace_at(data.lower[exact], pace)).sum()
    assert fit.log_likelihood == pytest.approx(expected, abs=1e-6)
    assert all(abs(fit.estimates[key] - x) < 3.5 * fit.se[key] for key, x in case.truth.items())
    if name != "shifted":
        assert bc.fit(data, case.family, "em", fixed=fixed, formula="x").estimates == pytest.approx(
            fit.estimates, rel=1e-4
        )


@pytest.mark.parametrize("inspected", [False, True])
def test_each_mode_has_an_exposure_of_its_own(inspected):
    data = sample("competing", inspected)
    fit = bc.fit(data, "competing(weibull)", "mle", formula="x")
    paces = {mode: np.exp(-fit.estimates[f"x[{mode}]"] * np.arange(3)) for mode in "ab"}
    laws = {
        mode: stats.weibull_min(fit.estimates[f"shape[{mode}]"], scale=fit.estimates[f"scale[{mode}]"]) for mode in "ab"
    }

    def survival(t):
        return np.prod([laws[mode].sf(exposure(t, paces[mode])) for mode in "ab"])

    def density(t, mode):
        age = exposure(t, paces[mode])
        return survival(t) * laws[mode].pdf(age) / laws[mode].sf(age) * pace_at(t, paces[mode])

    def chance(lower, upper, mode):
        if upper == np.inf or lower == upper:
            return density(lower, mode) if mode else survival(lower)
        return integrate.quad(density, lower, upper, (mode,), points=STEPS.times)[0]

    assert fit.log_likelihood == pytest.approx(
        data.counts @ np.log(list(map(chance, data.lower, data.upper, data.mode)))
    )
    assert bc.fit(data, "competing(weibull)", "em", formula="x").estimates == pytest.approx(fit.estimates, rel=1e-3)
    assert fit.survival([2], at={"x": 0}).iloc[0, 0] == pytest.approx(laws["a"].sf(2) * laws["b"].sf(2))
    assert fit.quantile([0.1], at={"x": 1}, without="a").iloc[0, 0] == pytest.approx(laws["b"].ppf(0.1) / paces["b"][1])
    assert fit.acceleration_factor({"x": 0}, {"x": 2}, mode="a").iloc[0, 0] == pytest.approx(paces["a"][2])
    assert bc.goodness_of_fit(fit, 19, seed=1).resamples == 19 and "can be trusted" in str(fit)


def test_the_posterior_its_report_and_its_file(tmp_path):
    test = bc.Arms([(STEPS, "5,0*58,10")])
    data = test.simulate("weibull", {"shape": 1.5, "scale": 3, "x": -0.8}, seed=1, formula="x")
    both = bc.compare(data, "weibull", formula="x", quantities=[bc.Quantile(0.1, at={"x": 0})], seed=1)
    assert both.table.query("method == 'mcmc'")["distance_mcse"].abs().max() < 4 and both.trusted
    assert "cumulative exposure" in both.report(tmp_path / "page.html").read_text(encoding="utf-8")
    again = bc.load(both.best.save(tmp_path / "fit.nc"))
    assert again.data.steps == STEPS and again.survival([1], at={"x": 1}).equals(both.best.survival([1], at={"x": 1}))


def test_a_formula_that_the_steps_do_not_follow_is_noticed():
    data = bc.Arms([(STEPS, "0*300")]).simulate(
        "exponential", {"rate": 0.3, "C(x)[T.1]": -1.5, "C(x)[T.2]": -1.5}, 1, formula="C(x)"
    )
    assert not bc.compare(data, "exponential", methods=["mle"], formula="x").trusted


def test_a_step_with_no_failures():
    data = bc.Lifetimes.complete([1.2, 1.4, 1.5, 1.8, 1.9, 2.4], steps=STEPS)
    with pytest.raises(bc.NoEstimateError, match="no unit failed in the step x = 0"):
        bc.fit(data, "exponential", "mle", formula="C(x)")
    assert bc.fit(data, "exponential", "mle", formula="x").estimates["x"] < 0
    with pytest.raises(ValueError, match="every step that a unit reached"):
        bc.fit(bc.Lifetimes.complete([0.2, 0.5, 0.9], steps=STEPS), "exponential", "mle", formula="x")


def test_steps_are_never_passed_over():
    with pytest.raises(ValueError, match='such as "x"'):
        bc.fit(sample("cure"), "weibull", "mle")


def test_a_stepped_rate_of_an_exponential_is_a_stepped_pace():
    by_pace, by_rate = (bc.fit(sample("cure"), "exponential", "mle", formula=x) for x in ("x", "rate ~ x"))
    assert by_rate.log_likelihood == pytest.approx(by_pace.log_likelihood)
    assert by_rate.estimates["rate ~ x"] == pytest.approx(-by_pace.estimates["x"])


def test_notation():
    assert as_profile(str(STEPS)) == STEPS
    assert as_profile("t=20@0,80@5; load=low@0,high@3") == bc.Steps(
        [3, 5], {"t": [20, 20, 80], "load": ["low", "high", "high"]}
    )
    for text in ("x=1@1,2@5", "x=1@0", "1@0,2@5", "x=1@0,2@0", "x=1,2"):
        with pytest.raises(ValueError, match="celsius=20@0"):
            as_profile(text)
    with pytest.raises(ValueError, match="2 values for 3 steps"):
        bc.Steps([1, 2], {"x": [0, 1]})
