"""What all features of a lifetime law share: the condition, modes and units that say which law is meant."""

from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from functools import partial
from numbers import Real
from typing import Any

import numpy as np

from bayescensor.arguments import as_list, by_name, settle
from bayescensor.data.profiles import Ramp
from bayescensor.data.validation import mode_name, numbers
from bayescensor.errors import DataError, InputError
from bayescensor.families.composite.by_mode import acting
from bayescensor.families.law import Law
from bayescensor.model.pooling import pool_size, pooled_law
from bayescensor.model.quantities.base import Quantity, array_fields, depends_on_batch
from bayescensor.model.regression.conditions import Conditions, is_frame
from bayescensor.model.regression.pool import as_pool
from bayescensor.model.specification import Model
from bayescensor.model.values import Values
from bayescensor.numerics.taylor import Number
from bayescensor.quoting import joined

_FEW_LAWS = 12  # in a pool: for more, an integral is not worked out at every draw
_NUMBERS = {"t": "time", "p": "fraction", "age": "age"}  # the fields that may be arrays


@dataclass(frozen=True, kw_only=True)
class LifeFeature(Quantity):
    """A feature of the law at the condition `at`: with every failure mode, one `mode` alone, or `without` some.

    The condition may change with age, as `Steps` or a `Ramp`. With `over`, it is the law of a whole population: "data"
    for the units that were fitted, or a frame. Whatever `at` does not name is then averaged out, batches too.
    """

    at: Any = field(default=None, hash=False)
    mode: Any = None
    without: Any = ()
    over: Any = None
    of_units = True
    is_bounded_integral = False
    """Such a feature is dear, but smooth enough in the parameters to be interpolated."""

    def __post_init__(self) -> None:
        without = () if self.without is None else tuple(map(mode_name, as_list(self.without)))
        if self.mode is not None and without:
            raise InputError("A mode acting alone is already without the others. Give mode or without, not both.")
        settle(self, mode=None if self.mode is None else mode_name(self.mode), without=without)
        settle(self, at=Conditions.of_frame(self.at) if is_frame(self.at) else by_name(self.at))
        settle(self, over=as_pool(self.over))
        if self.over and isinstance(self.at, Conditions):
            raise InputError("A frame as at gives an answer for each row, and as over one for all. Give only one.")
        for name, value in list(vars(self).items()):
            if name in _NUMBERS and np.ndim(value):
                settle(self, **{name: numbers(value, _NUMBERS[name], None)})
        sizes = {x.count if isinstance(x, Conditions) else len(x) for x in array_fields(self).values()}
        if 0 in sizes or len(sizes) > 1:
            raise InputError(
                f"The arrays have {joined(list(map(str, sorted(sizes))))} values. Give each as many, 1 or more."
            )

    def law(self, values: Values) -> Law:
        at, t = self.at, getattr(self, "t", None)
        if isinstance(at, Ramp) and isinstance(t, Real):
            at = at.through(float(t))
        if self.over:
            effort = self.effort(values.model)
            return pooled_law(values, self.over, at, self._acting, (self.mode, self.without), effort)
        return self._acting(values.law(at))

    def of_values(self, values: Values) -> Number:
        """Over a pool it is dear, and an estimate, its interval and the verdict all ask for the same."""
        work_out = partial(super().of_values, values)
        if not self.over or array_fields(self) or depends_on_batch(values.model, self):
            return work_out()
        return self.over.remembered(values.model, (self, values.fingerprint), work_out)

    def is_simulated(self, model: Model) -> bool:
        return self.is_bounded_integral and bool(self.over) and pool_size(model, self.over, self.at) > _FEW_LAWS

    def _acting(self, whole: Law) -> Law:
        return replace(acting(whole, self.mode, self.without), repair=whole.repair)

    @property
    def setting(self) -> str:
        if self.mode:
            return f" of mode {self.mode} alone{super().setting}"
        if self.without:
            return f" without mode {joined(self.without, 'or')}{super().setting}"
        return super().setting


def setting_of(feature: LifeFeature) -> dict[str, Any]:
    """The arguments that make another feature one of the same law."""
    return {own.name: getattr(feature, own.name) for own in fields(LifeFeature)}


def require_that(name: str, value: Any, holds: Callable[[Any], Any], remedy: str) -> None:
    """`holds` takes a number or an array. Of an array, the error says which element is at fault."""
    sound = holds(value) if isinstance(value, Real | np.ndarray) else False
    if np.ndim(sound) and not np.all(sound):
        position = int(np.argmin(sound))
        raise DataError(f"{name} is {np.broadcast_to(value, np.shape(sound))[position]:g}. {remedy}", position)
    if not np.all(sound):
        raise InputError(f"{name} is {value!r}. {remedy}")
