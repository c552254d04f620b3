"""The figures of a report, each as a data URI with its caption."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from bayescensor.checks.predictive import posterior_predictive, prior_predictive
from bayescensor.comparison.compare import Comparison
from bayescensor.data.histories import tally_rows
from bayescensor.data.lifetimes import is_weighted
from bayescensor.data.modes import mode_names
from bayescensor.estimators.posteriors.posterior import Posterior
from bayescensor.families.catalogue import family_title
from bayescensor.fits.fit import Fit
from bayescensor.model.regression.conditions import Condition
from bayescensor.plans.replication import cells
from bayescensor.reports import plots
from bayescensor.reports.plots.chains import draw_ranks, draw_trace
from bayescensor.reports.plots.drawing.embedding import Picture, picture

_MOST_PANELS = 8
_REPLICATED_ROWS = 400_000  # in all the replicates of one predictive check


def posteriors(comparison: Comparison) -> list[Picture]:
    if comparison.best is None or not isinstance(comparison.best.answer, Posterior):
        return []
    names = comparison.best.answer.model.names[:_MOST_PANELS]
    drawings = [partial(plots.posterior, comparison, name) for name in names]
    caption = "Posterior densities, with the prior and each method's estimate. A weak prior lies along the axis."
    return [picture(caption, drawings, height=2.9)]


def survival(fit: Fit, level: float) -> list[Picture]:
    if fit.answer.model.repair:
        return []
    band = f"{100 * level:g}% {'credible' if fit.priors else 'confidence'} band"
    caption = f"The {family_title(fit.family)} survival curve with its pointwise {band}, over the data's own estimate."
    caption += " Ticks mark censored units."
    return [picture(caption, [partial(plots.survival, fit, level=level)], height=3.8)]


def hazards(fit: Fit, use: Condition | None) -> list[Picture]:
    """For a flexible hazard: its shape, and any ratio that changes with age."""
    model = fit.answer.model
    if not model.vectors:
        return []
    caption = "The flexible hazard with its pointwise band, over the data's own rate."
    found = [] if model.repair else [picture(caption, [partial(plots.hazard, fit, at=use)], height=3.4)]
    if model.regression and not all(model.free[index].positive for index in model.smoothed):
        caption = "Hazard ratios by age, with their pointwise bands. Under proportional hazards each would be level."
        found.append(picture(caption, [partial(plots.hazard_ratio, fit)], height=3.4))
    return found


def modes(fit: Fit, level: float) -> list[Picture]:
    if not mode_names(fit.data) or fit.answer.model.repair:
        return []
    caption = "The share of units that has failed by each mode, by the Aalen-Johansen estimate."
    if fit.answer.model.family.modes and not (fit.formula and fit.data.covariates):
        caption += " Dashed lines and bands are the fit."
    return [picture(caption, [partial(plots.incidence, fit, level=level)], height=3.6)]


def fit_checks(fit: Fit, use: Condition | None) -> list[Picture]:
    diagonals = [partial(plots.qq, fit), partial(plots.pp, fit)]
    if fit.answer.model.repair:
        of_what = "first failures" if tally_rows(fit.data).any() else "gaps, each as the life of a new system"
        return [picture(f"Q-Q and P-P plots of the {of_what}: a good fit follows the diagonal.", diagonals)]
    if not (regression := fit.answer.model.regression) or not regression.designs:
        second, caption = partial(plots.hazard, fit), "The fitted hazard, over the data's own rate."
    else:
        second, caption = partial(plots.life_stress, fit, at=use), "Life against stress."
        if fit.data.steps:
            caption += " Each unit stands at its last step, with the life that its exposure equals there."
    drawn_already = fit.answer.model.vectors and not (regression and regression.designs)
    return [
        *([] if drawn_already else [picture(caption, [second], height=3.4)]),
        picture(
            f"Q-Q and P-P plots{' of the residuals' * bool(regression)}: a good fit follows the diagonal.", diagonals
        ),
    ]


def predictive_checks(fit: Fit, seed: int) -> list[Picture]:
    count = 0 if is_weighted(fit.data) else min(_REPLICATED_ROWS // cells(fit.data), 30)
    if not isinstance(fit.answer, Posterior) or not count:
        return []

    def draw(source: Callable[..., Any], ax: Any) -> None:
        plots.predictive(source(fit, count, seed), ax)

    caption = "The same test run again from the prior (left) and the posterior (right). The data should lie among them."
    caption += " A weak prior mostly gives extreme tests." if fit.defaulted else ""
    return [picture(caption, [partial(draw, prior_predictive), partial(draw, posterior_predictive)])]


@np.errstate(all="ignore")
def chains(fit: Fit) -> list[Picture]:
    answer = fit.posterior("A trace plot")
    assert answer.statistics is not None
    model, working = answer.model, answer.by_chain(answer.nodes.working)
    named = {
        parameter.name + (" (average unit)" if parameter.name in model.centred else ""): parameter.natural(
            working[..., index]
        )
        for index, parameter in enumerate(model.free[:_MOST_PANELS])
    }
    diverging = answer.statistics.get("diverging", np.zeros((1, 1), dtype=bool))
    traces = [partial(draw_trace, name, draws, diverging) for name, draws in named.items()]
    ranks = [partial(draw_ranks, name, draws) for name, draws in named.items()]
    return [
        picture("Trace plots. The chains should overlap, and none should drift.", traces, height=2.0, dense=True),
        picture("Rank plots. Each chain should hold its even share of every rank.", ranks, height=2.3),
    ]
