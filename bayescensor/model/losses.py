"""Loss functions, each with the Bayes estimate that it leads to."""

from dataclasses import dataclass
from numbers import Real

import numpy as np

from bayescensor.errors import InputError
from bayescensor.numerics.scales import Scale
from bayescensor.numerics.taylor import Floats, Number


@dataclass(frozen=True)
class Squared:
    """Squared error: the estimate is the posterior mean."""

    def __str__(self) -> str:
        return "squared"


@dataclass(frozen=True)
class Absolute:
    """Absolute error: the estimate is the posterior median."""

    def __str__(self) -> str:
        return "absolute"


@dataclass(frozen=True)
class _Asymmetric:
    c: float

    def __post_init__(self) -> None:
        if not isinstance(self.c, Real) or not 0 < abs(self.c) < np.inf:
            raise InputError(f"c is {self.c!r}. Give a number other than 0; above 0, overestimates cost more.")

    def __str__(self) -> str:
        return f"{type(self).__name__.lower()}({self.c:g})"


class Linex(_Asymmetric):
    """LINEX loss: the estimate is -log(E[exp(-c x)]) / c.

    Examples
    --------
    >>> print(Linex(2))
    linex(2)
    """

    def exponent(self, scale: Scale, linked: Number) -> Number:
        """The log of the function whose expectation is needed."""
        return -self.c * scale.natural(linked)

    def estimate(self, log_expectation: Floats) -> Floats:
        return -log_expectation / self.c


class Entropy(_Asymmetric):
    """General entropy loss, for a positive quantity: the estimate is E[x^-c]^(-1/c).

    Examples
    --------
    >>> print(Entropy(1))
    entropy(1)
    """

    def exponent(self, scale: Scale, linked: Number) -> Number:
        return -self.c * scale.log(linked)

    def estimate(self, log_expectation: Floats) -> Floats:
        return np.exp(-log_expectation / self.c)


class Precautionary(Entropy):
    """Precautionary loss, for a positive quantity: the estimate is the square root of E[x^2]."""

    def __init__(self) -> None:
        super().__init__(-2.0)

    def __str__(self) -> str:
        return "precautionary"

    def __repr__(self) -> str:
        return "Precautionary()"


Loss = Squared | Absolute | Linex | Entropy


def as_loss(loss: Loss | str | None) -> Loss:
    """A loss, from itself or from the text that it prints as, such as "linex(2)" or "linex:2"."""
    if loss is None or isinstance(loss, Loss):
        return loss or Squared()
    name, _, number = str(loss).lower().strip().rstrip(")").replace("(", ":").partition(":")
    plain: dict[str, Loss] = {"squared": Squared(), "absolute": Absolute(), "precautionary": Precautionary()}
    if name in plain and not number:
        return plain[name]
    try:
        kind, c = {"linex": Linex, "entropy": Entropy}[name], float(number)
    except (KeyError, ValueError):
        raise InputError(f'Unknown loss "{loss}". Choose from: {", ".join(plain)}, linex(c), entropy(c).') from None
    return Linex(c) if kind is Linex else Entropy(c)


def loss_text(loss: Loss) -> str:
    """What `as_loss` reads back, with every digit."""
    return f"{type(loss).__name__.lower()}({float(loss.c)!r})" if type(loss) in (Linex, Entropy) else str(loss)  # type: ignore[union-attr]
