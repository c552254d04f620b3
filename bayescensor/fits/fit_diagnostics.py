"""What must be said about a fit, beyond what its method says of its own computation."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace

import numpy as np

from bayescensor.data.lifetimes import is_weighted
from bayescensor.data.returns import guess_message
from bayescensor.diagnostics import Diagnostic
from bayescensor.estimators.answer import Answer
from bayescensor.estimators.maxima.like_batches import at_zero
from bayescensor.estimators.methods import Method
from bayescensor.estimators.posteriors.posterior import Posterior
from bayescensor.estimators.problem import Problem
from bayescensor.fits.family_remarks import family_remarks
from bayescensor.fits.prior_checks import prior_diagnostics
from bayescensor.model.losses import Squared
from bayescensor.model.quantities.base import Linked, as_quantity
from bayescensor.summaries.estimates import median_for_mean
from bayescensor.summaries.extrapolation import span_of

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
    for name in model.names:
        if name in medians:
            yield median_for_mean(as_quantity(model, name))
        else:
            yield from _of_parameter(answer, method, name, estimates[name], se[name])
    if model.stretches and not model.family.has_scale:
        message = (
            f"{model.family.name} has no scale parameter to serve as an intercept, so the fit depends on where each"
            " term is 0, and on the units. Prefer a family with a scale, or centre the terms on purpose."
        )
        yield Diagnostic("no_intercept", "warning", message)
    if log_likelihood == -np.inf and not method.bayesian:
        message = 'The data are impossible at these estimates: a failure lies outside the support. Use "mle".'
        yield Diagnostic("impossible_estimate", "warning", message)
    if (data := answer.likelihood.data) is not None and is_weighted(data):
        message = (
            f"The {len(data.counts):,} rows count as {data.counts.sum():,.4g} units, the sum of their weights."
            " If they are sampling or propensity weights, the estimates stand, but the intervals are only rough."
        )
        yield Diagnostic("weighted", "warning", message)
    if data is not None and data.scheme.details.get("guessed"):
        yield Diagnostic("cumulative_guessed", "warning", guess_message(data.scheme.details["guessed"]))
    yield from family_remarks(problem, method, answer)
    yield from _of_batches(answer)
    if method.bayesian:
        yield from prior_diagnostics(problem, answer)


def _of_batches(answer: Answer) -> Iterator[Diagnostic]:
    model, likelihood = answer.model, answer.likelihood
    if not (batches := model.batches):
        return
    message = (
        f"An answer that names no {batches.column} is for a new one, and its interval includes how much they differ."
    )
    yield Diagnostic("new_batch", "info", message)
    if isinstance(answer, Posterior):  # MCMC samples the intercepts, and integrates nothing
        return
    point, count = span_of(answer).point, len(batches.labels)
    finer = replace(likelihood, nodes=2 * likelihood.nodes + 1)
    if (error := abs(float(finer.evaluate(point).value[0] - likelihood.evaluate(point).value[0]))) > _ROUGH:
        message = f'Integrating over the batches leaves an error of {error:.2g} in the log-likelihood. Use "mcmc".'
        yield Diagnostic("quadrature_error", "warning", message, error, _ROUGH)
    if at_zero(model, point)[0]:
        message = (
            f"The batches differ no more than chance would make them, so {batches.parameter} is estimated as 0. The"
            " data allow more: see its interval. The other intervals take it as 0, and so are too narrow."
            ' Use "mcmc".'
        )
        yield Diagnostic("no_batch_spread", "warning", message)
    elif count < _ENOUGH_BATCHES and model.batch_spread is not None:
        message = f'From {count} batches {batches.parameter} tends to be too small, and intervals too. Use "mcmc".'
        yield Diagnostic("few_batches", "warning", message, count, _ENOUGH_BATCHES)


def _of_parameter(answer: Answer, method: Method, name: str, estimate: float, se: float) -> Iterator[Diagnostic]:
    quantity = as_quantity(answer.model, name)
    extrapolated = name in answer.model.geometric
    if extrapolated and not (0 < estimate < np.inf and 0 < se < np.inf):
        message = (
            f"The baseline, where every term is 0, lies so far from the data that its {name} is beyond floating point."
            " The other answers stand. To see it, centre the term, as in I(year - 2020)."
        )
        yield Diagnostic("baseline_out_of_range", "warning", message)
        return
    geometric = extrapolated and method.bayesian
    against = answer.check(Linked(quantity) if geometric else quantity, Squared())
    yield from against
    if geometric:
        message = f"{name} is the baseline's, where every term is 0. It is given as a posterior geometric mean."
        yield Diagnostic("baseline_on_log_scale", "info", message)
    if not np.isfinite(se) and not any(diagnostic.severity == "error" for diagnostic in against):
        message = f"{name} has no finite standard deviation: its tail is too heavy. Use its interval."
        yield Diagnostic("no_variance", "warning", message)
