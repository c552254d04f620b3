"""Linear predictors, and how each acts on a unit's law: it stretches time, or moves a parameter's working value.

A row of "terms" holds the standardised columns of every design matrix, then the position of the batch if there are
batches. Under steps of stress, a row of the data has those once for each step.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np

from bayescensor.data.kinds import Mask
from bayescensor.errors import InputError, require_known
from bayescensor.families.base import Family
from bayescensor.families.composite.by_mode import together
from bayescensor.families.exposure import Exposure, lengthened
from bayescensor.families.law import Law, part_spans
from bayescensor.families.parameters import Scaled
from bayescensor.model.regression.conditions import NEW_BATCH, Batches, Condition, Tested
from bayescensor.model.regression.formula import DesignMatrix
from bayescensor.model.regression.notation import Formulas
from bayescensor.numerics.functions import is_tensor
from bayescensor.numerics.newton import Indices
from bayescensor.numerics.taylor import Floats, Number


class Coefficient(Scaled):
    """A term's coefficient. Its working scale is the effect of one standard deviation of the term."""


@dataclass(frozen=True)
class Predictor:
    """One sum of coefficients times terms."""

    names: tuple[str, ...]
    columns: range
    """Of its terms."""
    parameter: str | None = None
    """The one that it moves. With none, it stretches time."""
    mode: int | None = None
    """The failure mode whose time that is."""
    stepped: bool = False
    unit: float = 1.0
    """The `spread` of that parameter, if it has one."""


@dataclass(frozen=True, eq=False)
class Regression:
    """The formulas, bound to data. Internally the family's parameters describe a unit whose terms equal `centre`."""

    formula: Formulas
    designs: tuple[DesignMatrix, ...]
    predictors: tuple[Predictor, ...]
    tested: Tested
    matrix: Floats
    """The terms before they are standardised, of shape (rows, steps, width)."""
    reached: Mask
    """Which steps each row reached."""
    centre: Floats
    spread: Floats
    batches: Batches | None = None
    log_ends: tuple[float, ...] = ()
    """Of the steps."""
    _rows: dict[tuple[Any, ...], Floats] = field(default_factory=dict, init=False, repr=False)

    @property
    def width(self) -> int:
        return self.matrix.shape[2]

    @property
    def stretches_all(self) -> bool:
        """Whether covariates do nothing but stretch the whole of time."""
        return all(x.parameter is None and x.mode is None for x in self.predictors)

    @property
    def is_plain(self) -> bool:
        """Whether that is all that there is: the accelerated-failure-time model."""
        return self.stretches_all and not self.batches and not self.log_ends

    @cached_property
    def coefficients(self) -> tuple[Coefficient, ...]:
        return tuple(
            Coefficient(name, spread=float(self.spread[column]) * predictor.unit)
            for predictor in self.predictors
            for name, column in zip(predictor.names, predictor.columns, strict=True)
        )

    def _standardised(self, matrix: Floats) -> Floats:
        terms, size = matrix.copy(), len(self.centre)
        terms[..., :size] = (matrix[..., :size] - self.centre) / self.spread
        return terms

    @cached_property
    def terms(self) -> Floats:
        """Of the data's rows."""
        return self._standardised(self.matrix).reshape(len(self.matrix), -1)

    @property
    def origin(self) -> Floats:
        """The terms of the baseline, where each was 0 before it was standardised."""
        return -self.centre / self.spread

    def batch_of(self, terms: Floats) -> Indices:
        return terms[..., self.width - 1].astype(np.intp)

    def rows(self, columns: Mapping[str, Iterable[Any]], count: int) -> Floats:
        """The terms of so many constant conditions, which are checked."""
        if missing := [name for name in self.tested.values if name not in columns]:
            example = {name: column[0].item() for name, column in self.tested.values.items()}
            raise InputError(f"The answer depends on {', '.join(missing)}. Give a use condition, as in at={example}.")
        typed = {name: self.tested.typed(name, columns[name]) for name in self.tested.values}
        matrix = np.full((count, self.width), float(NEW_BATCH))
        if self.designs:
            matrix[:, : len(self.centre)] = np.hstack(
                [x.rows({name: typed[name] for name in x.columns}) for x in self.designs]
            )
        if self.batches and self.batches.column in columns:
            matrix[:, -1] = self.batches.positions(columns[self.batches.column])
        return self._standardised(matrix)

    @property
    def columns(self) -> list[str]:
        """The names that a condition may have."""
        return [*self.tested.values, *([self.batches.column] if self.batches else [])]

    def row(self, at: Condition | None) -> Floats:
        """The same for one."""
        if at is not None and not isinstance(at, Mapping):
            raise InputError(f"at is {at!r}. Give a dict with a value for each of: {', '.join(self.columns)}.")
        require_known("covariate", at or {}, self.columns)
        if (key := tuple(map(repr, (at or {}).items()))) not in self._rows:
            # formulaic takes milliseconds, and a profile asks hundreds of times
            self._rows[key] = self.rows({name: [value] for name, value in (at or {}).items()}, 1)[0]
        return self._rows[key]

    def conditions(self, most: int) -> list[Condition]:
        """The conditions in the data; or, if there are more than so many, a typical one."""
        first = np.unique(self.matrix[self.reached][:, : len(self.centre)], axis=0, return_index=True)[1]
        if len(first) > most or not self.designs:
            return [self.tested.typical()]
        return [{name: column[row].item() for name, column in self.tested.values.items()} for row in first]

    def sums(self, coefficients: Sequence[Number], terms: Number, stepped: bool) -> list[Any]:
        """Each predictor's value, from all the working coefficients. `stepped` says that `terms` has every step."""
        remaining = iter(coefficients)
        return [self.sum_of(x, list(islice(remaining, len(x.names))), terms, stepped) for x in self.predictors]

    def sum_of(self, predictor: Predictor, coefficients: Sequence[Number], terms: Number, stepped: bool) -> Any:
        def in_step(step: int) -> Number:
            own = terms[..., step * self.width + predictor.columns.start : step * self.width + predictor.columns.stop]
            if is_tensor(own):
                import pytensor.tensor as pt

                return own @ pt.stack(coefficients)
            return sum(beta * own[..., index] for index, beta in enumerate(coefficients))

        if stepped and predictor.stepped:
            return Exposure(self.log_ends, tuple(map(in_step, range(len(self.log_ends) + 1))))
        return in_step(0)

    def law(self, centre: Law, sums: Sequence[Any]) -> Law:
        """The law of units with these values of the predictors, from that of a unit at the centre."""
        family, values, shifts = centre.family, list(centre.parameters), dict[int | None, Any]()
        for predictor, total in zip(self.predictors, sums, strict=True):
            if predictor.parameter is None:
                shifts[predictor.mode] = lengthened(shifts.get(predictor.mode), total)
            else:
                index = family.names.index(predictor.parameter)
                values[index] = family.parameters[index].natural(
                    family.parameters[index].working(values[index]) + total
                )
        law = Law(family, tuple(values), lengthened(centre.shift, shifts.pop(None, None)))
        if not shifts:
            return law
        parts = [law.part(index) for index in range(len(family.modes))]
        own = [replace(part, shift=lengthened(part.shift, shifts.get(index))) for index, part in enumerate(parts)]
        return together(dict(zip(family.modes, own, strict=True)))

    def centred(self, family: Family) -> tuple[str, ...]:
        """The parameters whose working values describe a unit at the centre, and not the baseline."""
        moved = {x for own in self.predictors if self.centre[own.columns].any() for x in moved_by(own, family)}
        return tuple(name for name in family.names if name in moved)

    def recentred(
        self, family: Family, values: Sequence[Number], sums: Sequence[Number], back: bool = False
    ) -> list[Number]:
        """The family's parameters for the baseline, from those for the centre; or `back`. `sums` are at `origin`."""
        values = list(values)
        pairs = [pair for pair in zip(self.predictors, sums, strict=True) if self.centre[pair[0].columns].any()]
        for predictor, total in pairs:  # in any order: terms are centred only where these steps commute
            total = -total if back else total
            if predictor.parameter is not None:
                parameter = family.parameters[index := family.names.index(predictor.parameter)]
                values[index] = parameter.natural(parameter.working(values[index]) + total)
            elif predictor.mode is None:
                values = list(family.rescaled(total, *values))
            else:
                span = part_spans(family)[predictor.mode]
                values[span] = family.parts[predictor.mode].rescaled(total, *values[span])
        return values

    def of_mode(self, family: Family, mode: int) -> "Regression":
        """What acts on one failure mode, as if its family stood alone, and without any batches."""
        own = dict(zip(family.names[part_spans(family)[mode]], family.parts[mode].names, strict=True))
        kept = (x for x in self.predictors if x.mode == mode or x.parameter in own)
        predictors = tuple(replace(x, mode=None, parameter=own.get(str(x.parameter))) for x in kept)
        return replace(self, predictors=predictors, batches=None)


def moved_by(predictor: Predictor, family: Family) -> list[str]:
    """The family's parameters that can absorb a constant that is added to the predictor."""
    if predictor.parameter is not None:
        return [predictor.parameter]
    span = slice(None) if predictor.mode is None else part_spans(family)[predictor.mode]
    return [parameter.name for parameter in family.parameters[span] if parameter.time_power]
