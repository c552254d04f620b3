"""What the plots draw, read back from their axes."""

import io
import subprocess
import sys

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy import stats

import bayescensor as bc
from bayescensor.errors import InputError

load, plots, Lifetimes = bc.datasets.load, bc.plots, bc.Lifetimes
GENERAL = [plots.survival, plots.cdf, plots.density, plots.hazard, plots.qq, plots.pp, plots.probability_paper]


def drawn(plot, fits, **options):
    ax = Figure().subplots()
    assert plot(fits, ax, **options) is ax
    return ax


def line(ax, label):
    return next(own for own in ax.lines if own.get_label() == label).get_xydata().T


def band(ax, x):
    corners = ax.collections[0].get_paths()[0].vertices
    return sorted(set(corners[corners[:, 0] == x, 1]))


@pytest.fixture(scope="module")
def fit():
    return bc.fit(load("insulating_fluid"), "weibull", "mle")


@pytest.fixture(scope="module")
def regression():
    return bc.fit(load("insulating_fluid_voltages"), "weibull", "mle", formula="log(voltage)")


def law_of(fit):
    return stats.weibull_min(fit.estimates["shape"], scale=fit.estimates["scale"])


def test_importing_does_not_load_matplotlib():
    subprocess.run(
        [sys.executable, "-c", "import bayescensor, sys; assert 'matplotlib' not in sys.modules"], check=True
    )


def test_curves_are_the_fitted_law(fit):
    law = law_of(fit)
    truths = [law.sf, law.cdf, law.pdf, lambda t: law.pdf(t) / law.sf(t)]
    for plot, truth in [*zip(GENERAL, truths, strict=False), (plots.probability_paper, law.cdf)]:
        x, y = line(drawn(plot, fit), "Weibull, MLE")
        assert y == pytest.approx(truth(x))


@pytest.mark.parametrize(("method", "tolerance"), [("mle", 1e-6), ("quadrature", 0.02)])
def test_the_band_is_the_fits_interval(method, tolerance):
    fit = bc.fit(load("insulating_fluid"), "weibull", method)
    ax = drawn(plots.survival, {"fit": fit}, level=0.9)
    x, y = line(ax, "fit")[:, 150]
    estimate, *bounds = fit.survival([x], 0.9).iloc[0]
    assert y == pytest.approx(estimate, abs=tolerance / 4) and band(ax, x) == pytest.approx(bounds, abs=tolerance)


def test_a_posterior_is_drawn_as_its_mean_curve():
    """Under a gamma posterior for an exponential rate, E exp(-rate t) = (1 + t / b)^-a."""
    fit = bc.fit(Lifetimes.complete([1, 5]), "exponential", "quadrature", {"rate": bc.Gamma(1, 1)})
    x, y = line(drawn(plots.survival, {"fit": fit}), "fit")
    assert y == pytest.approx((1 + x / 7) ** -3, abs=2e-3)
    assert np.abs(y - np.exp(-3 / 7 * x)).max() > 0.05


def test_plotting_positions_of_a_complete_sample():
    fit = bc.fit(Lifetimes.complete([1.0, 2.5, 3.0, 7.0]), "weibull", "mle")
    hazen, times, law = (np.arange(4) + 0.5) / 4, fit.data.lower, law_of(fit)
    assert line(drawn(plots.qq, fit), "Weibull, MLE") == pytest.approx(np.array([law.ppf(hazen), times]))
    assert line(drawn(plots.pp, fit), "Weibull, MLE") == pytest.approx(np.array([law.cdf(times), hazen]))


@pytest.mark.parametrize("paper", ["weibull", "lognormal"])
def test_a_law_is_straight_on_its_own_paper(paper):
    ax = drawn(plots.probability_paper, {"fit": bc.fit(load("myeloma"), paper, "mle")}, paper=paper)
    x, y = ax.transData.transform(line(ax, "fit").T).T
    assert np.corrcoef(x, y)[0, 1] == pytest.approx(1, abs=1e-9)


def test_the_histogram_holds_the_mass_that_failed(fit):
    area = sum(bar.get_width() * bar.get_height() for bar in drawn(plots.density, fit).patches)
    assert area == pytest.approx(1 - bc.kaplan_meier(fit.data).survival[-1])


def test_late_entry_is_conditioned_on():
    fit = bc.fit(Lifetimes.complete([3, 4, 4.5, 6, 9], entry=[2, 2, 2.5, 3, 2]), "weibull", "mle")
    x, y = line(drawn(plots.survival, fit), "Weibull, MLE")
    assert y == pytest.approx(law_of(fit).sf(x) / law_of(fit).sf(2))
    assert line(drawn(plots.pp, fit), "Weibull, MLE")[1, 0] == pytest.approx(1 - law_of(fit).sf(2) * 7 / 8)


def test_contours_lie_at_the_chi_square_levels(fit):
    data, failed = fit.data, np.isfinite(fit.data.upper)
    for own, level in zip(drawn(plots.contours, fit).lines, (0.99, 0.95, 0.8, 0.5), strict=False):
        law = stats.weibull_min(own.get_xdata()[:, None], scale=own.get_ydata()[:, None])
        height = np.where(failed, law.logpdf(data.lower), law.logsf(data.lower)) @ data.counts
        assert 2 * (fit.log_likelihood - height) == pytest.approx(stats.chi2.ppf(level, 2), rel=0.03)


def test_further_parameters_are_profiled_out(regression):
    x, y = drawn(plots.contours, regression, parameters=["log(voltage)"]).lines[0].get_xydata().T
    bounds = regression.interval(kind="profile")["log(voltage)"]
    assert np.interp(bounds, x, y) == pytest.approx(np.exp(-stats.chi2.ppf(0.95, 1) / 2), rel=0.01)


@pytest.mark.parametrize("family", ["weibull", "exponential"])
def test_paths_are_the_histories(family):
    both = bc.compare(load("insulating_fluid"), family, methods=["mle", "em", "stochastic_em", "lindley"], seed=1)
    history = both.fits["em"].history
    expected = history[["shape", "scale"]] if family == "weibull" else history["rate"].reset_index()
    assert line(drawn(plots.paths, both), "EM") == pytest.approx(expected.to_numpy().T)


def test_covariates(regression):
    labels = drawn(plots.probability_paper, regression).get_legend_handles_labels()[1]
    assert labels == [f"voltage = {v:g}" for v in np.unique(regression.data.covariates["voltage"])]
    x, y = line(drawn(plots.survival, regression, at={"voltage": 20}), "Weibull, MLE")[:, 50]
    assert y == pytest.approx(regression.survival([x], at={"voltage": 20})["estimate"].iloc[0])
    x, y = line(drawn(plots.life_stress, regression, at={"voltage": 20}), "B10 life")[:, 0]
    assert (x, y) == pytest.approx((20, regression.quantile([0.1], at={"voltage": 20})["estimate"].iloc[0]))


def test_users_text_is_not_mathematics():
    rng = np.random.default_rng(1)
    data = Lifetimes.complete(
        rng.weibull(2, 30), covariates={"g": np.tile([r"$\bad{$", "_b"], 15), "x": rng.random(30)}
    )
    fits = {r"_$\frac$": bc.fit(data, "weibull", "mle", formula="g")}
    figure = Figure()
    for ax, plot in zip(figure.subplots(4), [plots.survival, plots.qq, plots.life_stress, plots.contours], strict=True):
        plot(fits, ax, **({"parameters": ["shape", "g[T._b]"]} if plot is plots.contours else {}))
    figure.savefig(io.BytesIO())
    assert figure.axes[1].get_legend_handles_labels()[1] == [r" _\$\frac\$"]
    many = drawn(plots.survival, bc.fit(data, "weibull", "mle", formula="g + x"))
    assert "adjusted to" in many.get_xlabel()


AWKWARD = {
    "tiny": (Lifetimes.intervals([0, 1e-9, 2e-9, 3e-9, 4e-9], [2e-9, 3e-9, 2e-9, 5e-9, np.inf]), "exponential", "mle"),
    "huge": (Lifetimes.complete(1e9 * load("carbon_fibre_20mm").lower), "exponentiated_weibull", "mle"),
    "threshold": (load("insulating_fluid"), "pareto", "mle"),
    "no failures": (Lifetimes.right_censored([0, 5, 9], [0, 0, 0]), "weibull", "quadrature"),
    "one failure": (Lifetimes.complete([3.0]), "exponential", "lindley"),
    "many rows": (Lifetimes.complete(np.random.default_rng(1).weibull(0.4, 100_000)), "weibull", "mle"),
}


@pytest.mark.parametrize("case", AWKWARD)
def test_awkward_data_give_light_plots_with_finite_limits(case):
    fit, figure = bc.fit(*AWKWARD[case]), Figure()
    for ax, plot in zip(figure.subplots(8), [*GENERAL, plots.contours], strict=True):
        plot(fit, ax)
        assert np.isfinite([*ax.get_xlim(), *ax.get_ylim()]).all()
        assert sum(len(own.get_xdata()) for own in ax.lines) < 5000
    figure.draw_without_rendering()


def test_a_second_call_takes_the_next_colour(fit):
    ax = plots.cdf({"b": fit}, drawn(plots.cdf, {"a": fit}))
    assert len({own.get_color() for own in ax.lines if own.get_label() in ("a", "b")}) == 2


def test_bad_arguments(fit):
    other = bc.fit(fit.data, "gamma", "lindley")
    for plot, fits, options, message in [
        (plots.survival, fit.data, {}, "This is a Lifetimes"),
        (plots.qq, [], {}, "no fit"),
        (plots.survival, fit, {"level": 95}, "level"),
        (plots.hazard, fit, {"at": {"x": 1}}, "no covariates"),
        (plots.probability_paper, fit, {"paper": "normal"}, "paper"),
        (plots.contours, [fit, other], {}, "one family"),
        (plots.contours, fit, {"parameters": ["rate"]}, "parameter"),
        (plots.paths, other, {}, "iterations"),
        (plots.life_stress, fit, {}, "formula"),
    ]:
        with pytest.raises(InputError, match=message):
            drawn(plot, fits, **options)
