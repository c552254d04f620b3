"""Point estimates of any quantity, and what stands against them."""

from collections.abc import Iterable, Sequence

import numpy as np

from bayescensor.diagnostics import Diagnostic, codes_of, finding
from bayescensor.errors import UnsuitableMethodError
from bayescensor.estimators.answer import Answer
from bayescensor.estimators.posteriors.posterior import Posterior
from bayescensor.model.losses import Absolute, Entropy, Loss, Squared, as_loss
from bayescensor.model.priors.implied import Implied
from bayescensor.model.priors.joint import first_improper
from bayescensor.model.quantities.base import Quantity
from bayescensor.model.quantities.parameters import ParameterValue
from bayescensor.summaries.extrapolation import extrapolations
from bayescensor.summaries.posterior.evidence import cheap_quadrature

HEAVY_TAIL = frozenset({"tail_dominated", "no_expectation"})


def point_estimate(answer: Answer, quantity: Quantity, loss: Loss) -> tuple[float, list[Diagnostic]]:
    """An estimate, and what stands against it."""
    parameter = quantity.name if isinstance(quantity, ParameterValue) else ""
    if parameter in answer.model.fixed:
        return answer.model.fixed[parameter], []
    if isinstance(loss, Entropy) and quantity.scale.signed and not answer.estimate(quantity, Squared())[0] > 0:
        raise UnsuitableMethodError(
            f"The {loss} loss is for positive quantities, and {quantity} is not.", remedy="Use squared or LINEX loss."
        )
    if parameter in answer.model.geometric and isinstance(loss, Squared):
        return float(answer.parameter(parameter)[0][0]), []

    value = float(answer.estimate(quantity, loss)[0])
    found = answer.check(quantity, loss)
    # A median always exists. So does a parameter's mean, under a proper prior of its own.
    exists = isinstance(loss, Absolute) or (parameter and isinstance(loss, Squared) and not _any_implied(answer))
    if not exists:
        found = _with_second_opinion(answer, quantity, loss, found)
    if not np.isfinite(value) and not found:
        found = [_no_finite_value(answer, quantity, value)]
    return value, found + extrapolations(answer, quantity)


def _with_second_opinion(answer: Answer, quantity: Quantity, loss: Loss, found: list[Diagnostic]) -> list[Diagnostic]:
    """Neither draws nor an expansion can see that an expectation is infinite, and quadrature can."""
    exact = cheap_quadrature(answer)
    if exact is None:
        return found
    seen = exact.check(quantity, loss)
    if "no_expectation" not in codes_of(seen) and isinstance(answer, Posterior) and found:
        return found
    return [*(x for x in found if x.code not in HEAVY_TAIL), *seen]


def _no_finite_value(answer: Answer, quantity: Quantity, value: float) -> Diagnostic:
    if not value > 0:
        return finding("infinite_estimate", "warning", f"{quantity} has no value here.", 'Use "quadrature" or "mcmc".')
    reason = "some units never fail" if answer.model.family.defective else "the fitted law's tail is so heavy"
    cause = f"The {quantity} is infinite, because {reason}."
    return finding("infinite_estimate", "warning", cause, "Ask for an earlier quantile, or a reliability.")


def _any_implied(answer: Answer) -> bool:
    return any(isinstance(prior, Implied) for prior in answer.priors.values())


def lacks_mean(answer: Answer, found: Iterable[Diagnostic]) -> bool:
    """Whether these findings on a posterior mean show that it does not exist.

    Under a prior on a life, or for a new batch, many do not. Where quadrature cannot be asked, draws show that only as
    a wild tail.
    """
    if not isinstance(answer, Posterior):
        return False
    codes = codes_of(found)
    heavy = _any_implied(answer) or not answer.model.sums_over_rows
    unchecked = "tail_dominated" in codes and answer.sampled and heavy and not cheap_quadrature(answer)
    return unchecked or "no_expectation" in codes


def median_for_mean(quantity: Quantity) -> Diagnostic:
    cause = f"{quantity} has no posterior mean, because its tail is too heavy. The estimate is the posterior median."
    return Diagnostic("no_expectation", "warning", cause)


def usual_estimate(answer: Answer, quantity: Quantity) -> tuple[float, str, list[Diagnostic]]:
    """The estimate when no loss is named, what it is, and what stands against it.

    A Bayesian method's is the posterior "mean"; a baseline's is its "geometric mean". Where proper priors leave no
    mean, it is the "median". Under an improper prior an infinite mean is given as it is.
    """
    value, found = point_estimate(answer, quantity, answer.usual_loss)
    if lacks_mean(answer, found) and not first_improper(answer.priors):
        value, found = point_estimate(answer, quantity, Absolute())
        return value, "median", [median_for_mean(quantity), *found]
    geometric = isinstance(quantity, ParameterValue) and quantity.name in answer.model.geometric
    return value, "geometric mean" if geometric and answer.priors else _name_of(answer, answer.usual_loss), found


def estimates_under(
    answer: Answer, quantities: Sequence[Quantity], loss: Loss | None
) -> tuple[list[float], str, list[Diagnostic]]:
    """A column of estimates, what they are, and what stands against them.

    With no loss named, they are all medians if any of the quantities has no mean.
    """
    used = loss or answer.usual_loss
    points = [point_estimate(answer, quantity, used) for quantity in quantities]
    lacking = [x for x, (_, found) in zip(quantities, points, strict=True) if not loss and lacks_mean(answer, found)]
    if lacking:
        values, name, found = estimates_under(answer, quantities, Absolute())
        return values, name, [*map(median_for_mean, lacking), *found]
    return [value for value, _ in points], _name_of(answer, used), [x for _, found in points for x in found]


def _name_of(answer: Answer, loss: Loss) -> str:
    """What the estimates under this loss are called."""
    return {Squared(): "mean", Absolute(): "median"}.get(loss, str(loss)) if answer.priors else "estimate"


def checked_loss(answer: Answer, loss: Loss | str | None) -> Loss | None:
    if loss is None:
        return None
    if not isinstance(as_loss(loss), Squared) and not answer.priors:
        raise UnsuitableMethodError(
            f"A loss needs a posterior, and {answer.method} has none.", remedy='Use "mcmc" or "lindley".'
        )
    return as_loss(loss)
