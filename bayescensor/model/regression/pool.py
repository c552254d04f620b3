"""The units that an answer is averaged over: those that were fitted, or the rows of a frame."""

from collections import OrderedDict
from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from numpy.typing import NDArray

from bayescensor.diagnostics import Diagnostic, finding
from bayescensor.errors import InputError
from bayescensor.model.regression.conditions import Condition, Conditions, Tested, is_frame
from bayescensor.numerics.taylor import Floats

_REMEMBERED = 256  # results, for each model


@dataclass(frozen=True, eq=False)
class Pool:
    """What a user gives as `over`."""

    rows: Conditions | None = None
    """None stands for the units that were fitted."""
    _known: WeakKeyDictionary[Any, OrderedDict[Hashable, Any]] = field(default_factory=WeakKeyDictionary, repr=False)

    def __reduce__(self) -> Any:
        return "FITTED_UNITS" if self.rows is None else (Pool, (self.rows,))

    def __str__(self) -> str:
        if self.rows is None:
            return "all units"
        return f"{self.rows.count:,} rows" if self.rows.count > 1 else "1 row"

    def remembered(self, model: Any, key: Hashable, work_out: Callable[[], Any]) -> Any:
        known = self._known.setdefault(model, OrderedDict())
        if key not in known:
            known[key] = work_out()
            if len(known) > _REMEMBERED:
                known.popitem(last=False)
        return known[key]

    def units(self, tested: Tested, named: Any) -> tuple[Mapping[str, NDArray[Any]], Floats]:
        """The covariates that are not `named` in a condition, and each row's share. Rows with gaps are left out."""
        wanted = [name for name in tested.values if name not in named]
        if self.rows is None:
            counted = tested.units > 0
            return {name: tested.at_start[name][counted] for name in wanted}, tested.units[counted] / tested.units.sum()
        if absent := [name for name in wanted if name not in self.rows.columns]:
            raise InputError(f'The frame given as over has no column "{absent[0]}". Add it, or give its value in at.')
        whole = self.rows.take(np.flatnonzero(~self.rows.only(wanted).has_gap))
        if not whole.count:
            raise InputError("Every row of the frame given as over has a missing value. Fill some in.")
        return {name: tested.typed(name, whole.columns[name]) for name in wanted}, np.full(whole.count, 1 / whole.count)

    def extremes(self, tested: Tested, named: Any) -> tuple[Condition, ...]:
        """The least and the greatest value of each of a frame's numbers: where it may reach beyond the data."""
        columns = {} if self.rows is None else self.units(tested, named)[0]
        numbers = {name: column for name, column in columns.items() if name not in tested.factors}
        return tuple({name: end(column).item() for name, column in numbers.items()} for end in (np.min, np.max))

    def remarks(self, tested: Tested, named: Any) -> list[Diagnostic]:
        """Where the average is not quite over what was given."""
        wanted = [name for name in tested.values if name not in named]
        if self.rows is not None:
            return self.rows.only(wanted).gap_warnings("left out of the average")
        cause = "changes during a unit's life. In the average, each unit keeps the value that it began with."
        return [
            finding("held_constant", "warning", f"{name} {cause}", f"To choose its value, give {name} in at.")
            for name in wanted
            if name in tested.changing
        ]


FITTED_UNITS = Pool()


def as_pool(over: Any) -> Pool | None:
    if over is None or isinstance(over, Pool):
        return over
    if isinstance(over, str) and over == "data":
        return FITTED_UNITS
    if is_frame(over) and len(over):
        return Pool(Conditions.of_frame(over))
    given = "an empty frame" if is_frame(over) else repr(over)
    raise InputError(
        f'over is {given}. Give "data" for the units that were fitted, or a frame with a row for each unit.'
    )
