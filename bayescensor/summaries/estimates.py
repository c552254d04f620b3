"""Point estimates of any quantity, and what stands against them."""

from collections.abc import Iterable, Sequence

import numpy as np

from bayescensor.diagnostics import Diagnostic
from bayescensor.errors import UnsuitableMethodError
from bayescensor.estimators.answer import Answer
from bayescensor.estimators.posteriors.posterior import Posterior
from bayescensor.model.losses import Absolute, Entropy, Loss, Squared
from bayescensor.model.priors.implied import Implied
from bayescensor.model.priors.joint import first_improper
from bayescensor.model.quantities.base import ParameterValue, Quantity
from bayescensor.summaries.extrapolation import extrapolations
from bayescensor.summaries.posterior.evidence import cheap_quadrature


def point_estimate(answer: Answer, quantity: Quantity, loss: Loss) -> tuple[float, list[Diagnostic]]:
    """An estimate, and what stands against it."""
    if isinstance(quantity, ParameterValue) and quantity.name in answer.model.fixed:
        return answer.model.fixed[quantity.name], []
    if isinstance(loss, Entropy) and quantity.scale.signed and not answer.estimate(quantity, Squared())[0] > 0:
        raise UnsuitableMethodError(
            f"The {loss} loss is for positive quantities, and {quantity} is not. Use squared or LINEX loss."
        )
    if isinstance(quantity, ParameterValue) and quantity.name in answer.model.geometric and isinstance(loss, Squared):
        return float(answer.parameter(quantity.name)[0][0]), []
    value, found = float(answer.estimate(quantity, loss)[0]), answer.check(quantity, loss)
    # Under a proper prior of its own, a parameter always has a mean.
    plain = isinstance(quantity, ParameterValue) and isinstance(loss, Squared) and not _any_implied(answer)
    if not plain and answer.method != "quadrature" and (exact := cheap_quadrature(answer)):
        # Neither draws nor an expansion can see that an expectation is infinite, and quadrature can.
        seen = exact.check(quantity, loss)
        if any(d.code == "no_expectation" for d in seen) or not (isinstance(answer, Posterior) and found):
            found = [*(d for d in found if d.code not in ("tail_dominated", "no_expectation")), *seen]
    if not np.isfinite(value) and not found:
        cause = "some units never fail" if answer.model.family.defective else "the fitted law's tail is so heavy"
        message = f"The {quantity} is infinite, because {cause}. Ask for an earlier quantile, or a reliability."
        found = [Diagnostic("infinite_estimate", "warning", message if value > 0 else f"{quantity} has no value here.")]
    return value, found + extrapolations(answer, quantity)


def _any_implied(answer: Answer) -> bool:
    return any(isinstance(prior, Implied) for prior in answer.priors.values())


def lacks_mean(answer: Answer, found: Iterable[Diagnostic]) -> bool:
    """Whether these findings on a posterior mean show that it does not exist.

    Under a prior on a life, or for a new batch, many do not. Where quadrature cannot be asked, draws show that only as
    a wild tail.
    """
    codes = {diagnostic.code for diagnostic in found}
    if not isinstance(answer, Posterior):
        return False
    heavy = _any_implied(answer) or answer.model.batches is not None
    unchecked = "tail_dominated" in codes and answer.sampled and heavy and not cheap_quadrature(answer)
    return unchecked or "no_expectation" in codes


def median_for_mean(quantity: Quantity) -> Diagnostic:
    message = f"{quantity} has no posterior mean, because its tail is too heavy. The estimate is the posterior median."
    return Diagnostic("no_expectation", "warning", message)


def usual_estimate(answer: Answer, quantity: Quantity) -> tuple[float, str, list[Diagnostic]]:
    """The estimate when no loss is named, what it is, and what stands against it.

    A Bayesian method's is the posterior "mean"; a baseline's is its "geometric mean". Where proper priors leave no
    mean, it is the "median". Under an improper prior an infinite mean is given as it is.
    """
    value, found = point_estimate(answer, quantity, Squared())
    if lacks_mean(answer, found) and not first_improper(answer.priors):
        value, found = point_estimate(answer, quantity, Absolute())
        return value, "median", [median_for_mean(quantity), *found]
    geometric = isinstance(quantity, ParameterValue) and quantity.name in answer.model.geometric
    return value, ("geometric mean" if geometric else "mean") if answer.priors else "estimate", found


def one_kind_of_estimate(answer: Answer, quantities: Sequence[Quantity]) -> tuple[list[float], str, list[Diagnostic]]:
    """For a column of estimates: all means, or, if any quantity has none, all medians."""
    points = [point_estimate(answer, quantity, Squared()) for quantity in quantities]
    lacking = [
        median_for_mean(q) for q, (_, found) in zip(quantities, points, strict=True) if lacks_mean(answer, found)
    ]
    if lacking:
        points = [point_estimate(answer, quantity, Absolute()) for quantity in quantities]
    kind = "median" if lacking else "mean" if answer.priors else "estimate"
    return [value for value, _ in points], kind, [*lacking, *(d for _, found in points for d in found)]
