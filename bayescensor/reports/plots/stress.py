"""Life against a covariate."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from bayescensor.arguments import by_name
from bayescensor.errors import InputError, unknown
from bayescensor.estimators.answer import Answer
from bayescensor.model.quantities.life import Quantile
from bayescensor.model.regression.conditions import Condition, Conditions
from bayescensor.model.regression.notation import formula_text
from bayescensor.model.regression.terms import Regression
from bayescensor.numerics.scales import LOG
from bayescensor.numerics.taylor import Floats
from bayescensor.reports.plots.curves import draw_band
from bayescensor.reports.plots.drawing import fitted
from bayescensor.reports.plots.drawing.groups import Fits, adjusted_to, labelled_answers, moved
from bayescensor.reports.plots.drawing.style import (
    DATA_COLOUR,
    axes,
    colour,
    colours_used,
    finish,
    fitted_line,
    log_axis,
    plain,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_POINTS = 600


def life_stress(
    fits: Fits,
    ax: Axes | None = None,
    covariate: str | None = None,
    *,
    at: Condition | None = None,
    quantiles: Sequence[float] = (0.5, 0.1, 0.9),
    level: float | None = 0.95,
) -> Axes:
    """Lifetimes against a covariate, with each fit's quantiles and a pointwise band for the first.

    Parameters
    ----------
    covariate
        By default the formula's first number, or else its first factor.
    at
        A use condition, to which the lines are extended. The other covariates are held there, or at typical values,
        and the lifetimes are adjusted to match.

    Examples
    --------
    >>> import bayescensor as bc
    >>> from matplotlib.figure import Figure
    >>> fit = bc.fit(bc.datasets.load("insulating_fluid_voltages"), "weibull", "mle", formula="log(voltage)")
    >>> bc.plots.life_stress(fit, Figure().subplots(), at={"voltage": 20}).get_xlabel()
    'voltage'
    """
    at = by_name(at)
    named = labelled_answers(fits)
    first = named[0][1]
    wanted = [Quantile(p) for p in np.ravel(quantiles).tolist()]
    regression = _regression(first)
    tested = regression.tested
    name = covariate or min(tested.of_rows, key=lambda column: column in tested.factors)
    if name not in tested.of_rows:
        raise unknown("covariate", name, tested.of_rows)
    condition = tested.typical() if at is None else {**tested.typical(), **at} if isinstance(at, Mapping) else at
    first.model.terms_at(condition)  # refuses a bad one
    ax, column = axes(ax), tested.of_rows[name]
    if name in tested.factors:
        values = np.unique(tested.values[name])
        places = np.searchsorted(values, column)
        x = np.arange(len(values), dtype=float)
        ax.set_xticks(x, [plain(f"{v:g}" if isinstance(v, float) else v) for v in values.tolist()])
        ax.set_xlim(-0.5, len(values) - 0.5)
    else:
        places = column
        spanned = np.append(tested.values[name], float(condition[name]))
        x = values = _range(ax, formula_text(regression.formula), name, spanned)
        if at and name in at:
            ax.axvline(float(at[name]), color="0.6", lw=0.8, label="use condition")
    _draw_data(ax, first, places, _conditions(first, condition, name, column))
    used = colours_used(ax)
    for index, (label, answer) in enumerate(named):
        along = _conditions(answer, condition, name, values)
        for order, quantile in enumerate(wanted):
            band = None if index or order else level
            text = f"{label}: {quantile.label}" if len(named) > 1 else quantile.label
            curve = fitted.curve(answer, along, quantile.of_law, LOG, band)
            _draw_quantile(ax, x, curve, name in tested.factors, order, colour(used + index), text, band)
    log_axis(ax, "y")
    others = adjusted_to(first.model, {key: value for key, value in condition.items() if key != name})
    if first.data.steps:
        others = ", ".join(filter(None, ["constant stress", others]))
    return finish(ax, plain(name), f"Life, adjusted to {others}" if others else "Life")


def _regression(answer: Answer) -> Regression:
    if answer.model.regression is None or not answer.model.regression.designs:
        raise InputError('A life-stress plot needs covariates. Fit with a formula, such as "log(voltage)".')
    return answer.model.regression


def _range(ax: Axes, formula: str, name: str, column: Floats) -> Floats:
    """Where to draw the lines: on a log axis if that makes them straight."""
    if any(f"{log}({name})" in formula.replace("`", "") for log in ("log", "log10", "log2")):
        log_axis(ax, "x")
        return np.geomspace(column.min(), column.max(), 60)
    return np.linspace(column.min(), column.max(), 60)


def _conditions(answer: Answer, condition: Condition, name: str, values: NDArray[Any]) -> Conditions:
    """These values of one covariate, with the others held at the condition."""
    held = {key: np.full(len(values), x) for key, x in (_regression(answer).tested.typical() | dict(condition)).items()}
    return Conditions({**held, name: values}, len(values))


def _draw_data(ax: Axes, answer: Answer, places: NDArray[Any], conditions: Conditions) -> None:
    data = moved(answer, answer.model.terms_at(conditions))
    marks = {"exact": ("o", "failed"), "right": ("^", "still working"), "left": ("v", "failed by then")}
    for kind, chosen in data.kinds().items():
        rows = np.flatnonzero(chosen & ((data.lower > 0) | (kind == "left")))
        if len(rows) > _MOST_POINTS:
            rows = np.random.default_rng(0).choice(rows, _MOST_POINTS, replace=False)
        if len(rows) and kind == "interval":
            ax.vlines(
                places[rows], data.lower[rows], data.upper[rows], DATA_COLOUR, lw=2, alpha=0.4, label="failed within"
            )
        elif len(rows):
            times, (marker, label) = (data.upper if kind == "left" else data.lower)[rows], marks[kind]
            face = DATA_COLOUR if kind == "exact" else "none"
            ax.plot(places[rows], times, marker, color=DATA_COLOUR, mfc=face, ms=3.5, alpha=0.6, label=label)


def _draw_quantile(
    ax: Axes, x: Floats, curve: fitted.Curve, factor: bool, order: int, shade: str, label: str, level: float | None
) -> None:
    if factor:  # a short stretch of line at each level
        x = (x[:, None] + [-0.25, 0.25, np.nan]).ravel()
        curve = fitted.Curve(*(np.repeat(values, 3) for values in curve))
    dashes = ("-", "--", ":", "-.")[order % 4]
    fitted_line(ax, x, curve.centre, color=shade, ls=dashes, lw=1.1 if order else 1.6, label=label)
    if level is not None:
        draw_band(ax, x, curve, shade, level)
