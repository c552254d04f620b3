"""The tables that only a report has: the data, the engineer's questions, sensitivity and sampling."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from bayescensor.comparison.compare import Comparison
from bayescensor.data.kinds import last_seen
from bayescensor.data.lifetimes import Lifetimes, further_columns, is_repaired, running_rows
from bayescensor.data.modes import failures_by_mode, mode_names
from bayescensor.diagnostics import codes_of
from bayescensor.estimators.answer import Answer
from bayescensor.fits.fit import Fit
from bayescensor.model.losses import Squared
from bayescensor.model.quantities.base import Quantity, describe_condition
from bayescensor.model.quantities.contrasts import AccelerationFactor
from bayescensor.model.quantities.life import Hazard, Incidence, MeanLife, Quantile, Survival, in_words
from bayescensor.model.quantities.systems import ExpectedFailures, TimeBetweenFailures
from bayescensor.numerics.chains import convergence
from bayescensor.quoting import number
from bayescensor.reports.text.conclusion import digits_for, notes_on, span_text
from bayescensor.reports.text.tables import Table
from bayescensor.summaries.estimates import HEAVY_TAIL, point_estimate
from bayescensor.summaries.headline import age_now, headline_conditions, headline_rows
from bayescensor.summaries.questions import answer_of

_MOST_ROWS, _MOST_CONDITIONS = 60, 6
_KINDS = {
    "exact": "failed at a known time",
    "interval": "failed within an interval",
    "left": "failed before a first check",
    "right": "still working when last seen",
}


def censoring(data: Lifetimes) -> Table:
    if is_repaired(data):
        ages = data.lower[running_rows(data)]
        cells = (f"{data.units:,}", f"{data.failures:,}", f"{ages.min():.6g}", f"{ages.max():.6g}")
        return Table(("systems", "failures", "least age when last seen", "greatest"), [cells], left=())
    rows, kinds = [], data.kinds() | {"right": running_rows(data)}
    for kind in (kind for kind in _KINDS if kinds[kind].any()):
        units, chosen = data.counts[kinds[kind]].sum(), kinds[kind]
        span = data.lower[chosen].min(), (data.lower if kind == "right" else data.upper)[chosen].max()
        rows.append(
            (
                _KINDS[kind],
                f"{round(units, 2):,.16g}",
                f"{units / (data.units if data.histories else data.counts.sum()):.1%}",
                *(f"{x:.6g}" for x in span),
            )
        )
    return Table(("units that", "number", "share", "from", "to"), rows)


def first_rows(data: Lifetimes) -> Table:
    columns = {"lower": data.lower, "upper": data.upper, "count": data.counts, **further_columns(data)}
    shown = [*columns.items(), *data.covariates.items()]
    cells = [
        [x if isinstance(x, str) else f"{x:.10g}".replace("inf", "∞") for x in column[:_MOST_ROWS].tolist()]
        for _, column in shown
    ]
    return Table([name for name, _ in shown], list(zip(*cells, strict=True)), left=())


def modes(comparison: Comparison, fit: Fit) -> Table | None:
    """The failures of each mode. For competing risks, also what each would do alone, and the gain from its removal."""
    counts, fitted = failures_by_mode(fit.data), fit.answer.model.family.modes
    if not (fitted or mode_names(fit.data)):
        return None
    at = headline_conditions(fit.answer.model, comparison.quantities)[0]
    last = float(f"{last_seen(fit.data).max():.2g}")
    rows = []
    for mode in dict.fromkeys([*fitted, *counts]):
        cells = ["", "", ""]
        if mode in fitted:
            wanted = [Incidence(last, mode, at=at), Quantile(0.1, at=at, mode=mode), Quantile(0.1, at=at, without=mode)]
            if fit.answer.model.repair:
                wanted[0] = ExpectedFailures(last, at=at, mode=mode)
            request = comparison.request
            found = headline_rows(answer_of(comparison), wanted, request)
            cells = [f"{number(row.estimate, 3)} ({span_text(row, request.side)})" for row in found]
        rows.append((mode or "unknown", f"{counts.get(mode, 0):,.10g}", *cells))
    header = (
        f"mode, at {describe_condition(at)}" if at and fitted else "mode",
        "failures",
        f"failures expected of it alone by {last:,.10g}"
        if fit.answer.model.repair
        else f"share failed by it at {last:,.10g}",
        "B10 life if it acted alone",
        "B10 life without it",
    )
    return Table(header, rows).without_empty_columns()


def _usual_questions(comparison: Comparison, fit: Fit) -> list[Quantity]:
    regression = fit.answer.model.regression
    if fit.answer.model.repair:
        now, at = age_now(fit.data), headline_conditions(fit.answer.model, comparison.quantities)[0]
        ages = [float(f"{now * share:.2g}") for share in (0.25, 0.5)] + [now]
        return [ask(age, at=at) for ask in (ExpectedFailures, TimeBetweenFailures) for age in ages]
    if regression is None:
        times = [float(f"{last_seen(fit.data).max() * share:.1g}") for share in (0.25, 1.0)]
        return [*map(Quantile, (0.01, 0.1, 0.5)), MeanLife(), *map(Survival, times), *map(Hazard, times)]
    conditions = [
        x.at for x in comparison.quantities if isinstance(x.at, Mapping) and x.at and not x.over
    ] + regression.conditions(_MOST_CONDITIONS)
    lives: list[Quantity] = [Quantile(p, at=at) for at in conditions for p in (0.1, 0.5)]
    use, *others = ({name: x for name, x in at.items() if name in regression.tested.values} for at in conditions)
    modes = [None] if regression.stretches_all else fit.answer.model.family.modes
    by_pace = all(predictor.stretches for predictor in regression.predictors)
    return lives + [AccelerationFactor(use, x, mode) for x in others if x != use and by_pace for mode in modes]


def questions(comparison: Comparison, fit: Fit) -> Table:
    """What the user asked, then what engineers usually ask. They are answered as the opening's questions are."""
    answer, request = answer_of(comparison), comparison.request
    wanted = list({str(x): x for x in [*comparison.quantities, *_usual_questions(comparison, fit)]}.values())
    both = headline_rows(answer, wanted, replace(request, side="both"))
    one_sided = replace(request, side="lower", kind=None if request.kind == "hdi" else request.kind)
    with_means = answer.priors and isinstance(answer.usual_loss, Squared)

    rows = []
    for row, bound in zip(both, headline_rows(answer, wanted, one_sided), strict=True):
        shown = partial(number, digits=digits_for(row.quantity, row.estimate))
        mean = shown(_steady_mean(answer, row.quantity)) if with_means else ""
        label = in_words(row.quantity, fit.data.time_unit)
        rows.append((label, shown(row.estimate), span_text(row), shown(bound.lower), mean, notes_on(row.diagnostics)))
    percent = f"{100 * request.level:g}%"
    header = (
        "",
        "median" if answer.priors else "estimate",
        f"{percent} interval",
        f"{percent} lower bound",
        "mean",
        "",
    )
    return Table(header, rows, left=(0, 5)).without_empty_columns()


def _steady_mean(answer: Answer, quantity: Quantity) -> float:
    """NaN if it does not exist, or the far tail sets it."""
    value, found = point_estimate(answer, quantity, Squared())
    return np.nan if codes_of(found) & HEAVY_TAIL else value


def sensitivity(fit: Fit) -> Table:
    rows = [
        (
            str(row.Index),
            f"{np.clip(row.prior_share, 0, 1):.0%}",
            f"{row.prior_shift:+.2f} sd",
            "the prior" if row.prior_drives else "the data",
        )
        for row in fit.sensitivity().itertuples()
    ]
    return Table(("parameter", "prior's share of precision", "prior's pull", "driven by"), rows, left=(0, 3))


def sampling(fit: Fit) -> Table:
    answer, errors, rows = fit.posterior("Convergence"), fit.monte_carlo_error, []
    for index, name in enumerate(answer.model.names):
        found = convergence(answer.by_chain(answer.nodes.working[:, index]))
        sizes = (f"{found[kind]:,.0f}" for kind in ("ess_bulk", "ess_tail"))
        rows.append((name, f"{found['r_hat']:.3f}", *sizes, number(errors[name], 2)))
    return Table(("parameter", "R-hat", "bulk ESS", "tail ESS", "MCSE of the mean"), rows)
