"""What must be said about a fit, beyond what its method says of its own computation."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

import numpy as np
from scipy import special

from bayescensor.data.lifetimes import is_weighted
from bayescensor.data.returns import cumulative_guess
from bayescensor.diagnostics import Diagnostic, finding
from bayescensor.estimators.answer import Answer
from bayescensor.estimators.maxima.ends import at_an_end
from bayescensor.estimators.methods import Method
from bayescensor.estimators.posteriors.posterior import Posterior
from bayescensor.estimators.problem import Problem
from bayescensor.families.catalogue import family_title
from bayescensor.fits.family_remarks import family_remarks
from bayescensor.fits.history_remarks import history_remarks
from bayescensor.fits.prior_checks import prior_diagnostics
from bayescensor.model.losses import Squared
from bayescensor.model.quantities.parameters import Linked, as_quantity
from bayescensor.model.regression.terms import moved_by
from bayescensor.summaries.estimates import median_for_mean
from bayescensor.summaries.extrapolation import span_of

_SELECTED = 1.0  # standard errors of the batches' mean
_ROUGH = 0.05  # in the log-likelihood
_ENOUGH_BATCHES = 15  # from there on, a normal interval for a new batch covers over 90%


def fit_diagnostics(
    problem: Problem,
    method: Method,
    answer: Answer,
    estimates: Mapping[str, float],
    se: Mapping[str, float],
    log_likelihood: float,
    medians: Collection[str],
) -> Iterator[Diagnostic]:
    model = answer.model
    yield from problem.remarks
    for name in model.names:
        if name in medians:
            yield median_for_mean(as_quantity(model, name))
        else:
            yield from _of_parameter(answer, method, name, estimates[name], se[name])
    if model.stretches and not model.family.has_scale:
        cause = (
            f"{model.family.name} has no scale parameter to serve as an intercept, so the fit depends on where each"
            " term is 0, and on the units."
        )
        remedy = "Prefer a family with a scale, or centre the terms on purpose."
        yield finding("no_intercept", "warning", cause, remedy)
    if model.regression and any(x.on_hazard and not moved_by(x, model.family) for x in model.regression.predictors):
        message = (
            f"Only a unit whose terms are all 0 follows the {family_title(model.family)} law itself, so the fit can"
            " depend on which level of a factor is the baseline, and on where a number is 0."
        )
        yield Diagnostic("baseline_matters", "info", message)
    if log_likelihood == -np.inf and not method.bayesian:
        cause = "The data are impossible at these estimates: a failure lies outside the support."
        remedy = 'Use "mle".'
        yield finding("impossible_estimate", "warning", cause, remedy)
    if (data := answer.likelihood.data) is not None and is_weighted(data):
        cause = (
            f"The {len(data.counts):,} rows count as {data.counts.sum():,.4g} units, the sum of their weights."
            " If they are sampling or propensity weights, the estimates stand, but the intervals are only rough."
        )
        yield finding("weighted", "warning", cause, "Do not lean on their ends.")
    if data is not None and data.scheme.details.get("guessed"):
        yield cumulative_guess(data.scheme.details["guessed"])
    yield from family_remarks(problem, method, answer)
    yield from history_remarks(answer)
    yield from _of_batches(answer)
    if method.bayesian:
        yield from prior_diagnostics(problem, answer)


def _of_batches(answer: Answer) -> Iterator[Diagnostic]:
    model, effect = answer.model, answer.model.effect
    if not effect:
        return
    message = (
        f"An answer that names no {effect.column} is for a new one, and its interval includes how much they differ."
    )
    yield Diagnostic("new_batch", "info", message)
    yield from _selected_batches(answer)
    if isinstance(answer, Posterior):  # MCMC samples the intercepts, and integrates nothing
        return

    point, count, remedy = span_of(answer).point, len(effect.labels), 'Use "mcmc".'
    finer = replace(answer.likelihood, nodes=2 * answer.likelihood.nodes + 1)
    error = abs(float(finer.evaluate(point).value[0] - answer.likelihood.evaluate(point).value[0]))
    if error > _ROUGH:
        cause = f"Integrating over the batches leaves an error of {error:.2g} in the log-likelihood."
        yield finding("quadrature_error", "warning", cause, remedy, error, _ROUGH)
    if model.free_spread is not None and at_an_end(model, point)[0, model.free_spread]:
        cause = (
            f"The batches differ no more than chance would make them, so {effect.spread.name} is estimated as 0. The"
            " data allow more: see its interval. The other intervals take it as 0, and so are too narrow."
        )
        yield finding("no_batch_spread", "warning", cause, remedy)
    elif count < _ENOUGH_BATCHES and model.free_spread is not None:
        cause = f"From {count} batches {effect.spread.name} tends to be too small, and intervals too."
        yield finding("few_batches", "warning", cause, remedy, count, _ENOUGH_BATCHES)


@np.errstate(all="ignore")
def _selected_batches(answer: Answer) -> Iterator[Diagnostic]:
    """Late entry is conditioned on within each batch. But a batch that entered whole may be there only by surviving."""
    data, model, effect = answer.data, answer.model, answer.model.effect
    if effect is None or data.entry is None or model.repair:
        return
    first = np.ones(len(data.counts), dtype=bool) if data.histories is None else data.histories.first
    batch, entry, count = effect.of_rows[first], data.entry[first], len(effect.labels)
    whole = np.bincount(batch, entry != entry[np.unique(batch, return_index=True)[1]][batch]) == 0
    offsets = np.linspace(-4, 4, 33)
    law = model.law_of_rows(np.repeat(span_of(answer).point, len(offsets), axis=0), np.tile(offsets[:, None], count))
    survived = np.where(data.entry > 0, law.log_survival(np.log(data.entry)), 0.0) * data.counts
    chances = special.softmax(
        [np.bincount(batch, x[first]) - z * z / 2 for x, z in zip(survived, offsets, strict=True)], axis=0
    )
    if (shift := abs((offsets @ chances) @ whole) / np.sqrt(count)) > _SELECTED:
        cause = (
            f"Whole batches entered late. If a {effect.column} is in the data only because its units had survived until"
            f" then, too many are long-lived, by about {shift:.1f} standard errors, and the model ignores that."
        )
        yield finding(
            "selected_batches", "warning", cause, "Fit those that were watched from new.", float(shift), _SELECTED
        )


def _of_parameter(answer: Answer, method: Method, name: str, estimate: float, se: float) -> Iterator[Diagnostic]:
    quantity = as_quantity(answer.model, name)
    extrapolated = name in answer.model.geometric
    if extrapolated and not (0 < estimate < np.inf and 0 < se < np.inf):
        cause = (
            f"The baseline, where every term is 0, lies so far from the data that its {name} is beyond floating point."
            " The other answers stand."
        )
        remedy = "To see it, centre the term, as in I(year - 2020)."
        yield finding("baseline_out_of_range", "warning", cause, remedy)
        return
    geometric = extrapolated and method.bayesian
    against = answer.check(Linked(quantity) if geometric else quantity, Squared())
    yield from against
    if geometric:
        message = f"{name} is the baseline's, where every term is 0. It is given as a posterior geometric mean."
        yield Diagnostic("baseline_on_log_scale", "info", message)
    if not np.isfinite(se) and not any(diagnostic.severity == "error" for diagnostic in against):
        cause = f"{name} has no finite standard deviation: its tail is too heavy."
        remedy = "Use its interval."
        yield finding("no_variance", "warning", cause, remedy)
