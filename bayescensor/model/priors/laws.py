"""Prior laws for single parameters."""

from collections.abc import Callable, Sequence
from dataclasses import astuple, dataclass, fields
from functools import cached_property
from itertools import pairwise
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from scipy import special

from bayescensor.arguments import checked_level
from bayescensor.errors import InputError
from bayescensor.families.parameters import Between, Parameter
from bayescensor.numerics.functions import LOG_ROOT_2PI, exp, log, log1p, softplus
from bayescensor.numerics.taylor import Floats, Number

_LOG_SHAPES = (-4.5, 40.0)  # outside these, a gamma law's quantiles underflow or cannot be told apart


@dataclass(frozen=True)
class Prior:
    """A prior law with two hyperparameters. In a study each may be a column, with a row for each replicate."""

    positive: ClassVar[bool] = False
    """Whether it is a law for positive parameters only."""
    _at_centre: ClassVar[bool] = False

    def __post_init__(self) -> None:
        try:
            valid = all(np.all(np.isfinite(x)) for x in astuple(self)) and bool(np.all(self._valid()))
        except (TypeError, ValueError):
            valid = False
        if not valid:
            raise InputError(f"{self!r} is not a prior. {self._rule}")

    _rule: ClassVar[str]
    log_density: ClassVar[Callable[..., Number]]
    quantile: ClassVar[Callable[..., Floats]]

    def _valid(self) -> Number:
        return astuple(self)[1] > 0

    def __str__(self) -> str:
        values = ", ".join(f"{f.name}={getattr(self, f.name):.3g}" for f in fields(self))
        return f"{type(self).__name__.removeprefix('_Centred')}({values})"

    @property
    def proper(self) -> bool:
        return True

    @property
    def support(self) -> tuple[float, float]:
        return (0.0 if self.positive else -np.inf), np.inf

    def range_for(self, parameter: Parameter) -> tuple[float, float]:
        """The values that it allows this parameter."""
        return self.support

    def quantile_for(self, parameter: Parameter, p: Floats) -> Floats:
        return self.quantile(p)

    def log_working_density(self, parameter: Parameter, x: Number) -> Number:
        """The log density of a parameter's working value."""
        return self.log_density(parameter.natural(x)) + parameter.log_jacobian(x)

    def given(self, earlier: Sequence[Number]) -> Any:
        """The law of a parameter, given the working values of those before it in its vector. Most depend on none."""
        return self

    def take(self, replicates: Number) -> Self:
        """The priors of some replicates."""
        if not any(isinstance(value, np.ndarray) and value.ndim for value in vars(self).values()):
            return self
        return type(self)(*(column[replicates] for column in np.broadcast_arrays(*astuple(self))))


@dataclass(frozen=True)
class Gamma(Prior):
    """Density in proportion to x^(shape - 1) exp(-rate x). ``Gamma(0, 0)`` is the improper prior 1/x.

    Examples
    --------
    >>> print(Gamma.from_mean(2, sd=0.5))
    Gamma(shape=16, rate=8)
    >>> print(Gamma.between(1.5, 3))
    Gamma(shape=32.5, rate=14.9)
    """

    shape: float
    rate: float
    positive = True
    _rule = "Give a shape and a rate, each 0 or more."

    def _valid(self) -> Number:
        return (self.shape >= 0) & (self.rate >= 0)

    @classmethod
    def from_mean(cls, mean: float, sd: float) -> Self:
        """The gamma with this mean and standard deviation."""
        _require(0 < mean < np.inf and 0 < sd < np.inf, f"mean {mean} and sd {sd}", "Give both above 0.")
        return cls((mean / sd) ** 2, mean / sd**2)

    @classmethod
    def between(cls, lower: float, upper: float, level: float = 0.95) -> Self:
        """The gamma with this equal-tailed credible range."""
        from scipy.optimize import brentq

        tails = _tails(lower, upper, level, least=0)

        def excess(log_shape: float) -> float:
            low, high = special.gammaincinv(np.exp(log_shape), tails)
            return float(np.log(high / upper) - np.log(max(low, 1e-300) / lower))

        _require(
            excess(_LOG_SHAPES[0]) > 0 > excess(_LOG_SHAPES[1]),
            f"the range {lower} to {upper}",
            "Give a less extreme range.",
        )
        shape = float(np.exp(brentq(excess, *_LOG_SHAPES, xtol=1e-13)))
        return cls(shape, float(special.gammaincinv(shape, tails[1]) / upper))

    @cached_property
    def proper(self) -> bool:
        return bool(np.all(self.shape > 0) and np.all(self.rate > 0))

    def log_density(self, x: Number) -> Number:
        return self._of_log(log(x)) - log(x)

    def log_working_density(self, parameter: Parameter, x: Number) -> Number:
        return self._of_log(x)

    def _of_log(self, y: Number) -> Number:
        if not self.proper:
            return y * self.shape - exp(y) * self.rate if self.rate else y * self.shape
        scaled = y + np.log(self.rate)
        return scaled * self.shape - exp(scaled) - special.gammaln(self.shape)

    def quantile(self, p: Floats) -> Floats:
        return special.gammaincinv(self.shape, p) / self.rate


@dataclass(frozen=True)
class Normal(Prior):
    """The normal law, for a parameter of either sign.

    Examples
    --------
    >>> print(Normal.between(-1, 3))
    Normal(mean=1, sd=1.02)
    """

    mean: float
    sd: float
    _rule = "Give a mean, and a standard deviation above 0."

    @classmethod
    def from_mean(cls, mean: float, sd: float) -> Self:
        return cls(mean, sd)

    @classmethod
    def between(cls, lower: float, upper: float, level: float = 0.95) -> Self:
        """The normal with this equal-tailed credible range."""
        z = float(special.ndtri(_tails(lower, upper, level)[1]))
        return cls((lower + upper) / 2, (upper - lower) / (2 * z))

    def log_density(self, x: Number) -> Number:
        z = (x - self.mean) / self.sd
        return -0.5 * z * z - np.log(self.sd) - LOG_ROOT_2PI

    def quantile(self, p: Floats) -> Floats:
        return self.mean + self.sd * special.ndtri(p)


@dataclass(frozen=True)
class LogNormal(Prior):
    """The law of a parameter whose logarithm is normal with mean `mu` and standard deviation `sigma`.

    Examples
    --------
    >>> print(LogNormal.between(100, 10000))
    LogNormal(mu=6.91, sigma=1.17)
    """

    mu: float
    sigma: float
    positive = True
    _rule = "Give mu, and a sigma above 0."

    @classmethod
    def from_mean(cls, mean: float, sd: float) -> Self:
        """The lognormal with this mean and standard deviation."""
        variance = float(np.log1p(1 / Gamma.from_mean(mean, sd).shape))
        return cls(float(np.log(mean)) - variance / 2, variance**0.5)

    @classmethod
    def between(cls, lower: float, upper: float, level: float = 0.95) -> Self:
        """The lognormal with this equal-tailed credible range."""
        _tails(lower, upper, level, least=0)
        return cls(*astuple(Normal.between(float(np.log(lower)), float(np.log(upper)), level)))

    def log_density(self, x: Number) -> Number:
        return Normal(self.mu, self.sigma).log_density(log(x)) - log(x)

    def quantile(self, p: Floats) -> Floats:
        return np.exp(Normal(self.mu, self.sigma).quantile(p))


@dataclass(frozen=True)
class Uniform(Prior):
    """Flat between two bounds, and 0 outside them.

    Examples
    --------
    >>> print(Uniform.between(1, 3, level=0.5))
    Uniform(lower=0, upper=4)
    """

    lower: float
    upper: float
    _rule = "Give a lower bound, then a greater upper bound."

    def _valid(self) -> Number:
        return self.lower < self.upper

    @classmethod
    def from_mean(cls, mean: float, sd: float) -> Self:
        """The uniform with this mean and standard deviation."""
        return cls(mean - sd * 3**0.5, mean + sd * 3**0.5)

    @classmethod
    def between(cls, lower: float, upper: float, level: float = 0.95) -> Self:
        """The uniform with this equal-tailed credible range."""
        margin = (upper - lower) * float(_tails(lower, upper, level)[0]) / level
        return cls(lower - margin, upper + margin)

    @property
    def support(self) -> tuple[float, float]:
        return self.lower, self.upper

    def log_density(self, x: Number) -> Number:
        """Within the support."""
        return -np.log(self.upper - self.lower)

    def quantile(self, p: Floats) -> Floats:
        return self.lower + p * (self.upper - self.lower)


@dataclass(frozen=True)
class Beta(Prior):
    """The law of a probability, such as a reliability: as if `a` units had survived and `b` had failed.

    For a parameter between other bounds than 0 and 1, it is stretched over that range.

    Examples
    --------
    >>> print(Beta.from_mean(0.9, sd=0.05))
    Beta(a=31.5, b=3.5)
    """

    a: float
    b: float

    positive = True
    _rule = "Give a and b, each above 0."

    def _valid(self) -> Number:
        return (self.a > 0) & (self.b > 0)

    @classmethod
    def from_mean(cls, mean: float, sd: float) -> Self:
        """The beta with this mean and standard deviation."""
        remedy = "Give a mean between 0 and 1, and an sd below √(mean (1 - mean))."
        _require(0 < mean < 1 and sd > 0 and sd**2 < mean * (1 - mean), f"mean {mean} and sd {sd}", remedy)
        size = mean * (1 - mean) / sd**2 - 1
        return cls(mean * size, (1 - mean) * size)

    @classmethod
    def between(cls, lower: float, upper: float, level: float = 0.95) -> Self:
        """The beta with this equal-tailed credible range."""
        from scipy.optimize import brentq

        tails = _tails(lower, upper, level, least=0)
        _require(upper < 1, f"the range {lower} to {upper}", "Give probabilities below 1, such as 0.9 to 0.99.")

        def a_for(b: float) -> float:  # puts the lower end in its place
            return float(np.exp(brentq(lambda x: special.betainc(np.exp(x), b, lower) - tails[0], -30, 60, xtol=1e-13)))

        def excess(log_b: float) -> float:
            return float(special.betainc(a_for(np.exp(log_b)), np.exp(log_b), upper) - tails[1])

        _require(excess(-8) < 0 < excess(25), f"the range {lower} to {upper}", "Give a less extreme range.")
        b = float(np.exp(brentq(excess, -8, 25, xtol=1e-13)))
        return cls(a_for(b), b)

    @property
    def support(self) -> tuple[float, float]:
        return 0.0, 1.0

    def log_density(self, x: Number) -> Number:
        return (self.a - 1) * log(x) + (self.b - 1) * log1p(-x) - special.betaln(self.a, self.b)

    def quantile(self, p: Floats) -> Floats:
        return special.betaincinv(self.a, self.b, p)

    def range_for(self, parameter: Parameter) -> tuple[float, float]:
        return parameter.scale.range if isinstance(parameter, Between) else self.support

    def quantile_for(self, parameter: Parameter, p: Floats) -> Floats:
        lower, upper = self.range_for(parameter)
        return lower + (upper - lower) * np.minimum(self.quantile(p), 1 - 1e-15)

    def log_working_density(self, parameter: Parameter, x: Number) -> Number:
        if not isinstance(parameter, Between):
            return super().log_working_density(parameter, x)
        return -softplus(-x) * self.a - softplus(x) * self.b - special.betaln(self.a, self.b)


@dataclass(frozen=True)
class RandomWalk(Prior):
    """A smoothing prior for the later elements of a vector: each working value is a normal step from the last.

    The steps share one variance, which the data estimate. It has an inverse-gamma prior, as if `freedom` steps of the
    size `step` had been seen, and is integrated out. So it needs no parameter, and leaves no funnel for a sampler.
    """

    freedom: float
    step: float
    _rule = "Give the degrees of freedom and the size of a step, each above 0."

    def given(self, earlier: Sequence[Number]) -> "Student":
        freedom = self.freedom + len(earlier) - 1
        squares = sum(((b - a) * (b - a) for a, b in pairwise(earlier)), self.freedom * self.step**2)
        return Student(freedom, earlier[-1], log(squares / freedom) / 2)


class Student(NamedTuple):
    """The law of a parameter whose working value is a shifted and scaled t."""

    freedom: float
    centre: Number
    log_scale: Number

    def log_working_density(self, parameter: Parameter, x: Number) -> Number:
        z = (x - self.centre) * exp(-self.log_scale)
        constant = special.betaln(self.freedom / 2, 0.5) + np.log(self.freedom) / 2
        return -(self.freedom + 1) / 2 * log1p(z * z / self.freedom) - self.log_scale - constant

    def quantile_for(self, parameter: Parameter, p: Floats) -> Floats:
        return parameter.natural(self.centre + np.exp(self.log_scale) * special.stdtrit(self.freedom, p))


AnyPrior = Gamma | Normal | LogNormal | Uniform | Beta | RandomWalk
LAWS: dict[str, type[AnyPrior]] = {
    "gamma": Gamma,
    "normal": Normal,
    "lognormal": LogNormal,
    "uniform": Uniform,
    "beta": Beta,
    "random_walk": RandomWalk,
}


class _CentredGamma(Gamma):
    _at_centre = True

    def __repr__(self) -> str:
        return repr(Gamma(self.shape, self.rate))


class _CentredNormal(Normal):
    _at_centre = True

    def __repr__(self) -> str:
        return repr(Normal(self.mean, self.sd))


class _CentredBeta(Beta):
    _at_centre = True

    def __repr__(self) -> str:
        return repr(Beta(self.a, self.b))


def at_centre(prior: AnyPrior) -> AnyPrior:
    """The same law, marked as being for a unit at the covariates' centre, so that it can be given to a fit again.

    A prior that a user states is for the baseline, where every term is 0.
    """
    marked = (_CentredGamma, _CentredNormal, _CentredBeta)
    return next((law(*astuple(prior)) for law in marked if issubclass(law, type(prior))), prior)


def is_at_centre(prior: object) -> bool:
    return isinstance(prior, Prior) and prior._at_centre


def law_name(prior: AnyPrior) -> str:
    """As files and JSON spell it."""
    return next(name for name, law in LAWS.items() if isinstance(prior, law))


def _require(holds: bool, what: str, remedy: str) -> None:
    if not holds:
        raise InputError(f"No prior has {what}. {remedy}")


def _tails(lower: float, upper: float, level: float, least: float = -np.inf) -> Floats:
    remedy = f"Give a lower end{' above 0' * (least == 0)}, then a greater upper end."
    _require(least < lower < upper < np.inf, f"the range {lower} to {upper}", remedy)
    level = checked_level(level, "The level of the prior's range")
    return np.array([1 - level, 1 + level]) / 2
