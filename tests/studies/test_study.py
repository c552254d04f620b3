"""A study's table, against closed forms and against fitting its replicates one at a time."""

import tracemalloc

import numpy as np
import pytest
from pandas.testing import assert_frame_equal
from scipy import stats

import bayescensor as bc
from bayescensor.errors import InputError
from bayescensor.estimators.methods import METHODS
from bayescensor.model.pymc.compiled import COMPILED
from bayescensor.studies.chunks import chunk_count, chunks, draw

WEIBULL = {"shape": 1.5, "scale": 2.0}
FLAT = {"shape": bc.Gamma(0, 0), "rate": bc.Gamma(0, 0)}


def replicates(result):
    samples = draw(result.design, 0, 0, result.design.replications)
    return [samples.lifetimes(i) for i in range(result.design.replications)]


def codes(result):
    return {diagnostic.code for diagnostic in result.diagnostics}


def test_the_exponential_rate_has_its_exact_sampling_law():
    result = bc.study("exponential", {"rate": 2}, "5,0*19", "mle", replications=20_500, seed=1, kind="exact")
    (row,), law = result.table.itertuples(), stats.invgamma(20, scale=40)
    width = law.mean() * np.ptp(stats.gamma(20).ppf([0.025, 0.975])) / 20
    exact = {"bias": law.mean() - 2, "variance": law.var(), "mse": law.var() + (law.mean() - 2) ** 2}
    for column, value in (exact | {"coverage": 0.95, "width": width}).items():
        assert abs(getattr(row, column) - value) < 3.5 * getattr(row, f"{column}_mcse"), column
    assert row.bias_mcse == pytest.approx(law.std() / 20_500**0.5, rel=0.03)
    assert row.coverage_mcse == pytest.approx((0.95 * 0.05 / 20_500) ** 0.5, rel=0.05)
    assert (row.used, row.failed, result.diagnostics) == (20_500, 0, ())


def test_every_row_is_the_average_of_single_fits():
    priors = {"default": {}, "firm": {"shape": bc.Gamma(9, 6), "scale": bc.Gamma(4, 2)}}
    quantities = {"alive": bc.Survival(1.0), "ratio": lambda shape, scale: scale / shape}
    methods = ["mle", "em", "max_spacing", "lindley", "tierney_kadane", "quadrature"]
    result = bc.study("weibull", WEIBULL, "3,0*14", methods, priors, 3, 1, quantities=quantities, losses=["linex(0.5)"])
    true = WEIBULL | {"alive": stats.weibull_min(1.5, scale=2).sf(1), "ratio": 2 / 1.5}
    assert len(result.table) == 4 * (3 + 3 * 2 * 2)
    for (method, prior), rows in result.table.fillna({"prior": "default", "loss": "squared"}).groupby(
        ["method", "prior"]
    ):
        fits = [bc.fit(data, "weibull", method, priors[prior]) for data in replicates(result)]
        for row in rows.itertuples():
            errors = np.array([fit.estimate(quantities.get(row.parameter, row.parameter), row.loss) for fit in fits])
            errors -= true[row.parameter]
            assert (row.bias, row.mse) == pytest.approx((errors.mean(), (errors**2).mean()), abs=1e-5)
            if row.parameter in WEIBULL:
                lower, upper = np.transpose([fit.interval()[row.parameter] for fit in fits])
                assert row.width == pytest.approx((upper - lower).mean(), rel=0.01)


def test_distance_and_mcmc_against_the_conjugate_posterior():
    before = len(COMPILED)
    result = bc.study(
        *("exponential", {"rate": 2}, "0*9,5", ["lindley", "mcmc"], {"rate": bc.Gamma(3, 1)}, 4, 1),
        distance=True,
        draws=150,
        tune=100,
        chains=1,
    )
    exposure = np.array([data.lower @ data.counts for data in replicates(result)])
    mean, sd, mle = 13 / (1 + exposure), 13**0.5 / (1 + exposure), 10 / exposure
    lindley, mcmc = result.table.itertuples()
    assert lindley.distance == pytest.approx(np.mean(np.abs(mle * (1 + (3 - mle) / 10) - mean) / sd), abs=1e-4)
    assert lindley.measured == 4
    assert mcmc.bias == pytest.approx(mean.mean() - 2, abs=0.3 * sd.mean())
    assert (mcmc.doubtful, mcmc.failed) == (4, 0)  # so few draws fail the checks
    assert "doubtful_replicates" in codes(result)
    assert len(COMPILED) <= before + 1


def test_a_row_does_not_depend_on_the_rest_of_the_study():
    alone = bc.study("weibull", WEIBULL, "0*9,5", ["lindley"], replications=1100, seed=4).table
    truths, plans = [{"shape": 1, "scale": 1}, WEIBULL], ["0*6", "0*9,5"]
    among = bc.study("weibull", truths, plans, ["em", "lindley", "mle"], None, 1100, 4, quantities=[bc.Hazard(1)]).table
    same = among.merge(alone[["truth", "plan", "method", "parameter"]])
    assert_frame_equal(same, alone, check_exact=True, check_dtype=False)
    other = bc.study("weibull", WEIBULL, "0*9,5", ["lindley"], replications=1100, seed=5).table
    assert (other["bias"] != alone["bias"]).all()


def test_replicates_without_a_failure_are_counted_by_cause():
    plan = bc.ProgressiveType1(5, [0.2])
    result = bc.study("exponential", {"rate": 1}, plan, ["mle"], replications=4000, seed=1)
    (failed,), (cause,) = result.table["failed"], result.causes.itertuples()
    assert failed == pytest.approx(4000 * np.exp(-1), abs=4 * 31)
    assert (cause.outcome, cause.cause, cause.count) == ("failed", "no_failures", failed)


def test_lindley_is_reported_where_it_is_meaningless():
    with pytest.warns(bc.DiagnosticWarning):
        result = bc.study("gompertz", {"shape": 0.3, "rate": 0.1}, "0*9,10", ["lindley"], FLAT, 300, 1)
    assert {"improper_posterior", "doubtful_replicates", "failed_replicates", "unstable_average"} <= codes(result)
    assert {"boundary", "impossible_value"} <= set(result.causes["cause"])
    assert not codes(bc.study("weibull_rate", {"shape": 0.5, "rate": 0.3}, "0*30", ["lindley"], FLAT, 300, 1))


def test_what_does_not_apply_becomes_a_marked_row():
    result = bc.study("pareto", {"shape": 2, "scale": 2}, "0*9", ["mle", "lindley"], None, 20, 1, kind="profile")
    assert list(result.table["failed"]) == [0, 20, 0, 20]
    assert result.table["coverage"].isna().all()
    assert set(result.causes["cause"]) == {"unsuitable_method", "no_interval"}
    median = bc.study("weibull", WEIBULL, "0*9", ["lindley"], None, 20, 1, losses=["absolute"])
    assert set(median.causes["cause"]) == {"unsuitable_loss"}


@pytest.mark.parametrize(
    "plan",
    [
        bc.ProgressiveInterval(30, [0.5, 1, 2, 3], [0.2, 0, 0, 1]),
        bc.ProgressiveType1(20, [1, 3], removed=[3, 0]),
        bc.Hybrid(20, 12, 2.0),
        bc.ProgressiveHybrid("1*10", 2.0, "later"),
        bc.AdaptiveProgressive("1*10", 1.0),
        bc.ProgressiveFirstFailure("1*10", 2),
        bc.BinomialRemovals(20, 10, 0.3),
    ],
    ids=lambda plan: plan.kind,
)
def test_every_plan_with_every_method(plan):
    methods = [name for name in METHODS if name != "mcmc"]
    result = bc.study("weibull", WEIBULL, plan, methods, None, 3, 1, iterations=10, burn_in=5)
    bias = result.table.query("parameter == 'shape'").set_index("method")["bias"]
    single = np.mean([bc.fit(data, "weibull", "mle").estimates["shape"] for data in replicates(result)])
    assert [bias["mle"], bias["em"]] == pytest.approx([single - 1.5] * 2, abs=1e-4)
    assert bias["quadrature"] == pytest.approx(bias["tierney_kadane"], abs=0.02)


def test_a_parameter_fixed_at_a_wrong_value_biases_the_other():
    right, wrong = (
        bc.study("weibull", truth, "0*200", ["mle"], None, 200, 1, fixed={"shape": 1}).table
        for truth in ({"scale": 2}, {"shape": 2, "scale": 2})
    )
    assert list(right["parameter"]) == ["scale"]
    assert right["bias"][0] == pytest.approx(0, abs=0.04)
    assert wrong["bias"][0] == pytest.approx(stats.weibull_min(2, scale=2).mean() - 2, abs=0.02)


def test_memory_does_not_grow_with_the_replications():
    def peak(plan, replications):
        tracemalloc.start()
        result = bc.study("exponential", {"rate": 1}, plan, ["mle"], replications=replications, seed=1)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert chunk_count(result.design) == len(list(chunks(result.design)))
        return most

    assert peak("0*30", 30_500) < 1.5 * peak("0*30", 1000)
    assert peak("0*20000", 100) < 50e6


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"truth": {"shape": 1}}, "No value for scale"),
        ({"truth": []}, "no truth"),
        ({"plans": [0, 0, 5]}, "not a plan"),
        ({"methods": ["mel"]}, 'Did you mean "mle"'),
        ({"replications": 0}, "replications is 0"),
        ({"workers": 0}, "workers is 0"),
        ({"workers": 2, "scheduler": "unused"}, "not both"),
        ({"client": 3}, "Client"),
        ({"draws": 100}, 'option of these methods: "draws"'),
        ({"kind": "bootstrap", "resamples": 5}, "resamples"),
        ({"methods": ["mle"], "distance": True}, "lindley"),
        ({"priors": {"rate": bc.Gamma(1, 1)}}, 'Unknown parameter "rate"'),
        ({"quantities": [bc.Survival(1, at={"volts": 2})]}, "no covariates"),
        ({"family": "lomax", "truth": {"shape": 0.5, "scale": 1}, "quantities": [bc.MeanLife()]}, "mean life is inf"),
    ],
)
def test_bad_arguments(change, message):
    with pytest.raises(InputError, match=message):
        bc.study(**{"family": "weibull", "truth": WEIBULL, "plans": ["0*5"]} | change)


def test_a_replicate_with_no_mean_still_counts_for_coverage():
    settings = {"quantities": [bc.MeanLife()], "losses": [bc.Absolute()], "replications": 6, "seed": 1}
    table = bc.study("weibull", {"shape": 1, "scale": 1}, ["0*4,15"], ["quadrature", "lindley"], **settings).table
    mean, median = table.query("method == 'quadrature' and parameter == 'mean life'").itertuples()
    assert mean.used < median.used == 6 and (mean.coverage, mean.width) == (median.coverage, median.width)
    assert set(table.query("method == 'lindley'")["kind"]) == {"normal_approximation"}
