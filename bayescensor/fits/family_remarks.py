"""What must be said about a fit because of its kind of family: modes, a cure fraction, a mixture or a threshold."""

from collections.abc import Iterator

import numpy as np
from scipy import special

from bayescensor.data.modes import failures_by_mode
from bayescensor.diagnostics import Diagnostic, finding
from bayescensor.estimators.answer import Answer
from bayescensor.estimators.maxima.global_search import newton_climber, screened
from bayescensor.estimators.maxima.point_estimate import PointEstimate
from bayescensor.estimators.maxima.rivals import distinct_peaks, every_start
from bayescensor.estimators.methods import Method
from bayescensor.estimators.posteriors.posterior import Posterior
from bayescensor.estimators.problem import Problem
from bayescensor.families.catalogue import family_title
from bayescensor.families.composite.base import wrappers_in
from bayescensor.families.composite.cure import Cure
from bayescensor.families.composite.shifted import Shifted
from bayescensor.model.populations import has_mixture, has_spike, in_label_order, label_swaps
from bayescensor.model.quantities.base import Quantity
from bayescensor.model.quantities.parameters import Derived
from bayescensor.model.specification import Model, columns
from bayescensor.numerics.scales import LOG_LOG
from bayescensor.numerics.taylor import Floats
from bayescensor.summaries.extrapolation import span_of
from bayescensor.summaries.posterior.draws import named_draws

_STILL_TO_COME = 0.25  # the most of the failures that may lie past the follow-up, at the upper end of a 95% interval
_RIVAL = 6.0  # a deviance: a lesser peak this near the highest lies within a two-parameter confidence region
_HEAVY = 0.05  # the share of the posterior from which a mode must be visited
_REGULAR_ONSET = 2.0  # up to this, the information on a threshold is infinite (Smith, 1985)


@np.errstate(all="ignore")
def family_remarks(problem: Problem, method: Method, answer: Answer) -> list[Diagnostic]:
    model = answer.model
    found: list[Diagnostic] = []
    if not model.family.parts:
        return found
    if model.family.modes:
        message = (
            "The modes are assumed independent, which these data cannot check. Answers about one mode rest on that."
        )
        if answer.likelihood.data is not None and failures_by_mode(answer.likelihood.data).get(""):
            message += " Whether a mode was recorded is taken not to depend on which it was."
        found.append(Diagnostic("independent_modes", "info", message))
    found += _follow_up(answer)
    if method.gives == "approximation":
        cause = (
            f"{method.full_title} needs a nearly normal posterior, which the {family_title(model.family)} model seldom"
            " has."
        )
        remedy = 'Check it against "mcmc".'
        found.append(finding("rough_approximation", "warning", cause, remedy))
    if method.maximises_likelihood and isinstance(answer, PointEstimate):
        found += [*_interior_maximum(answer), *(_other_maxima(answer) if has_mixture(model) else ())]
    if isinstance(answer, Posterior) and has_mixture(model):
        found += _missed_modes(problem, answer)
    return found


def _yet_to_fail(path: tuple[int, ...], log_time: float) -> Quantity:
    """Of the units that can fail, the share that outlives the follow-up."""
    return Derived(lambda values: values.law_for(None).part(*path).log_cumulative_hazard(np.array(log_time)), LOG_LOG)


def _follow_up(answer: Answer) -> Iterator[Diagnostic]:
    model = answer.model
    for path, offset, cure in wrappers_in(model.family, Cure):
        if (name := model.family.names[offset + len(cure.parameters) - 1]) not in model.fixed:
            most = float(answer.bounds(_yet_to_fail((*path, 0), span_of(answer).last_seen), (0.025, 0.975))[1][0])
            cause = (
                f"Follow-up is too short to tell {name}: of the units that can fail, up to {most:.0%} may not have done"
                " so yet. Its estimate rests on the family's tail."
            )
            remedy = "Watch for longer, or fix it."
            if most > _STILL_TO_COME:
                yield finding("short_follow_up", "warning", cause, remedy, most, _STILL_TO_COME)


def _interior_maximum(answer: PointEstimate) -> Iterator[Diagnostic]:
    model = answer.model
    if model.free_threshold is None or model.has_corner or not answer.likelihood.rows.count("exact").any():
        return
    message = (
        "This is a local maximum, with the threshold below the first failure. As the threshold closes in on that"
        " failure the likelihood can grow without bound, which is no estimate."
    )
    yield Diagnostic("interior_maximum", "info", message)
    for path, _, shifted in wrappers_in(model.family, Shifted):
        onset = float(np.ravel(shifted.onset(*model.law(columns(answer.point)).part(*path).parameters))[0])
        cause = (
            f"Failures set in as the power {onset:.2g} of the time past the threshold. Up to 2, standard errors and"
            " profile intervals are not valid."
        )
        remedy = 'Use the kind "bootstrap", or the posterior.'
        if onset <= _REGULAR_ONSET:
            yield finding("irregular_interval", "warning", cause, remedy, onset, _REGULAR_ONSET)


def _described(model: Model, point: Floats) -> str:
    values = named_draws(model, point)
    return ", ".join(f"{name} = {values[name]:.3g}" for name in model.names)


def _other_maxima(answer: PointEstimate) -> Iterator[Diagnostic]:
    likelihood, top = answer.likelihood, float(answer.likelihood.evaluate(answer.point).value[0])
    ascent = screened(likelihood, newton_climber(likelihood.objective))(*every_start(likelihood))
    if len(peaks := distinct_peaks(ascent)) > 1 and (deviance := 2 * (top - ascent.value[peaks[1]])) < _RIVAL:
        cause = (
            f"The likelihood has another peak that is nearly as high ({deviance:.2g} lower in deviance), at"
            f" {_described(answer.model, ascent.point[peaks[1]])}. The intervals leave that out."
        )
        remedy = "Use the posterior."
        yield finding("several_maxima", "warning", cause, remedy, float(deviance), _RIVAL)
    spikes = has_spike(likelihood, ascent.point, np.zeros(len(ascent.point), dtype=np.intp))
    if (spikes & (likelihood.evaluate(ascent.point).value > top)).any():
        message = "The likelihood is higher where one population is a spike on a few failures. That was set aside."
        yield Diagnostic("spike_set_aside", "info", message)


def _missed_modes(problem: Problem, posterior: Posterior) -> Iterator[Diagnostic]:
    """Chains that all stay on one peak agree with each other. So weigh the peaks by Laplace's method, and look."""
    density, model = problem.density, posterior.model
    points, replicates = every_start(problem.likelihood)
    ascent = newton_climber(density.objective)(density.from_working(points), replicates)
    if len(peaks := distinct_peaks(ascent)) < 2:
        return
    shares = special.softmax(ascent.value[peaks] - np.linalg.slogdet(-ascent.hessian[peaks])[1] / 2)
    draws, inside = posterior.nodes.working, special.chdtri(len(model.free), 0.05)
    images = density.from_working(np.vstack([draws, *(draws @ swap.T for _, swap in label_swaps(model))]), margin=1e-15)
    for peak, share in zip(peaks, shares, strict=True):
        gaps = images - ascent.point[peak]
        visits = np.sum(-np.vecdot(gaps @ ascent.hessian[peak], gaps) < inside) / len(draws)
        if share > _HEAVY and visits < share / 10:
            where = _described(model, in_label_order(model, density.to_working(ascent.point[peak][None]))[0])
            cause = (
                f"The posterior has another peak, with about {share:.0%} of its mass, that the chains did not reach:"
                f" {where}."
            )
            remedy = "Give priors that say which populations you mean."
            yield finding("missed_mode", "warning", cause, remedy, float(share), _HEAVY)
            return
