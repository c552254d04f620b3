"""Plots of a posterior: one parameter's density, and predictive replicates over the data."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from bayescensor.checks.predictive import Replicates
from bayescensor.comparison.compare import Comparison
from bayescensor.data.lifetimes import is_repaired
from bayescensor.data.nonparametric import nonparametric
from bayescensor.errors import InputError
from bayescensor.estimators.methods import METHODS
from bayescensor.fits.fit import estimate_kinds, fits_in
from bayescensor.fits.result import Result
from bayescensor.model.priors.implied import Implied
from bayescensor.model.priors.laws import RandomWalk
from bayescensor.model.quantities.parameters import as_quantity
from bayescensor.numerics.functions import value_of
from bayescensor.numerics.scales import LOG, PLAIN
from bayescensor.numerics.taylor import Floats
from bayescensor.numerics.weighted import Distribution
from bayescensor.reports.plots.drawing.empirical import draw_nonparametric
from bayescensor.reports.plots.drawing.style import COLOURS, DATA_COLOUR, axes, finish, log_axis, plain
from bayescensor.reports.plots.systems import draw_mean_cumulative

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MARKS = {"mle": (DATA_COLOUR, ":"), "lindley": (COLOURS[1], "--"), "tierney_kadane": (COLOURS[3], "-.")}
_BINS = 300


def _smoothed(law: Distribution, low: float, high: float, bandwidth: float) -> tuple[Floats, Floats]:
    """A kernel estimate of the density, reflected where the support ends."""
    from scipy.ndimage import gaussian_filter1d

    pad = 4 * bandwidth
    edges = np.linspace(max(low - pad, law.values[0]), min(high + pad, law.values[-1]), _BINS + 1)
    step = edges[1] - edges[0]
    heights = gaussian_filter1d(np.histogram(law.values, edges, weights=law.weights)[0] / step, bandwidth / step)
    return edges[:-1] + step / 2, heights


@np.errstate(all="ignore")
def posterior(result: Result, parameter: str, ax: Axes | None = None) -> Axes:
    """One parameter's posterior density and its prior. Given a comparison, the MLE and Lindley's value are marked too.

    A parameter that spans decades goes on a log axis, and the densities are then those of its logarithm. An average
    shows its heaviest family.

    Examples
    --------
    >>> import bayescensor as bc
    >>> from matplotlib.figure import Figure
    >>> fit = bc.fit(bc.datasets.load("myeloma"), "weibull", method="quadrature")
    >>> bc.plots.posterior(fit, "shape", Figure().subplots()).get_xlabel()
    'shape'
    """
    fit, others = (result.best, result.fits) if isinstance(result, Comparison) else (fits_in(result)[0], {})
    if fit is None or parameter in fit.fixed:
        raise InputError(
            f"There is no posterior for {parameter} to draw. Choose a free parameter of a fit that has one."
        )
    answer, ax = fit.posterior("A posterior density"), axes(ax)
    quantity = as_quantity(answer.model, parameter)
    law = Distribution(*answer.weighted_values(quantity))
    low, lower, upper, high = law.quantile(np.array([0.002, 0.25, 0.75, 0.998]))
    x, density = _smoothed(
        law, low, high, (upper - lower) * (0.2 if answer.statistics else 0.035 * len(answer.model.free))
    )
    positive = quantity.scale is LOG
    logarithmic = positive and high - low > np.log(12)
    if positive:
        x, density = np.exp(x[np.abs(x) < 300]), density[np.abs(x) < 300]
        density = density if logarithmic else density / x
    elif quantity.scale is not PLAIN:
        x, density = quantity.scale.natural(x), density / np.exp(quantity.scale.log_slope(x))
    ax.fill_between(x, density, color=COLOURS[0], alpha=0.18, linewidth=0)
    ax.plot(x, density, color=COLOURS[0], label="posterior")

    prior = fit.priors[parameter]
    if parameter not in answer.model.centred and not isinstance(prior, Implied | RandomWalk):
        own = answer.model.free[answer.model.names.index(parameter)]
        (least, most), working = prior.range_for(own), own.working(x)
        height = np.exp(value_of(prior.log_working_density(own, working)) - own.log_jacobian(working))
        height = height * (x if logarithmic else 1) * ((x >= least) & (x <= most))
        height = height if prior.proper else height / height.max() * density.max() / 4
        ax.plot(x, height, color=COLOURS[2], label="prior" if prior.proper else "prior (improper)")
    ax.axvline(
        fit.estimates[parameter], color=COLOURS[0], linewidth=1, label=f"posterior {estimate_kinds(fit)[parameter]}"
    )
    reach = quantity.scale.natural(np.array([1.5 * low - high / 2, 1.5 * high - low / 2]))
    for method in (method for method in _MARKS if method in others):
        value, (shade, dashes) = others[method].estimates[parameter], _MARKS[method]
        seen = bool(reach[0] < value < reach[1])
        label = METHODS[method].title + ("" if seen else " (off the scale)")
        ax.plot([value] * 2 * seen, [0, 1] * seen, dashes, color=shade, label=label, transform=ax.get_xaxis_transform())
    if logarithmic:
        log_axis(ax, "x")
    ax.set(ylim=(0, 1.08 * density.max(initial=1e-300)), yticks=[])
    return finish(ax, plain(parameter), "Density of the log" if logarithmic else "Density")


def predictive(replicates: Replicates, ax: Axes | None = None) -> Axes:
    """The data's own survival curve, or mean cumulative function, over those of predictive replicates.

    Examples
    --------
    >>> import bayescensor as bc
    >>> from matplotlib.figure import Figure
    >>> fit = bc.fit(bc.datasets.load("myeloma"), "weibull", method="quadrature")
    >>> bc.plots.predictive(bc.posterior_predictive(fit, 5), Figure().subplots()).get_ylabel()
    'Survival'
    """
    ax, data = axes(ax), replicates.data
    if is_repaired(data):
        for own in replicates.replicates:
            draw_mean_cumulative(ax, own, color=COLOURS[0], alpha=0.25, lw=0.8, label=f"{replicates.source} replicates")
        draw_mean_cumulative(ax, data, color=DATA_COLOUR, lw=1.2, label="data")
        ax.set_ylim(0, 2 * np.max(ax.lines[-1].get_ydata()) or 1)
        return finish(ax, "Age", "Failures per system", "upper left")
    observed = nonparametric(data)
    times = np.linspace(0, 1.25 * observed.until, 400)
    if len(observed.time) and observed.until > 20 * np.median(observed.time):  # else all would crowd against 0
        times = np.geomspace(observed.time[0] / 2, times[-1], 400)
        log_axis(ax, "x")
        ax.set_xlim(times[0], times[-1])
    for replicate in replicates.replicates:
        survival = nonparametric(replicate).at(times)
        ax.plot(times, survival, color=COLOURS[0], alpha=0.25, linewidth=0.8, label=f"{replicates.source} replicates")
    draw_nonparametric(ax, data, label="data")
    return finish(ax, "Time", "Survival", "lower left")
