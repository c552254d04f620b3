"""Fits, comparisons and predictions, as tables for a terminal, a notebook or a report."""

from collections.abc import Sequence

import numpy as np

from bayescensor.checks.common_shape import ShapeCheck
from bayescensor.comparison.agreement import UNRELIABLE, ComparisonRow
from bayescensor.comparison.compare import Comparison
from bayescensor.diagnostics import Diagnostic, serious
from bayescensor.estimators.methods import APPROXIMATIONS, METHODS, POSTERIORS
from bayescensor.fits.fit import Fit
from bayescensor.model.quantities import as_quantity
from bayescensor.model.specification import Model
from bayescensor.questions.prediction import CountPrediction, Prediction
from bayescensor.questions.stress_strength import StressStrength
from bayescensor.reports.text.tables import Part, Summary, Table, number
from bayescensor.summaries.intervals import IntervalRequest, intervals
from bayescensor.summaries.loo import Loo


def model_title(model: Model) -> str:
    return model.family.name + (f" ~ {model.regression.design.formula}" if model.regression else "")


def prior_table(fit: Fit) -> Table:
    rows = [
        (
            name + " (at the covariates' centre)" * (name in fit.answer.model.centred),
            str(prior),
            "default" if name in fit.defaulted else "given" if prior.proper else "given, improper",
        )
        for name, prior in fit.priors.items()
    ]
    return Table(("parameter", "prior", "source"), rows, left=(0, 1, 2))


def fixed_values(model: Model) -> list[str]:
    return [f"Fixed: {', '.join(f'{name} = {value:g}' for name, value in model.fixed.items())}."] if model.fixed else []


def _bound_titles(request: IntervalRequest) -> tuple[str, str]:
    lower, upper = (f"{100 * tail:.4g}%" for tail in request.tails)
    return (
        f"lower {lower}" if request.side != "upper" else "lower",
        f"upper {upper}" if request.side != "lower" else "upper",
    )


def _distance(row: ComparisonRow, comparison: Comparison) -> str:
    if row.status != "ok":
        return f"no estimate ({row.status.replace('_', ' ')})"
    if row.method in POSTERIORS and comparison.best is comparison.fits[row.method]:
        return "reference" if any(not np.isnan(other.distance_sd) for other in comparison.entries) else ""
    if not np.isnan(row.distance_mcse):
        return f"{row.distance_mcse:+.1f} MCSE"
    flag = "  unreliable" * bool(abs(row.distance_sd) > UNRELIABLE)
    return "" if np.isnan(row.distance_sd) else f"{row.distance_sd:+.2f} sd{flag}"


def comparison_table(comparison: Comparison, entries: Sequence[ComparisonRow]) -> Table:
    rows, previous = [], None
    for row in entries:
        label = row.parameter + ("" if row.loss in (None, "squared") else f", {row.loss}")
        numbers = map(number, (row.estimate, row.se, row.lower, row.upper))
        rows.append(
            ("" if label == previous else label, METHODS[row.method].title, *numbers, _distance(row, comparison))
        )
        previous = label
    header = ("", "method", "estimate", "se or sd", *_bound_titles(comparison.request), "from the posterior")
    shown = 7 if any(row[-1] for row in rows) else 6
    best = [i for i, row in enumerate(entries) if comparison.best and row.method == comparison.best.method]
    return Table(header[:shown], [row[:shown] for row in rows], left=(0, 1, 6), marked=best)


def interval_note(comparison: Comparison) -> str:
    kinds: dict[str, dict[str, None]] = {}
    for row in (row for row in comparison.entries if row.kind):
        approximate = row.method in APPROXIMATIONS
        mixed = len({other.kind for other in comparison.entries if other.method == row.method and other.kind}) > 1
        title = METHODS[row.method].title + f" for {row.parameter}" * mixed
        kinds.setdefault("normal approximation" if approximate else str(row.kind), {})[title] = None
    return "Intervals: " + "; ".join(f"{kind} ({', '.join(methods)})" for kind, methods in kinds.items()) + "."


def _sampling(diagnostics: Sequence[Diagnostic]) -> list[str]:
    found = {d.code: np.nan if d.value is None else d.value for d in diagnostics}
    if "r_hat" not in found:
        return []
    sizes = f"effective draws {found['ess_bulk']:,.0f} (bulk) and {found['ess_tail']:,.0f} (tail)"
    return [f"MCMC: R-hat {found['r_hat']:.3f}, {sizes}, {found['divergences']:.0f} divergences."]


def comparison_parts(comparison: Comparison) -> tuple[str, list[Part]]:
    """Without the warnings, which the command line sends elsewhere."""
    model, fits = comparison.problem.likelihood.model, comparison.fits.values()
    parts: list[Part] = [comparison.verdict, comparison_table(comparison, comparison.entries)]
    notes = [interval_note(comparison)] if fits else []
    notes += [f"Maximum log-likelihood {fit.log_likelihood:.4f}." for fit in fits if METHODS[fit.method].exact_mle][:1]
    notes += [*_sampling(comparison.diagnostics), *fixed_values(model)]
    notes += [f"Seed {comparison.seed}."] * any(fit.seed is not None for fit in fits)
    parts += [" ".join(notes)] if notes else []
    parts += [prior_table(fit) for fit in fits if fit.priors][:1]
    return f"{model_title(model)}: {comparison.data.describe()}", parts


def comparison_summary(comparison: Comparison) -> Summary:
    title, parts = comparison_parts(comparison)
    return title, [*parts, *serious(comparison.diagnostics)]


def fit_summary(fit: Fit) -> Summary:
    model, request = fit.answer.model, IntervalRequest()
    bounds, _ = intervals(fit.answer, [as_quantity(model, name) for name in model.names], request)
    rows = [
        (name, *map(number, (fit.estimates[name], fit.se[name], *pair)))
        for name, pair in zip(model.names, bounds, strict=True)
    ]
    table = Table(("parameter", *(("mean", "sd") if fit.priors else ("estimate", "se")), *_bound_titles(request)), rows)
    notes = [] if fit.priors else [f"Log-likelihood {fit.log_likelihood:.4f}."]
    notes += [*_sampling(fit.diagnostics), *fixed_values(model), *[f"Seed {fit.seed}."] * (fit.seed is not None)]
    parts: list[Part] = [table, " ".join(notes), *([prior_table(fit)] if fit.priors else []), *serious(fit.diagnostics)]
    return f"{model_title(model)} by {METHODS[fit.method].title}: {fit.data.describe()}", filter(None, parts)


def _one_row(**values: float) -> Table:
    return Table(
        [name.replace("_", " ") for name in values],
        [[f"{x:,}" if isinstance(x, int) else number(x) for x in values.values()]],
        left=(),
    )


def prediction_summary(prediction: Prediction) -> Summary:
    units = f"units working at {prediction.age:g}" if prediction.age else "new units"
    lower, upper = prediction.interval()
    title = f"Failure {prediction.order:,} of {prediction.units:,} {units}, with a 95% prediction interval"
    return title, [_one_row(median=prediction.median, lower=lower, upper=upper)]


def count_summary(count: CountPrediction) -> Summary:
    lower, upper = count.interval()
    title = f"Failures among {count.units:,} survivors in the next {count.period:g}, with a 95% prediction interval"
    return title, [_one_row(mean=count.mean, median=count.median, lower=lower, upper=upper)]


def stress_strength_summary(result: StressStrength) -> Summary:
    groups = (
        []
        if result.longer_lived is None
        else [f"The first group is the longer-lived with probability {result.longer_lived:.3f}."]
    )
    row = _one_row(estimate=result.estimate, lower=result.lower, upper=result.upper)
    return f"P(X > Y), with a {100 * result.level:g}% credible interval", [row, *groups]


def loo_summary(loo: Loo) -> Summary:
    return "Leave one unit out", [_one_row(elpd=loo.elpd, se=loo.se, effective_parameters=loo.p_loo), *loo.diagnostics]


def shape_check_summary(check: ShapeCheck) -> Summary:
    rows = [(group, *map(number, values.values())) for group, values in check.shapes.items()]
    return "Each group's own fit, at the average condition", [
        Table(("group", *next(iter(check.shapes.values()))), rows),
        *check.diagnostics,
    ]
