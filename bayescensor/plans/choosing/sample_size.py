"""The number of units that a wanted precision needs."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cache
from math import ceil

import numpy as np
from scipy import special

from bayescensor import limits
from bayescensor.arguments import checked_level, positive_number
from bayescensor.diagnostics import Diagnostic, warn
from bayescensor.errors import InputError
from bayescensor.families.catalogue import FamilyLike
from bayescensor.model.quantities.base import Quantity
from bayescensor.model.quantities.parameters import QuantityLike
from bayescensor.model.regression.notation import Formulas
from bayescensor.numerics.roots import least
from bayescensor.numerics.scales import LOG_LOG, PLAIN
from bayescensor.plans.base import Plan
from bayescensor.plans.choosing.criteria import Criterion, cautions, unidentified
from bayescensor.plans.kinds.progressive import FailurePlan
from bayescensor.plans.scenarios import Truth
from bayescensor.presentation import Printable

_PROPORTIONAL = 3000  # failures, past which information is in proportion to the units to about 1 part in 3,000


@dataclass(frozen=True, eq=False, repr=False)
class UnitsNeeded(Printable):
    """The smallest test of a given pattern that reaches a wanted precision.

    Attributes
    ----------
    plan
        The pattern, at that size.
    factor
        The interval for `quantity` is expected to run from the estimate over this factor to the estimate times it.
        For a reliability S, `quantity` is -log S, which is near the fraction failed when that is small.
    """

    plan: Plan
    quantity: str
    factor: float
    level: float
    diagnostics: tuple[Diagnostic, ...] = ()

    @property
    def units(self) -> int:
        return self.plan.units


def units_needed(
    family: FamilyLike,
    truth: Truth,
    plan: Plan,
    quantity: QuantityLike,
    factor: float,
    *,
    level: float = 0.95,
    fixed: Collection[str] = (),
    seed: int = 0,
    formula: Formulas | None = None,
) -> UnitsNeeded:
    """The fewest units with which a plan's pattern estimates a quantity to within a factor.

    Parameters
    ----------
    family, truth, fixed
        As for `optimal_plan`.
    plan
        The pattern. Its shares of failures and of withdrawals, and its times, are kept as its size changes.
    quantity
        A parameter's name, or a quantity such as ``Quantile(0.1)``.
    factor, level
        With 1.2 and 0.95, the 95% interval is to run from estimate / 1.2 to estimate × 1.2. For a survival probability
        the factor applies to -log S, and for a value of either sign to its exponential.
    formula
        For `Arms`, whose shares of the units are kept.

    Examples
    --------
    >>> from bayescensor.plans.kinds.progressive import ProgressiveType2
    >>> units_needed("exponential", {"rate": 1}, ProgressiveType2("0*4"), "rate", factor=1.2).units
    116
    """
    if not isinstance(plan, Plan):
        raise InputError(f'The plan is {plan!r}. Give a plan, such as bc.ProgressiveType2("0*9,10").')
    if positive_number("The factor", factor) <= 1:
        raise InputError(f"The factor is {factor!r}. Give one above 1: 1.2 asks for the estimate to within 20%.")
    level = checked_level(level)
    scenarios = plan.scenarios(family, truth, fixed, seed, formula)
    measure = Criterion.of(quantity, scenarios)
    if measure.quantity is None:
        raise InputError(
            f"The {quantity} has no interval. Name a parameter ({', '.join(scenarios.names)}) or a quantile."
        )
    waits = [own for _, own in getattr(plan, "arms", [(None, plan)]) if isinstance(own, FailurePlan)]
    large = _PROPORTIONAL * plan.units // max(own.failures for own in waits) if waits else limits.UNITS

    @cache
    def log_factor(units: int) -> float:
        if units > large:
            return log_factor(large) * (large / units) ** 0.5
        log_variance = measure.log_values(plan.resized(units).working_information(scenarios))
        return float(special.ndtri((1 + level) / 2) * np.exp(log_variance / 2))

    guess = max(plan.units, 100)
    for _ in range(2):
        if not np.isfinite(log_factor(guess)):
            raise unidentified(scenarios)
        guess = max(ceil(min(guess * (log_factor(guess) / np.log(factor)) ** 2, 1e18)), 10)
        if guess > min(limits.UNITS, 1000 * large) // 2:
            raise InputError(f"A factor of {factor:g} needs about {guess:.2g} units or more. Ask for less precision.")
    units = least(lambda units: log_factor(units) <= np.log(factor), guess)
    worked = plan.resized(min(units, large))
    diagnostics = cautions(worked, measure, worked.working_information(scenarios))
    warn(diagnostics)
    return UnitsNeeded(
        plan.resized(units), _sized(measure.quantity), float(np.exp(log_factor(units))), level, diagnostics
    )


def _sized(quantity: Quantity) -> str:
    """What the factor applies to."""
    return {LOG_LOG: "-log {}", PLAIN: "exp({})"}.get(quantity.scale, "{}").format(quantity)
