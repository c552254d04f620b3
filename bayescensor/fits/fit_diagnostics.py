"""What must be said about a fit, beyond what its method says of its own computation."""

from collections.abc import Iterator, Mapping

import numpy as np

from bayescensor.diagnostics import Diagnostic
from bayescensor.estimators.answer import Answer
from bayescensor.estimators.methods import Method
from bayescensor.estimators.posteriors.posterior import Posterior
from bayescensor.estimators.problem import Problem
from bayescensor.model.losses import Squared
from bayescensor.model.priors.laws import Gamma
from bayescensor.model.quantities import Linked, as_quantity
from bayescensor.numerics import newton
from bayescensor.summaries import sensitivity

_PLAUSIBLE = 5.0  # a deviance: about the edge of a 97.5% profile interval


def fit_diagnostics(
    problem: Problem,
    method: Method,
    answer: Answer,
    estimates: Mapping[str, float],
    se: Mapping[str, float],
    log_likelihood: float,
) -> Iterator[Diagnostic]:
    model = answer.model
    for name in model.names:
        yield from _of_parameter(answer, method, name, estimates[name], se[name])
    if model.regression is not None and not model.family.has_scale:
        message = (
            f"{model.family.name} has no scale parameter to serve as an intercept, so the fit depends on where each"
            " term is 0, and on the units. Prefer a family with a scale, or centre the terms on purpose."
        )
        yield Diagnostic("no_intercept", "warning", message)
    if log_likelihood == -np.inf and not method.bayesian:
        message = 'The data are impossible at these estimates: a failure lies outside the support. Use "mle".'
        yield Diagnostic("impossible_estimate", "warning", message)
    if method.bayesian and (refusal := problem.mle.refusals.get(0)):
        cause = str(refusal).partition(": ")[2].partition(". ")[0]
        message = f"The prior is carrying this answer, because the data alone give no estimate: {cause}."
        yield Diagnostic("prior_carries", "warning", f"{message} Choose priors that you can defend.")
    elif isinstance(answer, Posterior):
        yield from sensitivity.diagnostics(answer, problem.priors)
        yield from _default_binds(problem)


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


def _default_binds(problem: Problem) -> Iterator[Diagnostic]:
    """A default's reach comes from a standard error, and a very skewed likelihood can outrun it."""
    likelihood, model, peak = problem.likelihood, problem.likelihood.model, problem.mle.point
    for index, (name, prior) in enumerate(problem.priors.items()):
        if name in problem.chosen or not isinstance(prior, Gamma) or model.threshold is not None:
            continue
        point, others = peak.copy(), [i for i in range(peak.shape[1]) if i != index]
        point[0, index] = -np.log(prior.rate)
        if others:
            held = newton.holding(likelihood.objective, point, others)
            point[:, others] = newton.maximize(held, point[:, others], tolerance=0.01, max_iterations=20).point
        deviance = float(-2 * np.diff(likelihood.evaluate(np.vstack([peak, point])).value)[0])
        if deviance < _PLAUSIBLE:
            message = (
                f"The data allow {name} beyond {1 / prior.rate:.3g}, where its default prior sets in, so the far ends"
                f" of the intervals rest on that prior. State your own for {name}."
            )
            yield Diagnostic("default_prior_binds", "warning", message, deviance, _PLAUSIBLE)
