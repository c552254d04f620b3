"""Fits, comparisons and averages, as tables for a terminal, a notebook or a report."""

from collections.abc import Sequence

import numpy as np

from bayescensor.comparison.agreement import UNRELIABLE, ComparisonRow
from bayescensor.comparison.compare import Comparison, compared_groups, on_methods
from bayescensor.data.lifetimes import Lifetimes
from bayescensor.diagnostics import Diagnostic, serious
from bayescensor.estimators.methods import APPROXIMATIONS, METHODS, POSTERIORS
from bayescensor.families.catalogue import family_title
from bayescensor.fits.fit import Fit, estimate_kinds
from bayescensor.fits.result import Result, conclusion_of
from bayescensor.model.quantities.life import in_words
from bayescensor.model.quantities.parameters import as_quantities
from bayescensor.model.regression.notation import formula_text
from bayescensor.model.specification import Model
from bayescensor.quoting import number
from bayescensor.reports.plots.opening import opening_plot
from bayescensor.reports.text.conclusion import conclusion_parts, families_table
from bayescensor.reports.text.questions import contrast_rows, contrast_title
from bayescensor.reports.text.tables import Image, Part, Summary, Table
from bayescensor.summaries.intervals import IntervalRequest, intervals
from bayescensor.summaries.questions import answer_of

KIND_TITLES = {
    "log_wald": "Wald on the log scale",
    "wald": "Wald",
    "profile": "profile likelihood",
    "bootstrap": "bootstrap",
    "exact": "exact",
    "equal_tailed": "equal-tailed",
    "hdi": "highest density",
    "normal_approximation": "normal approximation",
}


def _mark(estimate_is: str | None) -> str:
    """Bayesian estimates are means, unless they are marked."""
    return f" ({estimate_is})" if estimate_is in ("median", "geometric mean") else ""


def model_title(model: Model) -> str:
    return family_title(model.family) + _beside_family(model)


def _beside_family(model: Model) -> str:
    return formula_text(model.formula) + (f" with {model.repair.title}" if model.repair else "")


def prior_table(fit: Fit) -> Table:
    rows = []
    for name, prior in fit.priors.items():
        at_centre = name in fit.answer.model.centred and not getattr(prior, "at", None)
        source = "default" if name in fit.defaulted else "given" if prior.proper else "given, improper"
        rows.append((f"{name} (at the covariates' centre)" if at_centre else name, str(prior), source))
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
    if np.isfinite(row.distance_mcse):
        return f"{row.distance_mcse:+.1f} MCSE"
    if np.isnan(row.distance_sd) or (row.method in POSTERIORS and np.isinf(row.distance_sd)):
        return ""
    if np.isinf(row.distance):
        return "unreliable"
    on_log_scale = row.distance > UNRELIABLE >= abs(row.distance_sd)
    size = f"{row.distance_log_sd:+.2f} sd of the log" if on_log_scale else f"{row.distance_sd:+.2f} sd"
    return f"{size}  unreliable" if row.distance > UNRELIABLE else size


def comparison_table(comparison: Comparison, entries: Sequence[ComparisonRow]) -> Table:
    rows, previous = [], None
    entries = [row for row in entries if row.status != "unsuitable_method"] or entries  # the text names those, once
    words = {str(quantity): in_words(quantity, comparison.data.time_unit) for quantity in comparison.quantities}
    for row in entries:
        label = words.get(row.parameter, row.parameter) + (
            "" if row.loss in (None, "squared") else f", {row.loss} loss"
        )
        method = METHODS[row.method].title + _mark(row.estimate_is)
        numbers = map(number, (row.estimate, row.se, row.lower, row.upper))
        rows.append(("" if label == previous else label, method, *numbers, _distance(row, comparison)))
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
        title = METHODS[row.method].title + (f" for {row.parameter}" if mixed else "")
        kinds.setdefault("normal approximation" if approximate else KIND_TITLES[str(row.kind)], {})[title] = None
    return "Intervals: " + "; ".join(f"{kind} ({', '.join(methods)})" for kind, methods in kinds.items()) + "."


def _sampling(diagnostics: Sequence[Diagnostic]) -> list[str]:
    found = {d.code: np.nan if d.value is None else d.value for d in diagnostics}
    if "r_hat" not in found:
        return []
    sizes = f"effective draws {found['ess_bulk']:,.0f} (bulk) and {found['ess_tail']:,.0f} (tail)"
    divergences = f", {found['divergences']:.0f} divergences" if "divergences" in found else ""
    of_sampler = (d.message for d in diagnostics if d.code in ("proposal_weights", "sampler_replaced"))
    return [f"MCMC: R-hat {found['r_hat']:.3f}, {sizes}{divergences}.", *of_sampler]


def result_title(result: Result, model: Model) -> str:
    families = len(conclusion_of(result).families)
    if conclusion_of(result).set_aside:
        return f"flexible hazard{_beside_family(model)}"
    return f"Average of {families} families{_beside_family(model)}" if families > 1 else model_title(model)


def _titled(title: str, data: Lifetimes) -> str:
    return f"{title[0].upper()}{title[1:]}: {data.describe()}"


def opening_parts(result: Result, request: IntervalRequest) -> list[Part]:
    """The answers and the verdict."""
    conclusion = conclusion_of(result)
    parts = conclusion_parts(conclusion, request)
    if conclusion.families:
        parts.append(Image(lambda: opening_plot(result).source, "The data and the fit"))
    return [*parts, *filter(None, [families_table(conclusion, request)])]


def comparison_opening(comparison: Comparison) -> tuple[str, list[Part]]:
    title = _titled(result_title(comparison, comparison.problem.likelihood.model), comparison.data)
    parts, groups = opening_parts(comparison, comparison.request), compared_groups(comparison)
    if groups is None:
        return title, parts
    rows: list[Part] = [f"{contrast_title(x)}:", contrast_rows(x)] if (x := groups.contrast) else []
    return title, [" ".join(groups.sentences), *rows, *parts]


def comparison_parts(comparison: Comparison) -> tuple[str, list[Part]]:
    """Without the warnings, which the command line sends elsewhere."""
    title, parts = comparison_opening(comparison)
    model, fits = comparison.problem.likelihood.model, comparison.fits.values()
    heading = "The methods compared."
    if len(conclusion_of(comparison).families) > 1:
        heading = f"The methods compared, for the {family_title(model.family)}, which has the most weight."
    parts += [" ".join([heading, *on_methods(comparison)]), comparison_table(comparison, comparison.entries)]

    notes = [interval_note(comparison)] if fits else []
    notes += [f"Maximum log-likelihood {fit.log_likelihood:.4f}." for fit in fits if METHODS[fit.method].exact_mle][:1]
    notes += [*_sampling(comparison.diagnostics), *fixed_values(model)]
    if comparison.request.kind == "bootstrap" or any(fit.seed is not None for fit in fits):
        notes.append(f"Seed {comparison.seed}.")
    parts += [" ".join(notes)] if notes else []
    return title, parts + [prior_table(fit) for fit in fits if fit.priors][:1]


def comparison_summary(comparison: Comparison) -> Summary:
    title, parts = comparison_parts(comparison)
    return title, [*parts, *serious(comparison.diagnostics)]


def average_summary(average: Result) -> Summary:
    title = _titled(result_title(average, answer_of(average).model), average.data)
    return title, [*opening_parts(average, IntervalRequest()), *serious(average.diagnostics)]


def _parameter_table(fit: Fit, request: IntervalRequest) -> Table:
    model, kinds = fit.answer.model, estimate_kinds(fit)
    bounds, _ = intervals(fit.answer, as_quantities(model, model.names), request)
    rows = [
        (name + _mark(kinds[name]), *map(number, (fit.estimates[name], fit.se[name], *pair)))
        for name, pair in zip(model.names, bounds, strict=True)
    ]
    return Table(("parameter", *(("mean", "sd") if fit.priors else ("estimate", "se")), *_bound_titles(request)), rows)


def fit_summary(fit: Fit) -> Summary:
    model, request = answer_of(fit).model, IntervalRequest()
    notes = [] if fit.priors else [f"Log-likelihood {fit.log_likelihood:.4f}."]
    notes += [*_sampling(fit.diagnostics), *fixed_values(model)]
    notes += [] if fit.seed is None else [f"Seed {fit.seed}."]
    parts = [*opening_parts(fit, request), _parameter_table(fit, request), " ".join(notes)]
    parts += [prior_table(fit)] if fit.priors else []
    parts += serious(dict.fromkeys([*fit.diagnostics, *conclusion_of(fit).diagnostics]))
    return _titled(f"{model_title(model)} by {METHODS[fit.method].title}", fit.data), filter(None, parts)
