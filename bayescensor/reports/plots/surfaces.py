"""The likelihood's contours, and the paths that iterative methods take across them."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from bayescensor.data.lifetimes import same_data
from bayescensor.errors import InputError, UnsuitableMethodError, require_known
from bayescensor.estimators.maxima.point_estimate import PointEstimate
from bayescensor.estimators.methods import mle_beside
from bayescensor.estimators.posteriors.posterior import Posterior
from bayescensor.families.catalogue import family_title
from bayescensor.fits.fit import Fit, fits_in
from bayescensor.model.likelihood import Likelihood
from bayescensor.numerics import newton
from bayescensor.numerics.taylor import Floats
from bayescensor.reports.plots.drawing.groups import Fits, labelled
from bayescensor.reports.plots.drawing.style import axes, colour, colours_used, finish, fitted_line, log_axis, plain

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LEVELS = np.array([0.99, 0.95, 0.8, 0.5])
_DEPTH = 6.0  # how far the log-likelihood is followed down; the outermost contour is at 4.6
_FARTHEST = 9.0  # on the working scale, for a region that never closes
_MOST_ROWS = 3000  # past this a likelihood is slow to map, and all but quadratic
_MARKERS = "o+xs^Dv"


@dataclass(frozen=True, eq=False)
class _Surface:
    """The log-likelihood near a point, less its value there."""

    likelihood: Likelihood
    point: Floats
    covariance: Floats
    peaked: bool

    @classmethod
    def of(cls, fit: Fit) -> _Surface:
        answer = fit.answer
        peak = mle_beside(answer)
        if not peak.refusals:
            return cls(answer.likelihood, peak.point[0], peak.covariance[0], True)
        if not isinstance(answer, Posterior):
            raise peak.refusals[0]
        covariance = np.cov(answer.nodes.working.T, aweights=answer.nodes.weights, ddof=0)
        return cls(answer.likelihood, fit.answer.centre()[0], np.atleast_2d(covariance), False)

    @property
    def quadratic(self) -> bool:
        rows = self.likelihood.rows.size
        smooth = self.peaked and not self.likelihood.model.has_corner
        return smooth and min(rows, self.likelihood.rows.failures[0]) > _MOST_ROWS

    def profile(self, held: list[int], values: Floats, start: Floats | None = None) -> tuple[Floats, Floats]:
        """The best points with these values of the held parameters, and the height at each."""
        shift, block = values - self.point[held], self.covariance[np.ix_(held, held)]
        weights = np.linalg.solve(block, shift.T).T
        points = self.point + weights @ self.covariance[held] if start is None else start.copy()
        points[:, held] = values
        if self.quadratic:
            return points, -np.vecdot(shift, weights) / 2
        model = self.likelihood.model
        free = [i for i in range(len(self.point)) if i not in held and not (model.has_corner and i == model.threshold)]
        if free and (self.peaked or len(held) == 2):
            objective = newton.holding(self.likelihood.objective, points, free)
            points[:, free] = newton.maximize(objective, points[:, free], tolerance=1e-5, max_iterations=40).point
        return points, self.likelihood.evaluate(points).value - self.likelihood.evaluate(self.point[None]).value[0]

    def span(self, index: int, count: int) -> Floats:
        """Values of one parameter that cover its likely range, closest together near the point."""
        sd = np.sqrt(self.covariance[index, index])
        far = _FARTHEST if self.likelihood.model.free[index].positive else np.inf
        reach = np.minimum(sd * np.array([2, 2.5, 3, 3.5, 4, 5, 6, 8, 12, 20] if self.peaked else [3]), far)
        heights = self.profile([index], self.point[index] + np.append(-reach, reach)[:, None])[1].reshape(2, -1)
        low, high = (reach[min(np.sum(np.minimum.accumulate(side) > -_DEPTH), len(reach) - 1)] for side in heights)
        return self.point[index] + np.concatenate([-low * _spaced(count)[:0:-1], high * _spaced(count)])

    def grid(self, pair: list[int]) -> tuple[Floats, Floats, Floats]:
        """Columns along the first parameter, each centred on the ridge, which may be narrow and curved."""
        (first, second), count = pair, 31 if len(self.point) == 2 else 16
        x = self.span(first, count)
        ridge = self.profile([first], x[:, None])[0]
        if self.peaked and self.likelihood.model.threshold is None:
            width = np.linalg.inv(self.covariance[np.ix_(pair, pair)])[1, 1] ** -0.5
            reach = np.minimum(width * 2.0 ** np.arange(0.5, 6), max(_FARTHEST, 30 * width))
            rows = np.repeat(ridge, 12, axis=0)
            tried = rows[:, pair] + np.outer(np.tile(np.append(-reach, reach), len(x)), [0, 1])
            inside = np.logical_and.accumulate(self.profile(pair, tried, rows)[1].reshape(-1, 2, 6) > -_DEPTH, axis=2)
            low, high = (_envelope(side)[:, None] for side in reach[np.minimum(inside.sum(axis=2), 5)].T)
            y = ridge[:, second, None] + np.hstack([-low * _spaced(count)[:0:-1], high * _spaced(count)])
        else:
            y = np.tile(self.span(second, count), (len(x), 1))
        x = np.broadcast_to(x[:, None], y.shape)
        heights = self.profile(pair, np.column_stack([x.ravel(), y.ravel()]), np.repeat(ridge, y.shape[1], axis=0))[1]
        return x, y, np.maximum(heights - (0 if self.peaked else heights.max()), -1e3).reshape(y.shape)


def _envelope(values: Floats) -> Floats:
    """A smooth sequence that is nowhere below the values. A jump in the grid would put a kink in the contours."""
    place = np.linspace(0, 4, len(values))
    return (values * np.exp(-((place[:, None] - place) ** 2))).max(axis=1)


def _spaced(count: int) -> Floats:
    return np.sinh(np.linspace(0, 1.5, count)) / np.sinh(1.5)


def contours(fits: Fits, ax: Axes | None = None, parameters: Sequence[str] | None = None) -> Axes:
    """Likelihood-ratio confidence regions for two parameters, with each fit's estimate marked.

    `parameters` are by default the first two, and the others are maximised out. For one parameter the plot is its
    relative likelihood. Fits to different data each get their own contours.

    Examples
    --------
    >>> import bayescensor as bc
    >>> from matplotlib.figure import Figure
    >>> bc.plots.contours(bc.fit(bc.datasets.load("myeloma"), "weibull", "mle"), Figure().subplots()).get_ylabel()
    'scale'
    """
    return _draw(_of_one_family(fits), ax, parameters, with_paths=False)


def paths(fits: Fits, ax: Axes | None = None, parameters: Sequence[str] | None = None) -> Axes:
    """The iterations of Newton-Raphson, EM or stochastic EM across the `contours`, from a hollow square at the start.

    For one parameter the plot is its value at each iteration. Fits by other methods are passed over.

    Examples
    --------
    >>> import bayescensor as bc
    >>> from matplotlib.figure import Figure
    >>> both = bc.compare(bc.datasets.load("insulating_fluid"), "weibull", methods=["mle", "em"])
    >>> bc.plots.paths(both, Figure().subplots()).get_legend_handles_labels()[1]
    ['MLE', 'EM']
    """
    if not (walked := [(label, fit) for label, fit in _of_one_family(fits) if _path(fit) is not None]):
        raise UnsuitableMethodError(
            "None of these fits keeps its iterations.", remedy='Use "mle", "em" or "stochastic_em".'
        )
    return _draw(walked, ax, parameters, with_paths=True)


def _of_one_family(fits: Fits) -> list[tuple[str, Fit]]:
    """A likelihood is one family's, so an average gives its heaviest."""
    named = []
    for label, result in labelled(fits):
        leading, *others = fits_in(result)
        named.append((family_title(leading.family) if others else label, leading))
    return named


def _path(fit: Fit) -> Floats | None:
    return fit.answer.path if isinstance(fit.answer, PointEstimate) else None


def _estimate(fit: Fit) -> Floats:
    stated = np.array([fit.answer.model.to_working(fit.estimates)])
    return stated if np.isfinite(stated).all() else fit.answer.centre()


def _chosen(named: list[tuple[str, Fit]], parameters: Sequence[str] | None) -> list[int]:
    if len({(fit.family, fit.answer.model.names) for _, fit in named}) > 1:
        raise InputError("These fits have different families or parameters. Plot one family at a time.")
    known = named[0][1].answer.model.names
    names = list(known[:2] if parameters is None else [parameters] if isinstance(parameters, str) else parameters)
    require_known("free parameter", names, known)
    if not 1 <= len(set(names)) == len(names) <= 2:
        raise InputError(f"parameters is {parameters!r}. Name one parameter, or two different ones.")
    return [known.index(name) for name in names]


@np.errstate(all="ignore")
def _draw(named: list[tuple[str, Fit]], ax: Axes | None, parameters: Sequence[str] | None, with_paths: bool) -> Axes:
    chosen, model = _chosen(named, parameters), named[0][1].answer.model
    ax, against_iteration = axes(ax), with_paths and len(chosen) == 1
    used, alone = colours_used(ax), all(same_data(fit.data, named[0][1].data) for _, fit in named)
    for index, (label, fit) in enumerate(named):
        shade, free = colour(used + index), fit.answer.model.free
        if not against_iteration and not any(same_data(fit.data, other.data) for _, other in named[:index]):
            _draw_surface(ax, _Surface.of(fit), chosen, "0.45" if alone and not used else shade)
        points = path if with_paths and (path := _path(fit)) is not None else _estimate(fit)
        values = [free[i].natural(points[:, i]) for i in chosen]
        if len(chosen) == 1 and not with_paths:
            fitted_line(ax, np.repeat(values[0], 2), [0, 1], color=shade, ls="--", lw=1, label=label)
            continue
        x, y = (np.arange(len(points)), values[0]) if against_iteration else values
        size, marker = 4 if with_paths else 8, _MARKERS[index % len(_MARKERS)]
        fitted_line(ax, x, y, color=shade, marker=marker, ms=size, mfc="none", lw=float(with_paths), label=label)
        if with_paths:
            ax.plot(x[0], y[0], "s", color=shade, mfc="none", ms=9)
    names = [plain(model.names[i]) + (" (average unit)" if model.names[i] in model.centred else "") for i in chosen]
    for which, index in zip("y" if against_iteration else "xy", chosen, strict=False):
        low, high = getattr(ax.dataLim, f"interval{which}")
        if model.free[index].positive and high > 8 * low:
            log_axis(ax, which)
    ax.use_sticky_edges = False
    ax.autoscale_view()
    if against_iteration:
        ax.locator_params(axis="x", integer=True)
        return finish(ax, "Iteration", names[0])
    return finish(ax, names[0], names[1] if len(names) > 1 else "Relative likelihood")


def _draw_surface(ax: Axes, surface: _Surface, chosen: list[int], shade: str) -> None:
    free = surface.likelihood.model.free
    if not surface.peaked or surface.quadratic:
        note = "Quadratic approximation" if surface.peaked else "No maximum: relative to the highest point shown"
        ax.set_title(note, loc="right", fontsize="small")
    if len(chosen) == 1:
        x = surface.span(chosen[0], 60)
        heights = surface.profile(chosen, x[:, None])[1]
        ax.plot(free[chosen[0]].natural(x), np.exp(heights - heights.max()), color=shade)
        return
    x, y, heights = surface.grid(chosen)
    levels = np.log(1 - _LEVELS)  # minus half the chi-square quantile, on 2 degrees of freedom

    def natural(points: Floats) -> Floats:
        return np.column_stack([free[index].natural(own) for index, own in zip(chosen, points.T, strict=True)])

    regular = surface.peaked and not surface.likelihood.model.has_corner
    texts = [f"{p:.0%}" if regular else f"{1 - p:.2g}×" for p in _LEVELS]  # else they are not confidence regions
    if not surface.peaked:
        ax.update_datalim(natural(np.array([(x.min(), y.min()), (x.max(), y.max())])))
    for level, text, line in zip(levels, texts, map(natural, _lines(x, y, heights, levels)), strict=True):
        if len(line):
            ax.plot(*line.T, color=shade, lw=1.3 if level == levels[1] else 0.7, zorder=1)
            place = line[np.nanargmax(line[:, 1] if regular else -line[:, 1])]
            ax.annotate(text, place, ha="center", va="bottom", fontsize="x-small", color=shade)


def _lines(x: Floats, y: Floats, heights: Floats, levels: Floats) -> list[Floats]:
    """Each contour as one line with gaps. Unlike the axes' own contours, lines leave the limits to what is drawn."""
    from contourpy import contour_generator

    # The root of the depth is nearly linear, so that interpolating in it is accurate on a coarse grid.
    generator = contour_generator(x, y, np.sqrt(np.maximum(-heights, 0)), line_type="ChunkCombinedNan")
    found: list[Floats | None] = [generator.lines(np.sqrt(-level))[0][0] for level in levels]  # type: ignore[misc]
    return [np.zeros((0, 2)) if line is None else line for line in found]
