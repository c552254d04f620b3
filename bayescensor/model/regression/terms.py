"""Accelerated failure time: a unit's lifetime is the baseline's times exp(x·β)."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from bayescensor.data.lifetimes import Lifetimes
from bayescensor.errors import InputError, require_known, unknown
from bayescensor.families.parameters import Scaled
from bayescensor.model.regression.formula import DesignMatrix
from bayescensor.numerics.taylor import Floats

_CONSTANT = 1e-12  # a term's spread, relative to its mean, that is only rounding
_COLLINEAR = 1e-11  # the least eigenvalue of the terms' correlations: standard errors would be inflated 300,000 times
_INVOLVED = 1e-4  # a term's share in that eigenvector, for it to be named
_TRUTHS = {"true": 1, "false": 0}

Condition = Mapping[str, Any]
"""A value for each covariate."""


class Coefficient(Scaled):
    """A term's coefficient. Its working scale is the effect of one standard deviation of the term."""


@dataclass(frozen=True, eq=False)
class Regression:
    """The terms of a formula. Internally the family's parameters describe a unit whose terms equal `centre`."""

    design: DesignMatrix
    centre: Floats
    spread: Floats
    _rows: dict[tuple[Any, ...], Floats] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def of(cls, formula: str, data: Lifetimes, centred: bool) -> "Regression":
        design = DesignMatrix(formula, data.covariates, data.levels)
        mean = np.average(design.matrix, axis=0, weights=data.counts)
        spread = np.sqrt(np.average((design.matrix - mean) ** 2, axis=0, weights=data.counts))
        _refuse_collinear(design, mean, spread)
        return cls(design, mean * centred, spread)

    @property
    def coefficients(self) -> tuple[Coefficient, ...]:
        return tuple(
            Coefficient(name, spread=float(sd)) for name, sd in zip(self.design.names, self.spread, strict=True)
        )

    @property
    def terms(self) -> Floats:
        """The data's rows, less the centre."""
        return self.design.matrix - self.centre

    def standardised(self) -> Floats:
        """The data's rows, ready to multiply the coefficients on their working scale."""
        return self.terms / self.spread

    def row(self, at: Condition | None) -> Floats:
        """One condition's terms, less the centre."""
        columns = self.design.columns
        if at is not None and not isinstance(at, Mapping):
            raise InputError(f"at is {at!r}. Give a dict with a value for each of: {', '.join(columns)}.")
        require_known("covariate", at or {}, columns)
        if missing := [name for name in columns if name not in (at or {})]:
            example = {name: column[0].item() for name, column in columns.items()}
            raise InputError(f"The answer depends on {', '.join(missing)}. Give a use condition, as in at={example}.")
        values = {name: self._value(name, (at or {})[name]) for name in columns}
        key = tuple(value.item() for value in values.values())
        if key not in self._rows:  # formulaic takes milliseconds, and a profile asks hundreds of times
            self._rows[key] = self.design.rows(values)[0] - self.centre
        return self._rows[key]

    def _value(self, name: str, value: Any) -> Any:
        column = self.design.columns[name]
        try:
            typed = np.array(
                [str(value) if column.dtype.kind == "U" else float(_TRUTHS.get(str(value).lower(), value))]
            )
        except (TypeError, ValueError):
            raise InputError(f"{name} is {value!r} in the use condition. Give one number.") from None
        if name in self.design.factors and typed[0] not in column:
            raise unknown(f"level of {name}", value, map(str, np.unique(column)))
        return typed

    def typical(self) -> dict[str, Any]:
        """A typical condition: each factor's commonest level, and each number's median."""
        typical = {}
        for name, column in self.design.columns.items():
            values, counts = np.unique(column, return_counts=True)
            middle = np.searchsorted(np.cumsum(counts), len(column) / 2)
            typical[name] = values[counts.argmax() if name in self.design.factors else middle].item()
        return typical

    def conditions(self, most: int) -> list[Condition]:
        """The conditions in the data; or, if there are more than so many, a typical one."""
        first = np.unique(self.design.matrix, axis=0, return_index=True)[1]
        if len(first) > most:
            return [self.typical()]
        return [{name: column[row].item() for name, column in self.design.columns.items()} for row in first]

    def extrapolations(self, at: Condition) -> list[str]:
        """A phrase for each covariate that lies outside its range in the data."""
        return [
            f"{name} = {value:g} is outside the tested range, {column.min():g} to {column.max():g}"
            for name, column in self.design.columns.items()
            if name not in self.design.factors
            and not column.min() <= (value := self._value(name, at[name])[0]) <= column.max()
        ]


def _refuse_collinear(design: DesignMatrix, mean: Floats, spread: Floats) -> None:
    for name, level, sd in zip(design.names, mean, spread, strict=True):
        if sd <= _CONSTANT * abs(level):
            raise InputError(
                f"The term {name} is the same in every row, so it is collinear with the baseline. Drop it."
            )
    scaled = design.matrix - design.matrix.mean(axis=0)
    scaled /= np.linalg.norm(scaled, axis=0)
    sizes, axes = np.linalg.eigh(scaled.T @ scaled)
    if sizes[0] < _COLLINEAR:
        names = [name for name, share in zip(design.names, axes[:, 0], strict=True) if abs(share) > _INVOLVED]
        raise InputError(f"The terms {', '.join(names)} are collinear: the data cannot tell them apart. Drop one.")
