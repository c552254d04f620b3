"""Linear predictors: the formulas, bound to data."""

import shlex
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress, islice
from typing import Any

import numpy as np

from bayescensor.data.kinds import Mask
from bayescensor.errors import InputError
from bayescensor.families.base import Family
from bayescensor.families.law import Law, part_spans
from bayescensor.families.parameters import Scaled
from bayescensor.model.regression.actions import Action, acted_on
from bayescensor.model.regression.conditions import Condition, Terms, Tested, value_text
from bayescensor.model.regression.formula import DesignMatrix
from bayescensor.model.regression.notation import Formulas
from bayescensor.numerics.functions import is_tensor
from bayescensor.numerics.taylor import Floats, Number


class Coefficient(Scaled):
    """A term's coefficient. Its working scale is the effect of one standard deviation of the term."""


@dataclass(frozen=True)
class Predictor(Action):
    """One sum of coefficients times terms."""

    names: tuple[str, ...]
    columns: range
    """Of its terms."""
    changes: bool = False
    """Whether a row's law depends on more than one value of it: at other steps, or in the unit's earlier rows."""
    unit: float = 1.0
    """The `spread` of the parameter that it moves, if that has one."""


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
    log_ends: Floats | None = None
    """Of any steps, as in `Terms`."""

    @property
    def width(self) -> int:
        return self.matrix.shape[2]

    @property
    def stretches_all(self) -> bool:
        """Whether covariates do nothing but stretch the whole of time."""
        return all(x.stretches and x.mode is None for x in self.predictors)

    @property
    def changing(self) -> frozenset[int]:
        return frozenset(column for x in self.predictors if x.changes for column in x.columns)

    @cached_property
    def coefficients(self) -> tuple[Coefficient, ...]:
        return tuple(
            Coefficient(name, spread=float(self.spread[column]) * predictor.unit)
            for predictor in self.predictors
            for name, column in zip(predictor.names, predictor.columns, strict=True)
        )

    def _standardised(self, matrix: Floats) -> Floats:
        return (matrix - self.centre) / self.spread

    @cached_property
    def terms(self) -> Floats:
        """Of the data's rows."""
        return self._standardised(self.matrix).reshape(len(self.matrix), self.reached.shape[1] * self.width)

    @cached_property
    def indicators(self) -> Mask:
        """Which terms are only ever 0 or 1."""
        return ((self.matrix == 0) | (self.matrix == 1)).all(axis=(0, 1))

    @property
    def origin(self) -> Floats:
        """The terms of the baseline, where each was 0 before it was standardised."""
        return -self.centre / self.spread

    def rows(self, columns: Mapping[str, Iterable[Any]], count: int) -> Floats:
        """The terms of so many constant conditions, which are checked."""
        if missing := [name for name in self.tested.values if name not in columns]:
            example = {name: column[0].item() for name, column in self.tested.values.items()}
            flags = " ".join(f"--use {shlex.quote(f'{name}={value_text(x)}')}" for name, x in example.items())
            raise InputError(
                f"The answer depends on {', '.join(missing)}. Give a use condition, as in {flags} (at={example})."
            )
        typed = {name: self.tested.typed(name, columns[name]) for name in self.tested.values}
        matrices = [design.rows({name: typed[name] for name in design.columns}) for design in self.designs]
        return self._standardised(np.hstack([np.empty((count, 0)), *matrices]))

    def covariates_in(self, columns: Sequence[int]) -> list[str]:
        """Those of the formulas to which these terms belong."""
        designs = [design for design in self.designs for _ in design.names]
        return list(dict.fromkeys(name for column in columns for name in designs[column].columns))

    def conditions(self, most: int) -> list[Condition]:
        """The conditions in the data; or, if there are more than so many, a typical one."""
        first = np.unique(self.matrix[self.reached], axis=0, return_index=True)[1]
        if len(first) > most or not self.designs:
            return [self.tested.typical()]
        return [{name: column[row].item() for name, column in self.tested.values.items()} for row in first]

    def sums(self, coefficients: Sequence[Number], terms: Terms) -> list[Any]:
        """Each predictor's value, from all the working coefficients."""
        remaining = iter(coefficients)
        return [self.sum_of(x, list(islice(remaining, len(x.names))), terms) for x in self.predictors]

    def sum_of(self, predictor: Predictor, coefficients: Sequence[Number], terms: Terms) -> Any:
        """Where it changes, a tuple: its value in each step; or in the earlier rows, and then in these."""
        columns = predictor.columns

        def in_step(step: int) -> Number:
            own = terms.values[..., step * self.width + columns.start : step * self.width + columns.stop]
            if is_tensor(own):
                import pytensor.tensor as pt

                return own @ pt.stack(coefficients)
            return sum(beta * own[..., index] for index, beta in enumerate(coefficients))

        if terms.changing.isdisjoint(columns):
            return in_step(0)
        if terms.past is not None:
            return sum(beta * terms.past.term(x) for beta, x in zip(coefficients, columns, strict=True)), in_step(0)
        return tuple(map(in_step, range(len(terms.each_log_end) + 1)))

    def centred(self, family: Family) -> tuple[str, ...]:
        """The parameters whose working values describe a unit at the centre, and not the baseline."""
        moved = {x for own in self.predictors if self.centre[own.columns].any() for x in moved_by(own, family)}
        return tuple(name for name in family.names if name in moved)

    def recentred(
        self, family: Family, values: Sequence[Number], sums: Sequence[Number], back: bool = False
    ) -> list[Number]:
        """The family's parameters for the baseline, from those for the centre; or `back`. `sums` are at `origin`."""
        values = list(values)
        # The order does not matter: terms are centred only where these steps commute.
        for predictor, total in zip(self.predictors, sums, strict=True):
            if not self.centre[predictor.columns].any():
                continue
            total = -total if back else total
            if predictor.parameter is not None:
                values = list(acted_on(Law(family, tuple(values)), [(predictor, total)]).parameters)
            else:
                own, span = _acted_on(predictor, family)
                values[span] = (own.with_hazard_times if predictor.on_hazard else own.rescaled)(total, *values[span])
        return values

    def of_mode(self, family: Family, mode: int) -> "Regression":
        """What acts on one failure mode, as if its family stood alone."""
        own = dict(zip(family.names[part_spans(family)[mode]], family.parts[mode].names, strict=True))
        kept = (x for x in self.predictors if x.mode == mode or x.parameter in own)
        predictors = tuple(replace(x, mode=None, parameter=own.get(str(x.parameter))) for x in kept)
        return replace(self, predictors=predictors)


def moved_by(predictor: Predictor, family: Family) -> list[str]:
    """The family's parameters that can absorb a constant that is added to the predictor."""
    if predictor.parameter is not None:
        return [predictor.parameter]
    own, span = _acted_on(predictor, family)
    absorbs = (x.name == own.hazard_factor if predictor.on_hazard else x.time_power for x in own.parameters)
    return list(compress(family.names[span], absorbs))


def _acted_on(action: Action, family: Family) -> tuple[Family, slice]:
    """The whole family or one mode's, and where its parameters lie."""
    return (
        (family, slice(None)) if action.mode is None else (family.parts[action.mode], part_spans(family)[action.mode])
    )
