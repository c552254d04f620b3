"""The batches side by side."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from bayescensor.arguments import by_name
from bayescensor.data.validation import mode_name
from bayescensor.errors import InputError
from bayescensor.estimators.posteriors.whole import WholePosterior
from bayescensor.fits.result import Result
from bayescensor.machine.quiet import quiet
from bayescensor.model.quantities.life import Quantile, in_words
from bayescensor.model.regression.conditions import Condition
from bayescensor.reports.plots.drawing.style import axes, colour, finish, log_axis, plain
from bayescensor.summaries.questions import answer_of

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.axes import Axes

_MOST_NAMED, _MOST_SHOWN = 40, 400


def batches(
    result: Result,
    ax: Axes | None = None,
    *,
    at: Condition | None = None,
    p: float = 0.1,
    level: float = 0.95,
) -> Axes:
    """Each batch's life with its interval, the shortest first, over the interval for a new batch.

    Parameters
    ----------
    at
        The other covariates; by default, typical values.
    p
        The fraction failed: 0.1 shows the B10 life.

    Examples
    --------
    >>> import bayescensor as bc
    >>> from matplotlib.figure import Figure
    >>> data = bc.Lifetimes.complete([1, 2, 3, 5, 8, 9, 20, 30, 35], covariates={"lot": list("aaabbbccc")})
    >>> fit = bc.fit(data, "weibull", "mle", formula="(1|lot)")
    >>> bc.plots.batches(fit, Figure().subplots()).get_xlabel()
    'lot'
    """
    lives = batch_lives(result, at, p, level)
    ax = axes(ax)
    new, seen = lives.iloc[-1], lives.iloc[:-1].sort_values("estimate", kind="stable")
    places = np.unique(np.linspace(0, len(seen) - 1, min(len(seen), _MOST_SHOWN)).round().astype(int))
    shown, column = seen.iloc[places], plain(lives.index.name)
    ax.axhspan(
        max(new["lower"], 1e-300), min(new["upper"], 1e300), color=colour(1), alpha=0.12, lw=0, label=f"a new {column}"
    )
    ax.axhline(new["estimate"], color=colour(1), lw=1)
    few = len(seen) <= _MOST_NAMED
    ax.vlines(places, shown["lower"], shown["upper"], colour(0), lw=1.5 if few else 0.5, alpha=1 if few else 0.4)
    ax.plot(
        places,
        shown["estimate"],
        "o",
        color=colour(0),
        ms=4 if few else 1.5,
        label=f"each, with its {100 * level:g}% interval",
    )
    if few:
        labels = [plain(label) for label in shown.index]
        ax.set_xticks(places, labels, rotation=90 * (sum(map(len, labels)) > 50), fontsize="small")
    log_axis(ax, "y")
    condition = lives.attrs["condition"]
    return finish(
        ax, column if few else f"{column}, in order of life", plain(in_words(Quantile(p, at=condition))), "upper left"
    )


def batch_lives(fit: Result, at: Condition | None, p: float, level: float) -> pd.DataFrame:
    """A row for each batch, and a last for a new one. A posterior's estimates are medians."""
    import pandas as pd

    answer = answer_of(fit)
    regression, effect = answer.model.regression, answer.model.effect
    if regression is None or effect is None:
        raise InputError('This fit has no batches. Give it a random intercept, as in formula="(1|batch)".')
    column, labels = effect.column, effect.labels.tolist()
    condition = {name: x for name, x in (regression.tested.typical() | (by_name(at) or {})).items() if name != column}
    answer.model.terms_at(condition)  # refuses a bad one
    frame = pd.DataFrame({column: pd.Series([*labels, None], dtype=object), **condition})
    with quiet():  # what would be said of these lives has been said of the fit
        lives = fit.quantile(p, level, at=frame, loss="absolute" if isinstance(answer, WholePosterior) else None)
    lives.attrs["condition"] = condition
    return lives.set_axis([*map(mode_name, labels), "a new one"]).rename_axis(column)
