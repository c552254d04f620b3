"""Whether the prior, and not the data, sets a Bayesian answer."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy import special

from bayescensor.diagnostics import Diagnostic, finding
from bayescensor.estimators.answer import Answer
from bayescensor.estimators.defaults.clues import FEWEST_FAILURES
from bayescensor.estimators.defaults.priors import LEVEL_SHAPE
from bayescensor.estimators.maxima.no_maximum import NoMaximum
from bayescensor.estimators.posteriors.posterior import Posterior
from bayescensor.estimators.problem import Problem
from bayescensor.families.composite.by_mode import modes_of
from bayescensor.model.likelihood import Likelihood
from bayescensor.model.populations import has_mixture
from bayescensor.model.priors.implied import Implied
from bayescensor.model.priors.joint import law_at_condition, log_prior_as_stated, prior_points
from bayescensor.model.priors.laws import Gamma, Uniform
from bayescensor.model.specification import columns
from bayescensor.numerics import newton
from bayescensor.numerics.taylor import Floats
from bayescensor.numerics.weighted import Distribution
from bayescensor.quoting import counted, joined
from bayescensor.summaries.posterior import sensitivity

_TAILS = np.array([0.025, 0.5, 0.975])
_LOWER_PULL = 0.5  # in log density: what a vague default may take from the lower end of an interval
_NEAR_CUT_OFF = 0.1  # of the way from the cut-off back to the median, and at least a factor e
_PLAUSIBLE = 3.84  # a deviance: the edge of a 95% profile interval
_CONFLICT = 0.01  # how rarely a true prior and its data would lie this far apart
_MOVED = 1.0  # a deviance: a conflict matters once it has moved the answer by a standard error


def prior_diagnostics(problem: Problem, answer: Answer) -> Iterator[Diagnostic]:
    refusal = problem.guide.refusals.get(0)
    if reason := _why_prior_carries(problem):
        cause = f"The prior is carrying this answer, because {reason}."
        found = finding("prior_carries", "warning", cause, "Choose priors that you can defend.")
        yield replace(found, modes=problem.likelihood.modes_with_under(FEWEST_FAILURES))
        return
    if not refusal:
        yield from _conflict(problem) or _binding_bounds(problem)
    if isinstance(answer, Posterior):
        yield from sensitivity.diagnostics(answer, problem.priors)
        yield from _binding_defaults(problem, answer)


def _why_prior_carries(problem: Problem) -> str | None:
    model, refusal = problem.likelihood.model, problem.guide.refusals.get(0)
    # A threshold's likelihood may have no bound at the first failure, and yet be integrable and informative.
    if isinstance(refusal, NoMaximum) and (refusal.code != "unbounded" or has_mixture(model)):
        return f"the data alone give no estimate: {refusal.reason.why}"
    failures = float(problem.likelihood.fewest_failures[0])
    if len(problem.chosen) == len(problem.priors) or failures >= FEWEST_FAILURES:
        return None
    count = counted(failures, "failure") + (" of a mode" if model.family.modes else "")
    return f"{count} {'is' if failures == 1 else 'are'} too few to outweigh a default prior"


@np.errstate(all="ignore")
def _conflict(problem: Problem) -> list[Diagnostic]:
    """At the posterior's mode, add up how far the likelihood and the given priors have each fallen from their best.

    If both are normal that is the squared distance between them in standard deviations, which is chi-square.
    """
    given = {name: prior for name, prior in problem.chosen.items() if prior.proper}
    if not given or not np.isfinite(problem.mode.value[0]):
        return []
    model, mode = problem.likelihood.model, problem.density.to_working(problem.mode.point)
    deviance = float(-2 * np.diff(problem.likelihood.evaluate(np.vstack([problem.guide.point, mode])).value)[0])
    smooth = {name: prior for name, prior in given.items() if not isinstance(prior, Uniform)}
    medians = prior_points(model, smooth, dict.fromkeys(smooth, np.array([0.5])), mode)
    best, here = (float(np.sum(log_prior_as_stated(model, smooth, columns(x)).value)) for x in (medians, mode))
    distance = deviance + 2 * max(best - here, 0.0)
    # A parameter that is held within bounds has its mode inside them, which costs up to 2 in deviance by itself.
    limit = float(special.chdtri(len(given) + len(problem.density.bounds), _CONFLICT))
    if not (distance > limit and deviance > _MOVED):
        return []
    about = joined([prior.label if isinstance(prior, Implied) else name for name, prior in given.items()], "or")
    estimates = ", ".join(
        f"{name} = {problem.guide.parameter(name)[0][0]:.3g}" for name in model.names[: model.baseline_size]
    )
    cause = (
        f"The prior for {about} conflicts with the data, which by themselves give {estimates}. The posterior lies where"
        " one of the two has little weight."
    )
    remedy = "Check the prior and its units, or widen it."
    return [finding("prior_conflict", "warning", cause, remedy, distance, limit)]


@np.errstate(all="ignore")
def _binding_bounds(problem: Problem) -> list[Diagnostic]:
    """Power-scaling cannot see a flat prior's bounds. So ask whether the likelihood is still high at each."""
    likelihood, best, found = problem.likelihood, problem.guide.point, []
    for name, prior in problem.chosen.items():
        index = likelihood.model.names.index(name)
        ends = likelihood.model.free[index].working(np.array(prior.support)) if isinstance(prior, Uniform) else ()
        for bound, end in zip(prior.support, ends, strict=False):
            if np.isfinite(end) and (deviance := _profile_deviance(likelihood, best, index, end)) < _PLAUSIBLE:
                cause = (
                    f"The prior drives the answer for {name}: the data allow values past its bound of {bound:g}, which"
                    " sets that end of the intervals."
                )
                remedy = "Check that you can defend it, or widen it."
                found.append(finding("prior_sensitive", "warning", cause, remedy, deviance, _PLAUSIBLE))
    return found


def _profile_deviance(likelihood: Likelihood, best: Floats, index: int, value: float) -> float:
    point = best.copy()
    point[0, index] = value
    if others := [i for i in range(best.shape[1]) if i not in (index, likelihood.model.threshold)]:
        held = newton.holding(likelihood.objective, point, others)
        point[:, others] = newton.maximize(held, point[:, others], tolerance=0.01, max_iterations=30).point
    return float(-2 * np.diff(likelihood.evaluate(np.vstack([best, point])).value)[0])


@np.errstate(all="ignore")
def _binding_defaults(problem: Problem, posterior: Posterior) -> Iterator[Diagnostic]:
    """A default is meant to be flat in the log across the posterior. Say where an interval's end is of its making."""
    model, points = posterior.model, posterior.nodes
    for index, (name, prior) in enumerate(problem.priors.items()):
        law = prior.law if isinstance(prior, Implied) else prior
        if name in problem.chosen or not isinstance(law, Gamma):
            continue
        logs = points.working[:, index]
        if isinstance(prior, Implied):
            logs = np.ravel(prior.linked(law_at_condition(model, prior, columns(points.working)), prior.inputs[2]))
        (lower, median, upper), cut_off = Distribution(logs, points.weights).quantile(_TAILS), -np.log(law.rate)
        vague = law.shape < LEVEL_SHAPE  # the others are firm on purpose, and power-scaling measures their pull
        if upper > cut_off - vague * max(1.0, _NEAR_CUT_OFF * (cut_off - median)):
            side = "upper"
        elif vague and law.shape * (median - lower) > _LOWER_PULL:
            side = "lower"
        else:
            continue
        about = f"the {prior.label}" if isinstance(prior, Implied) else name
        cause = (
            f"The data set no firm {side} bound on {about}, so its default prior does, and the intervals rest on that."
        )
        remedy = "State a prior that you can defend."
        yield replace(finding("default_prior_binds", "warning", cause, remedy), modes=modes_of(model.family, name))
