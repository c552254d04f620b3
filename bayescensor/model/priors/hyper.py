"""A gamma prior whose hyperparameters are known only to lie within ranges, as E-Bayes estimates take it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from bayescensor.arguments import settle
from bayescensor.errors import InputError
from bayescensor.model.priors.laws import Gamma


@dataclass(frozen=True, init=False)
class HyperGamma(Gamma):
    """A gamma prior with a uniform hyperprior on its shape, its rate or both. `e_bayes` and `study` take it.

    Parameters
    ----------
    shape, rate
        Each a range (lower, upper), or a known number.

    Examples
    --------
    >>> print(HyperGamma(shape=(0, 1), rate=(0, 5)))
    HyperGamma(shape=0..1, rate=0..5)
    """

    ranges: tuple[tuple[float, float], ...]
    """The (lower, upper) of the shape and of the rate. The fields `shape` and `rate` hold their midpoints."""

    def __init__(self, shape: float | tuple[float, float], rate: float | tuple[float, float]) -> None:
        ranges = _range("shape", shape), _range("rate", rate)
        settle(self, shape=sum(ranges[0]) / 2, rate=sum(ranges[1]) / 2, ranges=ranges)

    def __repr__(self) -> str:
        return f"HyperGamma(shape={self.ranges[0]}, rate={self.ranges[1]})"

    def __str__(self) -> str:
        shape, rate = ("..".join(f"{end:g}" for end in dict.fromkeys(ends)) for ends in self.ranges)
        return f"HyperGamma(shape={shape}, rate={rate})"


def _range(name: str, given: object) -> tuple[float, float]:
    try:
        lower, upper = np.broadcast_to(np.asarray(given, dtype=float), 2).tolist()
    except (TypeError, ValueError):
        lower = upper = np.nan
    if not (0 <= lower <= upper < np.inf and upper > 0):
        raise InputError(f"The {name} is {given!r}. Give a number above 0, or a range of them such as (0, 1).")
    return lower, upper


def hyper_names(priors: Mapping[str, object]) -> list[str]:
    return [name for name, prior in priors.items() if isinstance(prior, HyperGamma)]
