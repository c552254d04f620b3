"""Point estimates of any quantity, and what stands against them."""

import numpy as np

from bayescensor.diagnostics import Diagnostic
from bayescensor.errors import UnsuitableMethodError
from bayescensor.estimators.answer import Answer
from bayescensor.estimators.posteriors.posterior import Posterior
from bayescensor.model.losses import Absolute, Entropy, Loss, Squared
from bayescensor.model.quantities import ParameterValue, Quantity
from bayescensor.numerics.scales import PLAIN
from bayescensor.summaries.evidence import cheap_quadrature


def point_estimate(answer: Answer, quantity: Quantity, loss: Loss) -> tuple[float, list[Diagnostic]]:
    """An estimate, and what stands against it."""
    if isinstance(quantity, ParameterValue) and quantity.name in answer.model.fixed:
        return answer.model.fixed[quantity.name], []
    if isinstance(loss, Entropy) and quantity.scale is PLAIN and not answer.estimate(quantity, Squared())[0] > 0:
        raise UnsuitableMethodError(
            f"The {loss} loss is for positive quantities, and {quantity} is not. Use squared or LINEX loss."
        )
    if isinstance(quantity, ParameterValue) and quantity.name in answer.model.geometric and isinstance(loss, Squared):
        return float(answer.parameter(quantity.name)[0][0]), []
    value, found = float(answer.estimate(quantity, loss)[0]), answer.check(quantity, loss)
    plain = isinstance(quantity, ParameterValue) and isinstance(loss, Squared)
    if not plain and answer.method != "quadrature" and (exact := cheap_quadrature(answer)):
        # Neither draws nor an expansion can see that an expectation is infinite, and quadrature can.
        seen = exact.check(quantity, loss)
        if any(d.code == "no_expectation" for d in seen) or not isinstance(answer, Posterior):
            found = [*(d for d in found if d.code not in ("tail_dominated", "no_expectation")), *seen]
    if not np.isfinite(value) and not found:
        message = f"The fitted law's tail is so heavy that {quantity} is infinite. Ask for an earlier quantile."
        found = [Diagnostic("infinite_estimate", "warning", message if value > 0 else f"{quantity} has no value here.")]
    return value, found + extrapolations(answer, quantity)


def mean_or_median(answer: Answer, quantity: Quantity) -> tuple[float, list[Diagnostic]]:
    value, found = point_estimate(answer, quantity, Squared())
    if not isinstance(answer, Posterior) or not any(diagnostic.code == "no_expectation" for diagnostic in found):
        return value, found
    value, found = point_estimate(answer, quantity, Absolute())
    message = f"{quantity} has no posterior mean, because its tail is too heavy. The estimate is the posterior median."
    return value, [Diagnostic("no_expectation", "warning", message), *found]


def extrapolations(answer: Answer, quantity: Quantity) -> list[Diagnostic]:
    """Check a quantity's use conditions, and note each that lies outside the data."""
    model, phrases = answer.model, list[str]()
    for condition in quantity.conditions:
        model.terms_at(condition)
        phrases += model.regression.extrapolations(condition) if model.regression else []
    return [Diagnostic("extrapolation", "warning", f"{x}, so this extrapolates along the formula.") for x in phrases]
