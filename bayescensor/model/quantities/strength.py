"""Stress against strength: the chance that enough of a system's components are stronger than the stress on it."""

from dataclasses import dataclass, field

import numpy as np
from scipy import special

from bayescensor import limits
from bayescensor.arguments import by_name, settle
from bayescensor.errors import UnsuitableMethodError
from bayescensor.families.law import Law
from bayescensor.model.quantities.base import Quantity, describe_condition
from bayescensor.model.regression.conditions import Condition
from bayescensor.model.values import Values
from bayescensor.numerics import rules
from bayescensor.numerics.functions import exp, log, log1mexp_exp, sum_nodes, value_of, where, with_nodes
from bayescensor.numerics.scales import LOG_LOG
from bayescensor.numerics.taylor import Floats, Number, lift

_NEARLY_1 = 1 - 1e-16


def at_least_failed(level: Number, count: int, units: int) -> Number:
    """The chance that at least so many of the units have failed, once log H has reached `level`."""
    level, rest = lift(level), units - count + 1
    z = np.clip(level.value, -700, 700)
    hazard, log_cdf = np.exp(z), log1mexp_exp(z)
    value = special.betainc(count, rest, np.exp(log_cdf))
    if not level.terms:
        return value
    slope = np.exp((count - 1) * log_cdf - rest * hazard + z - special.betaln(count, rest))
    smooth = level.compose(value, (slope, slope * ((count - 1) * np.exp(z - hazard - log_cdf) - rest * hazard + 1)))
    return where(slope > 0, smooth, value)


def _flat(log_share: Number) -> Number:
    """A population's share, with one number for each set of parameters."""
    return sum_nodes(exp(log_share), np.ones(1))


@dataclass(frozen=True)
class System:
    """It works if `needed` of its like `components` are stronger than the one stress on them all."""

    needed: int = 1
    components: int = 1

    def __post_init__(self) -> None:
        components = limits.whole_number("components", self.components, 1, 10**6)
        limits.whole_number(f"Of {components:,} components, the number needed", self.needed, 1, components)

    def _deciding(self, levels: Floats) -> Floats:
        """From levels of the cumulative hazard of the strength that decides, to those of one component's."""
        log_failed, others = log1mexp_exp(levels), self.components - self.needed + 1
        early = np.log1p(-special.betaincinv(others, self.needed, np.exp(log_failed)))
        late = np.log(special.betaincinv(self.needed, others, np.exp(-np.exp(np.minimum(levels, 5.0)))))
        return levels if self.components == 1 else np.log(-np.where(levels < 0, early, late))

    @np.errstate(all="ignore")
    def reliability(self, strength: Law, stress: Law) -> Number:
        """Integrated over the narrower law, so that the other's CDF is smooth across the nodes."""
        if strength.some_never_fail and stress.some_never_fail:
            raise UnsuitableMethodError(
                "Of two units that never fail, neither outlives the other.", remedy="Compare reliabilities."
            )
        if len(populations := stress.populations()) > 1:
            return sum(self.reliability(strength, own) * _flat(share) for share, own in populations)
        if len(populations := strength.populations()) > 1 and self.components == 1:
            return sum(self.reliability(own, stress) * _flat(share) for share, own in populations)
        levels, log_weights = rules.log_exponential(min(strength.rule_step, stress.rule_step))
        quartiles = np.array([-1.25, 0.33])
        one, other = (
            np.nanmedian(np.diff(value_of(x)))
            for x in (strength.log_time(self._deciding(quartiles)), stress.log_time(quartiles))
        )
        if stress.family.defective or (one < other and not strength.family.defective and not populations):
            values = exp(stress.log_cdf(strength.log_time(self._deciding(levels))))
        else:
            level = strength.log_cumulative_hazard(stress.log_time(levels))
            values = 1 - at_least_failed(level, self.components - self.needed + 1, self.components)
        return sum_nodes(values, np.exp(log_weights))

    def __str__(self) -> str:
        return "P(X > Y)" if self.components == 1 else f"{self.needed}-out-of-{self.components} reliability"


@dataclass(frozen=True)
class StrengthExceeds(Quantity):
    """Stress against strength as a quantity, where they are two conditions of one model. So a study can estimate it.

    It is the chance that `needed` of so many `components`, at the condition `strength`, exceed one draw at `stress`.

    Examples
    --------
    >>> print(StrengthExceeds({"role": "beam"}, {"role": "load"}, needed=2, components=4))
    2-out-of-4 reliability of role = beam against role = load
    """

    strength: Condition | None = field(hash=False)
    stress: Condition | None = field(hash=False)
    needed: int = 1
    components: int = 1
    scale = LOG_LOG

    def __post_init__(self) -> None:
        settle(self, strength=by_name(self.strength), stress=by_name(self.stress))
        System(self.needed, self.components)

    @property
    def conditions(self) -> tuple[Condition, ...]:
        return self.strength or {}, self.stress or {}

    def of_values(self, values: Values) -> Number:
        laws = values.laws_to_compare(self.strength, self.stress)
        chance = with_nodes(System(self.needed, self.components).reliability(*laws))
        return log(-log(where(value_of(chance) < _NEARLY_1, chance, _NEARLY_1)))

    @property
    def label(self) -> str:
        strength, stress = map(describe_condition, self.conditions)
        return f"{System(self.needed, self.components)} of {strength} against {stress}"
