"""Stress that changes at set times."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from bayescensor.arguments import settle
from bayescensor.data import validation
from bayescensor.errors import InputError
from bayescensor.quoting import quoted


@dataclass(frozen=True, init=False, repr=False)
class Steps:
    """A step-stress schedule, which all the units of a test follow from age 0.

    Parameters
    ----------
    times
        When the stress changes. A failure at such a time belongs to the step that ends then.
    values
        By covariate, its value in each step: one more than there are `times`.

    Examples
    --------
    >>> print(Steps([5], {"celsius": [20, 80]}))
    celsius=20@0,80@5
    """

    times: tuple[float, ...]
    values: Mapping[str, tuple[Any, ...]] = field(hash=False)

    def __init__(self, times: ArrayLike, values: Mapping[str, ArrayLike]) -> None:
        ends = validation.times([times] if isinstance(times, int | float) else times, "steps")
        validation.require(
            np.diff(ends, prepend=0) > 0,
            "steps",
            lambda i: f"{ends[i]:g} is out of place. Give the times of the changes, above 0 and in increasing order.",
        )
        if not isinstance(values, Mapping) or not values:
            raise InputError(f'The steps have the values {values!r}. Give them by name, as in {{"celsius": [20, 80]}}.')
        for name, own in values.items():
            if np.shape(own) != (len(ends) + 1,):
                raise InputError(
                    f"{name} has {np.size(own)} values for {len(ends) + 1} steps. Give one before the first change,"
                    " and one after each."
                )
        columns = validation.covariates(values, len(ends) + 1)
        settle(self, times=tuple(ends.tolist()), values={name: tuple(x.tolist()) for name, x in columns.items()})

    def __repr__(self) -> str:
        return f"Steps({list(self.times)}, { {name: list(own) for name, own in self.values.items()} })"

    def __str__(self) -> str:
        def text(value: Any) -> str:
            return value if isinstance(value, str) else repr(value).removesuffix(".0")

        return ";".join(
            f"{name}=" + ",".join(f"{text(x)}@{text(t)}" for x, t in zip(own, (0.0, *self.times), strict=True))
            for name, own in self.values.items()
        )


def as_steps(steps: Steps | str) -> Steps:
    """A schedule, from itself or from the text that it prints as. Each covariate may change at times of its own."""
    if isinstance(steps, Steps):
        return steps
    refusal = InputError(
        f"Cannot read the steps {quoted(steps)}. Write each value with the time at which it begins, from 0 on, as in"
        ' "celsius=20@0,80@5". Put ";" between covariates.'
    )
    schedules: dict[str, tuple[list[float], list[Any]]] = {}
    for part in str(steps).split(";"):
        name, _, rest = (word.strip() for word in part.partition("="))
        pairs = [[word.strip() for word in item.rpartition("@")[::2]] for item in rest.split(",")]
        try:
            starts = [float(start) for _, start in pairs]
        except ValueError:
            raise refusal from None
        if not name or name in schedules or len(starts) < 2 or starts[0] or not (np.diff(starts) > 0).all():
            raise refusal
        schedules[name] = starts, [value for value, _ in pairs]
        with suppress(ValueError):
            schedules[name] = starts, [float(value) for value, _ in pairs]
    every = np.unique(np.concatenate([starts for starts, _ in schedules.values()]))
    return Steps(
        every[1:],
        {
            name: [own[i - 1] for i in np.searchsorted(starts, every, "right")]
            for name, (starts, own) in schedules.items()
        },
    )
