"""Missing values in new data. Each spoils only the answers for its own row."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from bayescensor.data.kinds import Mask
from bayescensor.diagnostics import Diagnostic
from bayescensor.errors import InputError
from bayescensor.model.quantities.base import Quantity, arrays_in, size_of, some_elements
from bayescensor.model.regression.conditions import Conditions
from bayescensor.model.specification import Model
from bayescensor.numerics.newton import Indices
from bayescensor.numerics.taylor import Floats


@dataclass(frozen=True)
class Gaps:
    """Which rows have one. A sound row stands in for them while the question is answered."""

    rows: Mask
    warnings: list[Diagnostic]

    @classmethod
    def among(cls, frames: list[Conditions], count: int) -> "Gaps":
        rows = np.any([np.zeros(count, dtype=bool), *(frame.has_gap for frame in frames)], axis=0)
        found = [x for frame in frames for x in frame.gap_warnings("not answered")]
        if rows.all():
            raise InputError(f"No row can be answered. {found[0].message}")
        return cls(rows, list(dict.fromkeys(found)))

    @classmethod
    def of(cls, model: Model, quantity: Quantity) -> "Gaps":
        """In a quantity's frames. A missing batch is no gap: it stands for a new one."""
        covariates = model.regression.tested.values if model.regression else ()
        return cls.among(
            [x.only(covariates) for x in arrays_in(quantity) if isinstance(x, Conditions)], size_of(quantity)
        )

    @property
    def sources(self) -> Indices:
        """For each row, the one that is asked about."""
        return np.where(self.rows, self.rows.argmin(), np.arange(len(self.rows)))

    def filled(self, quantity: Quantity) -> Quantity:
        return some_elements(quantity, self.sources) if self.rows.any() else quantity

    def blanked(self, answers: Any) -> Floats:
        """The answers have the rows along their first axis."""
        return np.where(self.rows, np.nan, np.transpose(answers)).T
