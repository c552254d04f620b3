"""Goodness of fit, against published tables, SciPy and numerical integration."""

import numpy as np
import pytest
from scipy import integrate, stats

import bayescensor as bc
from bayescensor.checks import distances
from bayescensor.data.nonparametric import nonparametric
from bayescensor.errors import InputError
from bayescensor.summaries.bootstrap import refits

load = bc.datasets.load
PUBLISHED = {  # KS, CvM, AD, AIC, BIC
    ("carbon_fibre_20mm", "weibull"): (0.0437, 0.0219, 0.2094, 102.001, 106.469),
    ("carbon_fibre_20mm", "gamma"): (0.0883, 0.1233, 0.8534, 110.165, 114.633),
    ("carbon_fibre_20mm", "generalized_exponential"): (0.1118, 0.2292, 1.5327, 117.337, 121.805),
    ("carbon_fibre_20mm", "lognormal"): (0.1182, 0.2501, 1.6781, 120.758, 125.226),
    ("carbon_fibre_10mm", "burr3"): (0.0886, 0.0684, 0.3554, 502.4946, 506.7809),
    ("carbon_fibre_10mm", "lognormal"): (0.0987, 0.0837, 0.5698, 507.2042, 511.4905),
    ("carbon_fibre_10mm", "gamma"): (0.1059, 0.2101, 1.3532, 519.6326, 523.9188),
    ("carbon_fibre_10mm", "weibull"): (0.1379, 0.2967, 2.0354, 528.8282, 533.1145),
    ("carbon_fibre_10mm", "exponential"): (0.2581, 0.8697, 5.0336, 540.6426, 542.7858),
}


def assessment_fields(data, family="weibull", method="mle", bootstrap=0, **more):
    return bc.goodness_of_fit(bc.fit(data, family, method, **more), bootstrap, seed=1)


def codes(result):
    return {diagnostic.code for diagnostic in result.diagnostics}


def three(result):
    return [result.statistics[name] for name in distances.NAMES]


def weibull_of(fit):
    return stats.weibull_min(fit.estimates["shape"], scale=fit.estimates["scale"])


def textbook(u):
    u, i = np.sort(u), np.arange(1, len(u) + 1)
    ad = -len(u) - np.mean((2 * i - 1) * np.log(u * (1 - u[::-1])))
    return [stats.kstest(u, "uniform").statistic, stats.cramervonmises(u, "uniform").statistic, ad]


@pytest.mark.parametrize(("name", "family"), PUBLISHED)
def test_published_tables(name, family):
    """The authors' estimates stop a little short of the maximum, which shows in the fourth decimal."""
    found = assessment_fields(load(name), family).statistics
    assert [found[key] for key in ("ks", "cvm", "ad", "aic", "bic")] == pytest.approx(PUBLISHED[name, family], abs=1e-3)


def test_complete_data_give_the_usual_statistics():
    result = assessment_fields(load("carbon_fibre_10mm"), fixed={"shape": 2.5})
    assert three(result) == pytest.approx(textbook(weibull_of(result.fit).cdf(result.fit.data.lower)), rel=1e-6)
    assert result.statistics["aic"] == pytest.approx(2 - 2 * result.fit.log_likelihood)


def test_covariates_and_late_entry_go_through_residuals():
    data = load("insulating_fluid_voltages")
    data = bc.Lifetimes.complete(data.lower, entry=np.where(data.lower > 5, 2, 0), covariates=data.covariates)
    result = assessment_fields(data, formula="log(voltage)")
    shape, scale, slope = result.fit.estimates.values()
    law = stats.weibull_min(shape, scale=scale * data.covariates["voltage"] ** slope)
    assert three(result) == pytest.approx(textbook(1 - law.sf(data.lower) / law.sf(data.entry)), rel=1e-6)


OVERLAPPING = bc.Lifetimes.intervals([0, 1, 2.5, 3, 4, 4.5, 6], [2, 3, 2.5, np.inf, 7, 5, 9], [3, 2, 1, 2, 4, 1, 2])


@pytest.mark.parametrize("data", [load("insulating_fluid"), load("myeloma"), OVERLAPPING], ids=lambda d: d.scheme.kind)
def test_censored_statistics_are_the_integrals(data):
    result, curve = assessment_fields(data), nonparametric(data)
    law = weibull_of(result.fit)
    knots = np.append(0, law.cdf(np.column_stack([curve.start, curve.time]).ravel()))
    heights, end = (
        1 - np.repeat(np.append(1, curve.survival), 2)[:-1],
        law.cdf(curve.until) if curve.survival[-1] else 1,
    )

    def integral(weight):
        square = lambda u: (np.interp(u, knots, heights) - u) ** 2 * weight(u)  # noqa: E731
        return data.units * integrate.quad(square, 0, end, points=knots[knots < end], limit=200)[0]

    expected = [np.abs(heights - knots).max(), integral(lambda u: 1), integral(lambda u: 1 / (u * (1 - u)))]
    assert three(result) == pytest.approx(expected, rel=1e-6)


@pytest.mark.parametrize("data", [load("insulating_fluid"), load("myeloma"), OVERLAPPING], ids=lambda d: d.scheme.kind)
def test_a_batch_agrees_with_its_data_sets_one_by_one(data):
    answer = bc.fit(data, "weibull", "mle").answer
    samples, refit = refits(answer, 4, 1, lambda *batch: batch)[0]
    singly = [three(assessment_fields(samples.lifetimes(i))) for i in range(4)]
    assert distances.simulated(answer.likelihood, refit.point, samples) == pytest.approx(np.array(singly), rel=1e-4)


def test_criteria_count_units():
    found = assessment_fields(load("insulating_fluid")).statistics
    deviance = -2 * found["log_likelihood"]
    expected = [deviance + 4, deviance + 4 + 12 / 16, deviance + 2 * np.log(19)]
    assert [found["aic"], found["aicc"], found["bic"]] == pytest.approx(expected)


def test_inspection_statistics():
    result = assessment_fields(load("myeloma"))
    table, law = bc.life_table(result.fit.data).table, weibull_of(result.fit)
    chance, at_risk = 1 - law.sf(table["time"]) / law.sf(table["start"]), table["at_risk"]
    chi_square = ((table["failures"] - at_risk * chance) ** 2 / (at_risk * chance * (1 - chance))).sum()
    assert result.statistics["life_table_ks"] == pytest.approx((table["survival"] - law.sf(table["time"])).abs().max())
    assert (result.statistics["chi_square"], result.statistics["chi_square_df"]) == pytest.approx((chi_square, 7))
    assert result.p_values == pytest.approx({"chi_square": stats.chi2.sf(chi_square, 7)})
    assert "Chi-square (7 df)" in repr(result)


def test_current_status_chi_square():
    times, failed, working = np.array([1.0, 2, 3, 4]), np.array([3, 9, 11, 19]), np.array([17, 11, 9, 1])
    data = bc.Lifetimes.intervals([*0 * times, *times], [*times, *np.inf * times], [*failed, *working])
    result = assessment_fields(data)
    chance = weibull_of(result.fit).cdf(times)
    expected = stats.chisquare([*failed, *working], [*20 * chance, *20 * (1 - chance)]).statistic
    assert (result.statistics["chi_square"], result.statistics["chi_square_df"]) == pytest.approx((expected, 2))


def test_two_inspections_cannot_test_two_parameters():
    result = assessment_fields(bc.Lifetimes.inspections([1, 2], [5, 9], [0, 6]), bootstrap=99)
    assert result.p_values == {} and "saturated" in codes(result)


def test_p_values_allow_for_estimation():
    data = load("carbon_fibre_10mm")
    result = assessment_fields(data, "lognormal", bootstrap=4999)
    theirs = stats.goodness_of_fit(stats.norm, np.log(data.lower), statistic="cvm", n_mc_samples=4999, rng=1)
    assert result.p_values["cvm"] == pytest.approx(theirs.pvalue, abs=0.025)  # three standard errors
    assert result.p_values == assessment_fields(data, "lognormal", bootstrap=4999).p_values
    assert "poor_fit" in codes(assessment_fields(data, "exponential", bootstrap=99))


def test_other_methods():
    data = load("insulating_fluid")
    peak, bayesian, squares = (
        assessment_fields(data, method=m, bootstrap=99) for m in ("mle", "quadrature", "least_squares")
    )
    assert (bayesian.statistics, bayesian.p_values) == (peak.statistics, peak.p_values)
    assert squares.statistics["aic"] == peak.statistics["aic"] and squares.statistics["ks"] != peak.statistics["ks"]
    assert "goodness_at_mle" in codes(bayesian) & codes(squares)


def test_a_posterior_with_no_maximum_has_distances_only():
    result = assessment_fields(load("myeloma"), "exponential_poisson", "quadrature", bootstrap=99)
    assert np.isnan(result.statistics["aic"]) and 0 < result.statistics["ks"] < 1 and result.p_values == {}
    assert "goodness_without_mle" in codes(result)


def test_resamples_without_an_estimate_are_counted():
    result = assessment_fields(load("insulating_fluid"), "gompertz", bootstrap=99)
    assert result.failed > 5 and result.failed + result.resamples == 99 and "bootstrap_failures" in codes(result)


def test_rounded_times_are_flagged():
    assert "tied_failures" in codes(assessment_fields(bc.Lifetimes.complete(np.repeat([1, 2, 3], 20)), bootstrap=19))


def test_bad_arguments():
    with pytest.raises(InputError, match="Lifetimes"):
        bc.goodness_of_fit(load("myeloma"))
    with pytest.raises(InputError, match="bootstrap"):
        assessment_fields(load("myeloma"), bootstrap=-1)


def test_data_too_large_to_simulate_keep_their_statistics():
    result = assessment_fields(bc.Lifetimes.right_censored([1, 2, 4], [1, 1, 1], [10**9] * 3), bootstrap=9)
    assert result.statistics["ks"] > 1 / 6 and result.p_values == {} and "no_bootstrap" in codes(result)
