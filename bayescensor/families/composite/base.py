"""What the families that wrap others share."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any, ClassVar, TypeVar

import numpy as np

from bayescensor.data.lifetimes import Lifetimes
from bayescensor.errors import InputError
from bayescensor.families.base import Candidates, Family
from bayescensor.families.catalogue import WRAPPERS, FamilyLike, resolve
from bayescensor.families.law import Law, part_spans
from bayescensor.families.parameters import Parameter, renamed
from bayescensor.families.rough_data import RoughData, WeibullLine
from bayescensor.families.spline import splines_in
from bayescensor.numerics.functions import log, value_of, where
from bayescensor.numerics.taylor import Floats, Number, lift


class Composite(Family):
    """A family whose parameters are those of its parts, with any of its own before or after them."""

    keyword: ClassVar[str]
    """Its name in text, as in "cure(weibull)"."""
    title: str
    """Its name in a sentence."""
    labels: tuple[str, ...]
    """For each part, what its parameters have in brackets after their names; or "" for nothing."""

    def __init_subclass__(cls) -> None:
        if "keyword" in vars(cls):
            WRAPPERS[cls.keyword] = cls

    def _assemble(
        self,
        parts: Sequence[FamilyLike],
        labels: Sequence[str] = ("",),
        before: tuple[Parameter, ...] = (),
        after: tuple[Parameter, ...] = (),
    ) -> None:
        self.parts, self.labels, self.first_of_parts = tuple(map(resolve, parts)), tuple(labels), len(before)
        self.name = f"{self.keyword}({','.join(part.name for part in self.parts)})"
        for part in self.parts:
            if getattr(part, "keyword", None) == "competing":
                raise InputError(
                    f"{self.name} has its failure modes inside. Put them outermost, as in"
                    f" competing({'weibull' if self.keyword == 'competing' else f'{self.keyword}(weibull)'})."
                )
            if not (
                isinstance(part.parameters, tuple | list) and all(isinstance(p, Parameter) for p in part.parameters)
            ):
                raise InputError(f'Set the parameters of {part.name} to a tuple such as (bc.Positive("shape"),).')
            if splines_in(part) and self.keyword in ("mixture", "shifted"):
                raise InputError(
                    f"A spline can take that shape by itself, so the data cannot determine {self.name}. Fit the spline"
                    f' alone, or "{self.keyword}(weibull)".'
                )
        own = (renamed(p, self.name_of(i, p.name)) for i, part in enumerate(self.parts) for p in part.parameters)
        self.parameters = (*before, *own, *after)
        self.usual_values = {
            self.name_of(i, name): x for i, part in enumerate(self.parts) for name, x in part.usual_values.items()
        }
        if twice := [name for name in self.names if self.names.count(name) > 1]:
            raise InputError(f'{self.name} would have two parameters named "{twice[0]}". Wrap it once, or rename one.')

    def name_of(self, index: int, name: str) -> str:
        """The name here of a part's parameter."""
        return f"{name}[{self.labels[index]}]" if self.labels[index] else name

    def of_part(self, index: int, values: Mapping[str, Any]) -> dict[str, Any]:
        """Those of the values that are a part's, under the part's own names."""
        return {name: values[own] for name in self.parts[index].names if (own := self.name_of(index, name)) in values}

    def with_parts(self, parts: Sequence[Family]) -> Family:
        return self if all(new is old for new, old in zip(parts, self.parts, strict=True)) else type(self)(*parts)

    def for_data(self, data: Lifetimes) -> Family:
        return self.with_parts([part.for_data(data) for part in self.parts])

    def for_values(self, values: Mapping[str, Any]) -> Family:
        return self.with_parts([part.for_values(self.of_part(index, values)) for index, part in enumerate(self.parts)])

    @property
    def has_scale(self) -> bool:
        return all(part.has_scale for part in self.parts)

    def laws(self, *parameters: Number) -> list[Law]:
        """Of the parts."""
        whole = Law(self, parameters)
        return [whole.part(index) for index in range(len(self.parts))]

    def rescaled(self, log_factor: Number, *parameters: Number) -> tuple[Number, ...]:
        values = list(super().rescaled(log_factor, *parameters))
        for part, span in zip(self.parts, part_spans(self), strict=True):
            values[span] = part.rescaled(log_factor, *parameters[span])
        return tuple(values)

    def log_time(self, level: Number, *parameters: Number) -> Number:
        if not self.defective:
            return super().log_time(level, *parameters)
        last = value_of(log(-self.log_never(*parameters)))
        reached = value_of(level) < last
        return where(reached, super().log_time(where(reached, level, last - 1), *parameters), np.inf)


def best_guess(family: Family, data: RoughData) -> list[Floats]:
    """For each parameter a column of working values: the family's likeliest candidate for these data."""
    line = data.line()
    guesses = np.broadcast_arrays(line.level, *map(value_of, family.candidates(line)))[1:]
    law = Law(family, tuple(p.natural(lift(x[..., None])) for p, x in zip(family.parameters, guesses, strict=True)))
    scores = np.zeros(guesses[0].shape)
    for counts, method in ((data.failed, law.log_density), (data.units - data.failed, law.log_survival)):
        if guesses[0].shape[1] > 1:
            scores += np.where(counts[:, None] > 0, counts[:, None] * method(data.log_time[:, None]), 0.0).sum(axis=-1)
    best = np.nan_to_num(scores, nan=-np.inf).argmax(axis=1)[:, None]
    return [np.take_along_axis(x, best, axis=1) for x in guesses]


def as_candidates(guesses: Iterable[Sequence[Floats]]) -> Candidates:
    """Several guesses, each a column for every parameter, as candidates."""
    return [np.hstack(columns) for columns in zip(*guesses, strict=True)]


def data_behind(line: WeibullLine) -> RoughData:
    assert line.data is not None
    return line.data


Wrapper = TypeVar("Wrapper", bound=Composite)


def wrappers_in(
    family: Family, kind: type[Wrapper], path: tuple[int, ...] = (), offset: int = 0
) -> Iterator[tuple[tuple[int, ...], int, Wrapper]]:
    """Each wrapper of this kind, the innermost first, with its path among the parts and its first parameter's place."""
    for index, part in enumerate(family.parts):
        yield from wrappers_in(part, kind, (*path, index), offset + part_spans(family)[index].start)
    if isinstance(family, kind):
        yield path, offset, family
