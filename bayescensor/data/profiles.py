"""Stress that changes as planned: in steps, along a ramp, or by one of several such profiles.

The model knows only staircases. A ramp's is chosen so that a smooth function of the stress has the same integral
under both: each step lasts for a weight of a Gauss-Radau rule, and has the stress at that rule's node.
"""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bayescensor.arguments import settle
from bayescensor.data import validation
from bayescensor.errors import InputError, unknown
from bayescensor.numerics import rules
from bayescensor.numerics.taylor import Floats
from bayescensor.quoting import quoted

PROFILE = "profile"
"""Where a test has several, the covariate that names each row's."""

_NODES = 8  # in each panel of a ramp
_PANELS, _PLANNING_PANELS = 2, 6  # of a whole ramp: beside the rows' own times, and where there are none


class Staircase(NamedTuple):
    ends: Floats
    """Of every step but the last. It has a leading axis for the rows, if they differ."""
    values: dict[str, NDArray[Any]]
    """By covariate, its value in each step."""


@dataclass(frozen=True, init=False, repr=False)
class Schedule:
    """Values that change with age, in the same way for every unit that follows them."""

    times: tuple[float, ...]
    values: Mapping[str, tuple[Any, ...]] = field(hash=False)

    def __init__(self, times: Floats, values: Mapping[str, ArrayLike], count: int, remedy: str) -> None:
        """Each covariate needs `count` values."""
        if not isinstance(values, Mapping) or not values:
            raise InputError(f'The steps have the values {values!r}. Give them by name, as in {{"celsius": [20, 80]}}.')
        for name, own in values.items():
            if np.shape(own) != (count,):
                raise InputError(f"{name} has {np.size(own)} values for {count} {remedy}")
        columns = validation.covariates(values, count)
        settle(self, times=tuple(times.tolist()), values={name: tuple(x.tolist()) for name, x in columns.items()})

    def __repr__(self) -> str:
        return f"{type(self).__name__}({list(self.times)}, { {name: list(x) for name, x in self.values.items()} })"

    def _text(self, starts: tuple[float, ...]) -> str:
        def text(value: Any) -> str:
            return value if isinstance(value, str) else repr(value).removesuffix(".0")

        return ";".join(
            f"{name}=" + ",".join(f"{text(x)}@{text(t)}" for x, t in zip(own, starts, strict=True))
            for name, own in self.values.items()
        )

    @property
    def conditions(self) -> list[dict[str, Any]]:
        """The constant ones that it passes through."""
        return [dict(zip(self.values, row, strict=True)) for row in zip(*self.values.values(), strict=True)]

    def staircase(self, exact_at: Floats | None = None, panels: int | None = None) -> Staircase:
        """`exact_at` has a few times for each row, at which both the stress and the exposure must be right."""
        return Staircase(np.array(self.times), {name: np.array(own) for name, own in self.values.items()})


class Steps(Schedule):
    """A step-stress schedule, which units follow from age 0.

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

    def __init__(self, times: ArrayLike, values: Mapping[str, ArrayLike]) -> None:
        ends = validation.times([times] if isinstance(times, int | float) else times, "steps")
        validation.require(
            np.diff(ends, prepend=0) > 0,
            "steps",
            lambda i: f"{ends[i]:g} is out of place. Give the times of the changes, above 0 and in increasing order.",
        )
        super().__init__(ends, values, len(ends) + 1, "steps. Give one before the first change, and one after each.")

    def __str__(self) -> str:
        return self._text((0.0, *self.times))


class Ramp(Schedule):
    """A stress that is linear between its times, and level before the first and after the last.

    Parameters
    ----------
    times
        Two or more ages, in increasing order.
    values
        By covariate, its value at each of them.

    Examples
    --------
    >>> print(Ramp([0, 100], {"volts": [10, 50]}))
    ramp(volts=10@0,50@100)
    """

    def __init__(self, times: ArrayLike, values: Mapping[str, ArrayLike]) -> None:
        knots = validation.times(np.atleast_1d(times), "ramp")
        if len(knots) < 2 or (np.diff(knots) <= 0).any():
            raise InputError(f"The ramp has the times {knots.tolist()}. Give two or more, in increasing order.")
        super().__init__(knots, values, len(knots), "times. Give one at each.")
        if worded := [name for name, own in self.values.items() if isinstance(own[0], str)]:
            raise InputError(f"{worded[0]} is no number, so it cannot change along a ramp. Give numbers, or use Steps.")

    def __str__(self) -> str:
        return f"ramp({self._text(self.times)})"

    def _at(self, times: Floats) -> dict[str, NDArray[Any]]:
        return {name: np.interp(times, self.times, own) for name, own in self.values.items()}

    def through(self, time: float) -> "Ramp":
        """The same ramp, with this among its times, so that its staircase is exact there."""
        if not self.times[0] < time < self.times[-1]:
            return self
        times = np.union1d(self.times, time)
        return Ramp(times, self._at(times))

    def staircase(self, exact_at: Floats | None = None, panels: int | None = None) -> Staircase:
        first, last = self.times[0], self.times[-1]
        if exact_at is not None and not (exact_at < last).any():
            exact_at = None
        count = panels or (_PLANNING_PANELS if exact_at is None else _PANELS)
        edges = np.union1d([0.0, *self.times], np.linspace(first, last, count + 1))
        if exact_at is not None:
            own = np.where(exact_at > 0, np.minimum(exact_at, last), last)
            early = own.min(axis=1, keepdims=True) / 3  # a power of a stress that starts at 0 is rough there
            edges = np.sort(np.hstack([np.broadcast_to(edges, (len(own), len(edges))), own, early]), axis=1)

        nodes, weights = rules.radau(_NODES)
        starts, widths = edges[..., :-1, None], np.diff(edges)[..., None]
        shape = (*edges.shape[:-1], -1)
        ends = (starts + widths * np.cumsum(weights)).reshape(shape)
        held_at = (starts + widths * nodes).reshape(shape)
        return Staircase(ends, self._at(np.concatenate([held_at, held_at[..., -1:]], axis=-1)))


@dataclass(frozen=True, repr=False)
class Profiles:
    """Several schedules in one test. The covariate "profile" names each row's."""

    by_name: Mapping[str, Schedule] = field(hash=False)

    def __post_init__(self) -> None:
        if len({frozenset(own.values) for own in self.by_name.values()}) != 1:
            raise InputError("The profiles have different covariates. Give each a value for the same ones.")

    def __repr__(self) -> str:
        return repr(dict(self.by_name))

    def __str__(self) -> str:
        return " | ".join(f"{name}: {own}" for name, own in self.by_name.items())

    @property
    def times(self) -> tuple[float, ...]:
        return tuple(sorted({time for own in self.by_name.values() for time in own.times}))

    @property
    def values(self) -> dict[str, tuple[Any, ...]]:
        """By covariate: those of one profile after another."""
        schedules = list(self.by_name.values())
        return {name: tuple(x for own in schedules for x in own.values[name]) for name in schedules[0].values}

    def rows_of(self, covariates: Mapping[str, NDArray[Any]]) -> list[tuple[Schedule, NDArray[np.intp]]]:
        """Each profile that is in use, with its rows."""
        if PROFILE not in covariates:
            raise InputError(f'There are several profiles. Name each row\'s in a covariate "{PROFILE}".')
        labels, places = np.unique(covariates[PROFILE], return_inverse=True)
        names = list(map(validation.mode_name, labels.tolist()))
        if strangers := [name for name in names if name not in self.by_name]:
            raise unknown("profile", strangers[0], self.by_name)
        return [(self.by_name[name], np.flatnonzero(places == index)) for index, name in enumerate(names)]


Profile = Schedule | Profiles
ProfileLike = Profile | Mapping[Any, Schedule | str] | str


def has_ramp(profile: Profile) -> bool:
    return any(isinstance(x, Ramp) for x in (profile.by_name.values() if isinstance(profile, Profiles) else [profile]))


def staircases(profile: Profile, covariates: Mapping[str, NDArray[Any]], exact_at: Floats) -> Staircase:
    """Of a data set's rows. One with fewer steps than the others repeats its last."""
    if isinstance(profile, Schedule):
        return profile.staircase(exact_at)
    parts = [(own.staircase(exact_at[rows]), rows) for own, rows in profile.rows_of(covariates)]
    most = max(stairs.ends.shape[-1] for stairs, _ in parts)
    order = np.argsort(np.concatenate([rows for _, rows in parts]))

    def joined(arrays: list[NDArray[Any]], width: int) -> NDArray[Any]:
        padded = (x[..., np.minimum(np.arange(width), x.shape[-1] - 1)] for x in arrays)
        each = [np.broadcast_to(x, (len(rows), width)) for x, (_, rows) in zip(padded, parts, strict=True)]
        return np.vstack(each)[order]

    values = {name: joined([stairs.values[name] for stairs, _ in parts], most + 1) for name in profile.values}
    return Staircase(joined([stairs.ends for stairs, _ in parts], most), values)


def as_profile(steps: ProfileLike) -> Profile:
    """From itself, from the text that it prints as, or from several by name."""
    if isinstance(steps, Schedule | Profiles):
        return steps
    if isinstance(steps, str) and "|" in steps and re.match(r"[^=]+:", steps):
        steps = {name.strip(): own for name, _, own in (part.partition(":") for part in steps.split("|"))}
    if isinstance(steps, Mapping) and all(isinstance(own, Schedule | str) for own in steps.values()):
        return Profiles({validation.mode_name(name): as_schedule(own) for name, own in steps.items()})
    return as_schedule(str(steps))


def as_schedule(text: Schedule | str) -> Schedule:
    """From itself or its text, in which each covariate may change at times of its own."""
    if isinstance(text, Schedule):
        return text
    ramp = re.fullmatch(r"\s*ramp\((.*)\)\s*", str(text), re.DOTALL)
    refusal = InputError(
        f"Cannot read the steps {quoted(text)}. Write each value with the time at which it begins, from 0 on, as in"
        ' "celsius=20@0,80@5". Put ";" between covariates.'
    )
    schedules: dict[str, tuple[list[float], list[Any]]] = {}
    for part in (ramp[1] if ramp else str(text)).split(";"):
        name, _, rest = (word.strip() for word in part.partition("="))
        pairs = [[word.strip() for word in item.rpartition("@")[::2]] for item in rest.split(",")]
        try:
            starts = [float(start) for _, start in pairs]
        except ValueError:
            raise refusal from None
        in_order = len(starts) > 1 and (np.diff(starts) > 0).all() and (ramp or not starts[0])
        if not name or name in schedules or not in_order:
            raise refusal
        schedules[name] = starts, [value for value, _ in pairs]
        with suppress(ValueError):
            schedules[name] = starts, [float(value) for value, _ in pairs]

    every = np.unique(np.concatenate([starts for starts, _ in schedules.values()]))
    if ramp:
        each = [Ramp(starts, {name: own})._at(every) for name, (starts, own) in schedules.items()]
        return Ramp(every, {name: x for values in each for name, x in values.items()})
    values = {name: np.array(own)[np.searchsorted(at, every, "right") - 1] for name, (at, own) in schedules.items()}
    return Steps(every[1:], values)
