"""The tables that only a report has: the data, the engineer's questions, sensitivity and sampling."""

import numpy as np

from bayescensor.comparison.compare import Comparison
from bayescensor.data.kinds import last_seen
from bayescensor.data.lifetimes import Lifetimes
from bayescensor.estimators.posteriors.posterior import Posterior
from bayescensor.fits.fit import Fit
from bayescensor.model.losses import Absolute, Squared
from bayescensor.model.pymc import compat
from bayescensor.model.quantities import AccelerationFactor, Hazard, MeanLife, Quantile, Quantity, Survival
from bayescensor.reports.plots.groups import reference
from bayescensor.reports.text.tables import Table, number
from bayescensor.summaries.estimates import point_estimate
from bayescensor.summaries.intervals import IntervalRequest, intervals

_MOST_ROWS, _MOST_CONDITIONS = 60, 6
_KINDS = {
    "exact": "failed at a known time",
    "interval": "failed within an interval",
    "left": "failed before a first check",
    "right": "still working when last seen",
}
_NOTES = {"extrapolation": "extrapolated", "tail_dominated": "use the median", "no_expectation": "no mean"}


def censoring(data: Lifetimes) -> Table:
    rows, kinds = [], data.kinds()
    for kind in (kind for kind in _KINDS if kinds[kind].any()):
        units, chosen = int(data.counts[kinds[kind]].sum()), kinds[kind]
        span = data.lower[chosen].min(), (data.lower if kind == "right" else data.upper)[chosen].max()
        rows.append((_KINDS[kind], f"{units:,}", f"{units / data.units:.1%}", *(f"{x:.6g}" for x in span)))
    return Table(("units that", "number", "share", "from", "to"), rows)


def first_rows(data: Lifetimes) -> Table:
    columns = {"lower": data.lower, "upper": data.upper, "count": data.counts}
    shown = [*columns.items(), *([] if data.entry is None else [("entry", data.entry)]), *data.covariates.items()]
    cells = [
        [x if isinstance(x, str) else f"{x:.10g}".replace("inf", "∞") for x in column[:_MOST_ROWS].tolist()]
        for _, column in shown
    ]
    return Table([name for name, _ in shown], list(zip(*cells, strict=True)), left=())


def _usual_questions(comparison: Comparison, fit: Fit) -> list[Quantity]:
    regression, data = fit.answer.model.regression, fit.data
    if regression is None:
        last = last_seen(data).max()
        times = [float(f"{last * share:.1g}") for share in (0.25, 1.0)]
        return [*map(Quantile, (0.01, 0.1, 0.5)), MeanLife(), *map(Survival, times), *map(Hazard, times)]
    asked = [quantity.at for quantity in comparison.quantities if quantity.at]
    first = np.unique(regression.design.matrix, axis=0, return_index=True)[1][: _MOST_CONDITIONS + 1]
    tested = [{name: column[row].item() for name, column in regression.design.columns.items()} for row in first]
    conditions = asked + (tested if len(tested) <= _MOST_CONDITIONS else [reference(regression)])
    lives: list[Quantity] = [Quantile(p, at=at) for at in conditions for p in (0.1, 0.5)]
    return lives + [AccelerationFactor(conditions[0], other) for other in conditions[1:] if other != conditions[0]]


def questions(comparison: Comparison, fit: Fit) -> Table:
    """What the user asked, then what engineers usually ask."""
    wanted = list({str(q): q for q in [*comparison.quantities, *_usual_questions(comparison, fit)]}.values())
    level, full = comparison.request.level, isinstance(fit.answer, Posterior)
    both, one = (intervals(fit.answer, wanted, IntervalRequest(level, side=side))[0] for side in ("both", "lower"))
    rows = []
    for quantity, pair, (bound, _) in zip(wanted, both, one, strict=True):
        estimate, found = point_estimate(fit.answer, quantity, Squared())
        median = [point_estimate(fit.answer, quantity, Absolute())[0]] if full else []
        notes = dict.fromkeys(_NOTES.get(diagnostic.code, diagnostic.code.replace("_", " ")) for diagnostic in found)
        digits = 4 + int(isinstance(quantity, Survival) and 0.99 < estimate < 1 and min(-np.log10(1 - estimate) - 1, 8))
        low, high, *values = (number(x, digits) for x in (*pair, estimate, *median))
        rows.append((str(quantity), *values, f"{low} to {high}", number(bound, digits), ", ".join(notes)))
    percent = f"{100 * level:g}%"
    header = ("", *(("mean", "median") if full else ("estimate",)), f"{percent} interval", f"{percent} lower bound", "")
    return Table(header, rows, left=(0, len(header) - 1))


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
        found = compat.convergence(answer.by_chain(answer.nodes.working[:, index]))
        sizes = (f"{found[kind]:,.0f}" for kind in ("ess_bulk", "ess_tail"))
        rows.append((name, f"{found['r_hat']:.3f}", *sizes, number(errors[name], 2)))
    return Table(("parameter", "R-hat", "bulk ESS", "tail ESS", "MCSE of the mean"), rows)
