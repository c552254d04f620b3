"""A prior on a life or a reliability, which takes the place of the prior on the family's scale or rate.

Given the other parameters, the quantity q is a monotone function of that parameter's working value w. So w has the
density p(q) |dq/dw|. The slope is a finite difference, which runs on arrays, Taylor numbers and PyTensor alike.
"""

from collections.abc import Callable, Sequence
from dataclasses import astuple, dataclass, field, replace
from typing import ClassVar, Literal

import numpy as np

from bayescensor.families.law import Law
from bayescensor.families.parameters import Parameter
from bayescensor.model.priors.laws import Beta, Gamma, LogNormal
from bayescensor.model.quantities.base import describe_condition
from bayescensor.model.regression.conditions import Condition
from bayescensor.numerics.functions import LOG_ROOT_2PI, capped_exp, gammaln, log, log1mexp_exp, value_of, where
from bayescensor.numerics.newton import Indices
from bayescensor.numerics.roots import rising_root
from bayescensor.numerics.scales import LOG, LOG_LOG, Scale
from bayescensor.numerics.taylor import Floats, Number, lift

_STEP = 1e-5  # in w. Where q is not linear in w, the density is right to about this much.
_LARGE = 1e3  # past this, the step grows with w, or rounding would swallow it

Feature = Literal["life", "reliability", "cumulative hazard"]


@dataclass(frozen=True)
class Implied:
    """What `Fit.priors` holds for a parameter whose prior follows from one on a quantity. It can be given to a fit."""

    on: Feature
    where: float
    """The fraction failed, for a life; otherwise the time. In a study it may be a column, as hyperparameters may."""
    law: Gamma | LogNormal | Beta
    at: Condition | None = field(default=None, hash=False)
    """With covariates, the condition. None is their centre."""
    part: tuple[int, ...] = ()
    """In a family that wraps others, the path to the one whose quantity it is."""
    part_title: str = ""

    proper: ClassVar[bool] = True
    support: ClassVar[tuple[float, float]] = (-np.inf, np.inf)

    @property
    def label(self) -> str:
        """Of the quantity."""
        name = f"B{100 * self.where:.3g} life" if self.on == "life" else f"{self.on} at {self.where:g}"
        name += f" of {self.part_title}" * bool(self.part)
        return name + (f" at {describe_condition(self.at)}" if self.at else "")

    def __str__(self) -> str:
        return f"implied by {self.label} ~ {self.law}"

    @property
    def scale(self) -> Scale:
        return LOG_LOG if self.on == "reliability" else LOG

    @property
    def inputs(self) -> tuple[Number, Number, Number]:
        """The numbers that the density depends on: the law's two, then a log cumulative hazard or a log time."""
        first, second = astuple(self.law)
        return first, second, np.log(-np.log1p(-self.where) if self.on == "life" else self.where)

    def range_for(self, parameter: Parameter) -> tuple[float, float]:
        return self.support

    def take(self, replicates: Indices) -> "Implied":
        where = self.where[replicates] if isinstance(self.where, np.ndarray) else self.where
        return replace(self, where=where, law=self.law.take(replicates))

    def linked(self, law: Law, argument: Number) -> Number:
        """The quantity on its unbounded scale."""
        return law.log_time(argument) if self.on == "life" else law.log_cumulative_hazard(argument)

    def log_density(self, law_at: Callable[[Number], Law], w: Number, inputs: Sequence[Number]) -> Number:
        """The log density of w, where `law_at` gives the law of a lifetime at any value of it."""
        first, second, argument = inputs
        law = law_at(w)
        here, powers = self.linked(law, argument), [p.time_power for p in law.family.parameters if p.time_power]
        if self.on == "life" and len(powers) == 1 and not law.family.defines("rescaled"):  # w only stretches time
            log_slope = -np.log(abs(powers[0]))
        else:
            step = _STEP * (1 + (value_of(w) / _LARGE) ** 2) ** 0.5
            rise = here - self.linked(law_at(w - step), argument)  # downward, since a threshold may lie just above
            log_slope = log(where(value_of(rise) < 0, -rise, rise)) - log(step)
        return _log_density_on_scale(type(self.law), here, first, second) + log_slope

    def log_density_as_stated(self, law: Law) -> Number:
        """The log density of the quantity itself, on its unbounded scale."""
        first, second, argument = self.inputs
        return _log_density_on_scale(type(self.law), self.linked(law, argument), first, second)

    @np.errstate(all="ignore")
    def quantile(self, law_at: Callable[[Number], Law], p: Floats) -> Floats:
        """The value of w at which the quantity is at its prior's `p`-quantile."""
        # A vague prior's quantile can underflow.
        return self.solve(law_at, np.clip(self.scale.unbounded(self.law.quantile(p)), -700, 700))

    @np.errstate(all="ignore")
    def solve(self, law_at: Callable[[Number], Law], target: Floats) -> Floats:
        """The value of w at which the quantity, on its unbounded scale, equals the target."""
        argument = self.inputs[2]
        # Solve log H(t) = level, which needs no inverse of the family.
        log_t, level = (target, argument) if self.on == "life" else (argument, target)

        def excess(w: Floats) -> Floats:
            return value_of(law_at(lift(w)).log_cumulative_hazard(log_t)) - level

        shape = excess(0 * target).shape
        root = rising_root(excess, shape)
        other = rising_root(lambda w: -excess(w), shape)  # the hazard falls with a scale, and rises with a rate
        misses = [np.nan_to_num(np.abs(excess(w)), nan=np.inf) for w in (root, other)]
        return np.where(misses[0] <= misses[1], root, other)


def _log_density_on_scale(law: type, x: Number, first: Number, second: Number) -> Number:
    """Of the log of a gamma or lognormal number, or of log(-log) of a beta one. The hyperparameters may be symbolic."""
    if law is Gamma:
        scaled = x + log(second)
        return scaled * first - capped_exp(scaled) - gammaln(first)
    if law is LogNormal:
        z = (x - first) / second
        return -0.5 * z * z - log(second) - LOG_ROOT_2PI
    log_beta = gammaln(first) + gammaln(second) - gammaln(first + second)
    return x - capped_exp(x) * first + log1mexp_exp(x) * (second - 1) - log_beta
