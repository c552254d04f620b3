"""The likelihood of histories, against one that is worked out row by row."""

import numpy as np
import pandas as pd
import pytest
from histories import fleet, lives, log_likelihoods
from scipy import integrate, optimize, stats

import bayescensor as bc
from bayescensor.diagnostics import codes_of
from bayescensor.estimators.problem import build_problem
from bayescensor.model.pymc.compiled import machine_code
from bayescensor.verdicts.trust import SAMPLING

pytestmark = pytest.mark.filterwarnings("ignore::bayescensor.DiagnosticWarning")
REPAIRS = ["minimal", "perfect", "kijima1", "kijima2"]


def read(rows, **options):
    return bc.read(
        rows.sample(frac=1, random_state=0), id="id", entry="start", time="stop", covariates="load", **options
    )


def with_gaps(rows):
    """Some rows that hold no failure were not watched."""
    last = rows["id"] != rows["id"].shift(-1)
    return rows[(rows["event"] == 1) | last | (np.arange(len(rows)) % 3 > 0)]


def point_of(model, **values):
    return np.array([model.to_working({name: values[name] for name in model.names})])


@pytest.mark.parametrize("formula", [None, "load"])
@pytest.mark.parametrize("repair", REPAIRS)
def test_each_system_s_likelihood(repair, formula):
    rows = with_gaps(fleet(1))
    likelihood = build_problem(read(rows, repairs="ages"), "weibull", formula=formula, repair=repair).likelihood
    point = point_of(likelihood.model, shape=1.7, scale=35, load=-0.3, age_kept=0.6)
    right = log_likelihoods(rows, 1.7, 35, -0.3 if formula else 0, repair, 0.6)
    assert likelihood.evaluate(point).value[0] == pytest.approx(right.sum(), abs=1e-8)
    np.testing.assert_allclose(likelihood.of_each_cluster(point)[0], right, atol=1e-8)


@pytest.mark.parametrize("repair", REPAIRS)
def test_derivatives_and_machine_code(repair):
    problem = build_problem(read(fleet(2), repairs="ages"), "weibull", formula="load", repair=repair)
    likelihood = problem.likelihood
    point = point_of(likelihood.model, shape=1.7, scale=35, load=-0.3, age_kept=0.6)
    steps, exact = 1e-5 * np.eye(point.shape[1]), likelihood.evaluate(point, 3)
    above, below = (likelihood.evaluate(point + sign * steps, 2) for sign in (1, -1))
    for order in (1, 2, 3):
        slopes = (above.arrays[order - 1] - below.arrays[order - 1]) / 2e-5
        np.testing.assert_allclose(exact.arrays[order][0], slopes, rtol=1e-5, atol=1e-5)
    points = point + 1e4 * steps
    assert machine_code(problem.density, points, problem.density.evaluate(points).value) is not None


def test_some_rows_alone_have_the_ages_that_they_have_among_all():
    likelihood = build_problem(read(fleet(3), repairs="ages"), "weibull", formula="load", repair="kijima2").likelihood
    point = point_of(likelihood.model, shape=1.7, scale=35, load=-0.3, age_kept=0.6)
    rows = np.sort(np.random.default_rng(0).choice(len(likelihood.data.counts), 25, replace=False))
    np.testing.assert_allclose(likelihood.of_each_row(point, rows), likelihood.of_each_row(point)[:, rows], atol=1e-10)


def test_a_load_acts_by_exposure_and_on_the_hazard_at_once():
    rows = with_gaps(lives(4))
    fit = bc.fit(read(rows), "weibull_rate", "mle", formula=["load", "rate ~ load"])
    e = fit.estimates
    right = log_likelihoods(rows, e["shape"], e["rate"] ** (-1 / e["shape"]), e["load"], on_hazard=e["rate ~ load"])
    assert fit.log_likelihood == pytest.approx(right.sum(), abs=1e-7)


@pytest.mark.parametrize("repair", [None, *REPAIRS])
def test_the_methods_agree(repair):
    rows = fleet(5, 25, repair) if repair else lives(5, 150)
    data = read(rows, repairs="ages" if repair else None)
    fits = bc.compare(
        data, "weibull", seed=1, formula="load", repair=repair, methods=["mle", "em", "lindley", "mcmc"]
    ).fits

    def loss(x):
        return -log_likelihoods(rows, *x[:3], repair or "minimal", *x[3:]).sum()

    best = np.array(list(fits["mle"].estimates.values()))
    assert fits["mle"].log_likelihood == pytest.approx(-loss(best), abs=1e-7)
    assert np.abs(optimize.approx_fprime(best, loss, 1e-7) * list(fits["mle"].se.values())).max() < 1e-3
    assert fits["em"].estimates == pytest.approx(fits["mle"].estimates, rel=1e-3)
    assert not codes_of(fits["mcmc"].diagnostics) & SAMPLING
    for name in ("shape", "load"):
        assert abs(fits["lindley"].estimates[name] - fits["mcmc"].estimates[name]) < 0.3 * fits["mcmc"].se[name]
    assert abs(fits["mcmc"].estimates["load"] + 0.5) < 3 * fits["mcmc"].se["load"]


@pytest.mark.parametrize("formula", ["load", "rate ~ load"])
def test_steps_are_a_history_that_all_units_share(formula):
    steps, times = bc.Steps([20, 45], {"load": [0, 1, 3]}), np.minimum(45 * np.random.default_rng(6).weibull(3, 50), 60)
    whole = bc.Lifetimes.right_censored(times, times < 60, steps=steps)
    rows = pd.DataFrame(
        [
            (unit, start, min(stop, time), int(time <= stop and time < 60), load)
            for unit, time in enumerate(times)
            for start, stop, load in ((0, 20, 0), (20, 45, 1), (45, 60, 3))
            if start < time
        ],
        columns=["id", "start", "stop", "event", "load"],
    )
    one, other = (bc.fit(data, "weibull_rate", "mle", formula=formula) for data in (whole, read(rows)))
    assert one.estimates == pytest.approx(other.estimates, rel=1e-5)
    assert one.log_likelihood == pytest.approx(other.log_likelihood, abs=1e-8)


def test_repairs_under_steps_are_cut_there():
    rows = fleet(7, changes=0)[["id", "stop", "event"]]
    data = bc.read(rows, id="id", time="stop", repairs="ages", steps="load=0@0,2@40")
    failures = rows[rows["event"] == 1].groupby(rows["stop"] > 40).size()
    rates = failures.to_numpy() / (12 * np.array([40, 60]))
    fit = bc.fit(data, "exponential", "mle", formula="load")
    assert list(fit.estimates.values()) == pytest.approx([rates[0], np.log(rates[0] / rates[1]) / 2], rel=1e-6)


def test_cuts_at_a_covariate_that_is_not_used_change_nothing():
    rows = lives(8)
    ends = rows.groupby("id").last()
    whole, cut = (
        bc.fit(x, "weibull", "quadrature")
        for x in (bc.Lifetimes.right_censored(ends["stop"], ends["event"]), read(rows))
    )
    assert (
        cut.data.histories and cut.priors == whole.priors and cut.estimates == pytest.approx(whole.estimates, rel=1e-9)
    )
    assert cut.loo().elpd == pytest.approx(whole.loo().elpd, abs=1e-6)
    np.testing.assert_allclose(bc.kaplan_meier(cut.data).survival, bc.kaplan_meier(whole.data).survival)
    assert bc.predict_count(cut, 20).mean == pytest.approx(bc.predict_count(whole, 20).mean, rel=1e-3)


def test_counts_between_inspections_are_poisson():
    rng, times = np.random.default_rng(9), np.array([0, 10, 25, 40, 70.0])
    counts = rng.poisson(np.diff((times / 20) ** 1.6), (8, 4))
    rows = pd.DataFrame({"id": np.repeat(range(8), 4), "time": np.tile(times[1:], 8), "failures": counts.ravel()})
    data = bc.read(rows, id="id", repairs="ages", timing="interval")
    right = optimize.minimize(lambda x: -stats.poisson.logpmf(counts, np.diff((times / x[1]) ** x[0])).sum(), [1.5, 20])
    assert (data.units, data.failures) == (8, counts.sum())
    for method in ("mle", "em"):
        assert list(bc.fit(data, "weibull", method).estimates.values()) == pytest.approx(right.x, rel=1e-3)
    assert bc.fit(data, "weibull", seed=1).estimates["shape"] == pytest.approx(right.x[0], rel=0.05)
    with pytest.raises(bc.NoEstimateError, match="only counted"):
        bc.fit(data, "weibull", "mle", repair="perfect")


def test_under_minimal_repair_each_mode_is_a_process_of_its_own():
    rows = fleet(10, changes=0)[["id", "stop", "event"]]
    rows["mode"] = np.where(rows["event"] == 1, np.random.default_rng(0).choice(["a", "b"], len(rows)), "")
    both = bc.fit(bc.read(rows, id="id", time="stop", repairs="ages", mode="mode"), "competing(weibull)", "mle")
    alone = bc.fit(
        bc.read(rows[rows["mode"] != "b"], id="id", time="stop", repairs="ages", ignore="mode"), "weibull", "mle"
    )
    assert both.estimate(bc.ExpectedFailures(80, mode="a")) == pytest.approx(
        alone.estimate(bc.ExpectedFailures(80)), rel=1e-5
    )


def test_an_age_kept_at_the_end_of_its_range_is_an_estimate_with_a_profile_interval():
    for seed in range(10):  # about half of such fleets have it there
        data = read(fleet(seed, slope=0, changes=0), repairs="ages")
        fit = bc.fit(data, "weibull", "mle", repair="kijima1")
        if fit.estimates["age_kept"] == 1:
            break
    assert "repair_at_end" in codes_of(fit.diagnostics) and not fit.trusted
    assert fit.log_likelihood == pytest.approx(bc.fit(data, "weibull", "mle").log_likelihood, abs=1e-6)
    lower, upper = fit.interval()["age_kept"]
    there = bc.fit(data, "weibull", "mle", repair="kijima1", fixed={"age_kept": lower})
    assert upper == 1 and 2 * (fit.log_likelihood - there.log_likelihood) == pytest.approx(3.84, abs=0.02)


@pytest.mark.parametrize("power", [0.5, 2.5, 12])
def test_a_ramp_from_zero(power):
    """With volts = t / 2 the exposure is a power of time, so life is a Weibull."""
    times = 60 * np.random.default_rng(11).weibull(3, 30)
    entry = times * np.tile([0, 0.3], 15)
    data = bc.Lifetimes.intervals(
        times, times * np.tile([1, 1.2, np.inf], 10), entry=entry, steps=bc.Ramp([0, 200], {"v": [0, 100]})
    )
    scale = 30**power * 60 / (power + 1)
    likelihood = build_problem(data, "weibull", formula="log(v)").likelihood
    point = point_of(likelihood.model, shape=3 / (power + 1), scale=scale, **{"log(v)": -power})
    plain = build_problem(bc.Lifetimes.intervals(data.lower, data.upper, entry=entry), "weibull").likelihood
    assert likelihood.evaluate(point).value == pytest.approx(plain.evaluate(np.log([[3.0, 60.0]])).value, abs=2e-3)


@pytest.mark.parametrize("formula", ["load", "rate ~ load"])
def test_questions_under_a_profile(formula):
    fit = bc.fit(read(lives(12)), "weibull_rate", "mle", formula=formula)
    shape, rate, slope = fit.estimates.values()

    def hazard(t, load):
        if formula != "load":
            return rate * np.exp(slope * load(t)) * shape * t ** (shape - 1)
        age = integrate.quad(lambda s: np.exp(-slope * load(s)), 0, t, points=[30])[0]
        return rate * shape * age ** (shape - 1) * np.exp(-slope * load(t))

    for profile, load in (
        (bc.Steps([30], {"load": [0, 2]}), lambda t: 2.0 * (t > 30)),
        (bc.Ramp([0, 90], {"load": [0, 2]}), lambda t: t / 45),
    ):
        survival = np.exp(-integrate.quad(hazard, 0, 70, (load,), points=[30])[0])
        assert fit.estimate(bc.Survival(70, at=profile)) == pytest.approx(survival, rel=1e-4)
        assert fit.estimate(bc.Hazard(70, at=profile)) == pytest.approx(hazard(70, load), rel=1e-6)
        assert fit.quantile([1 - survival], at=profile)["estimate"].iloc[0] == pytest.approx(70, rel=1e-4)
    too_high = fit.survival([70], at=bc.Steps([30], {"load": [0, 9]}))
    assert "extrapolation" in codes_of(too_high.attrs["diagnostics"])


def test_several_profiles_in_one_test(tmp_path):
    early, late = (bc.Steps([time], {"x": [0, 1]}) for time in (1, 3))
    test = bc.Arms([(early, "0*39,10"), (late, "0*39,10"), (bc.Ramp([0, 4], {"x": [0, 1]}), "0*29,0")])
    data = test.simulate("weibull", {"shape": 2, "scale": 4, "x": -1}, seed=1, formula="x")
    fit = bc.fit(data, "weibull", "mle", formula="x")
    parts = (
        bc.Lifetimes.intervals(data.lower[own], data.upper[own], data.counts[own], steps=at)
        for number, (at, _) in enumerate(test.arms, 1)
        for own in [data.covariates["profile"] == number]
    )
    apart = [build_problem(part, "weibull", formula="x").likelihood for part in parts]
    assert fit.log_likelihood == pytest.approx(
        sum(x.evaluate(point_of(x.model, **fit.estimates)).value[0] for x in apart)
    )
    assert abs(fit.estimates["x"] + 1) < 3 * fit.se["x"]
    assert bc.load(fit.save(tmp_path / "fit.nc")).data.steps == data.steps
    frame = data.to_frame()
    assert bc.fit(bc.read(frame, steps=str(data.steps)), "weibull", "mle", formula="x").estimates == pytest.approx(
        fit.estimates
    )


def test_the_id_is_a_random_intercept_only_where_a_unit_fails_more_than_once():
    assert "sd[id]" in bc.fit(read(fleet(13), repairs="ages"), "weibull", "mle", formula="(1|id)").estimates
    with pytest.raises(bc.InputError, match="different for every unit"):
        bc.fit(read(lives(13)), "weibull", "mle", formula="(1|id)")
    with pytest.raises(bc.InputError, match="not read as repaired"):
        bc.fit(read(lives(13)), "weibull", "mle", repair="perfect")
