"""Simulating systems that are repaired, one failure after another."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from bayescensor.data.clusters import Histories
from bayescensor.families.exposure import Exposure
from bayescensor.families.law import Law
from bayescensor.families.repair import MINIMAL
from bayescensor.numerics.functions import value_of
from bayescensor.numerics.newton import Indices
from bayescensor.numerics.taylor import Floats
from bayescensor.plans.hazards import hazard_at, time_at
from bayescensor.plans.samples import Samples, paired, require_room

_LEAST_GAP = 1e-8  # times the age, so that rounding cannot make two failures one
_MOST_COUNTED = 1e9  # failures expected between two inspections


def mode_laws(law: Law) -> list[Law]:
    return [law.part(mode) for mode in range(len(law.family.modes))] or [law]


def flattened(law: Law, shape: tuple[int, ...]) -> Law:
    """With a value of each number for every cell of an array of this shape."""
    return law.mapped(lambda x: np.broadcast_to(value_of(x), shape).ravel())


def of_cells(law: Law, cells: Indices) -> Law:
    return law.mapped(lambda x: x[cells])


def paces(law: Law) -> Floats:
    """For each mode, how fast a system ages under the last condition that the law has."""
    shifts = (own.shift.shifts[-1] if isinstance(own.shift, Exposure) else own.shift for own in mode_laws(law))
    return np.exp([-(0.0 if shift is None else shift) + 0 * law.parameters[0] for shift in shifts])


@dataclass
class Systems:
    """Their virtual ages on the family's own clock, of shape (modes, systems). Running them changes these."""

    ages: Floats
    at_last_repair: Floats

    @np.errstate(all="ignore")
    def run(
        self, law: Law, now: Floats, until: Floats, rng: np.random.Generator, most: int
    ) -> Iterator[tuple[Indices, Floats, Indices]]:
        """Round by round: the systems that fail again, when, and by which mode. `now` moves on as they do."""
        pace, active = paces(law), np.flatnonzero(now < until)
        for _ in range(most):
            if not len(active):
                return
            own, ages = of_cells(law, active), self.ages[:, active]
            unstretched = [replace(part, shift=None) for part in mode_laws(own)]
            draws = rng.standard_exponential(ages.shape)
            reached = [
                time_at(part, hazard_at(part, age) + draw)[0]
                for part, age, draw in zip(unstretched, ages, draws, strict=True)
            ]
            waits = (np.array(reached) - ages) / pace[:, active]
            wait = np.maximum(waits.min(axis=0), _LEAST_GAP * now[active] + 1e-250)
            fails = now[active] + wait < until[active]
            self.ages[:, active] += np.where(fails, wait, until[active] - now[active]) * pace[:, active]
            now[active] = np.where(fails, now[active] + wait, until[active])

            repaired = (own.repair or MINIMAL).age_after(self.at_last_repair[:, active], self.ages[:, active])
            active = active[fails]
            self.ages[:, active] = self.at_last_repair[:, active] = repaired[:, fails]
            yield active, now[active], waits.argmin(axis=0)[fails]


@dataclass(frozen=True)
class Windows:
    """The stretches of time over which systems are watched, each under one condition, in order."""

    systems: Histories
    start: Floats
    end: Floats

    def watched(self, law: Law, rng: np.random.Generator, replicates: int, most: int) -> Samples:
        """With every failure's time. The law has a column for each window, which closes at its `most`-th failure."""
        size, modes = len(self.start), len(mode_laws(law))
        law, cells = flattened(law, (replicates, size)), np.arange(replicates * size).reshape(replicates, size)
        ends, found = np.tile(self.end, replicates), []
        ages, at_last_repair = np.zeros((2, modes, replicates * size))
        first = self.systems.first
        place = np.arange(size) - np.flatnonzero(first)[self.systems.of_rows]
        for windows in np.split(np.argsort(place, kind="stable"), np.cumsum(np.bincount(place))[:-1]):
            own, now = cells[:, windows].ravel(), np.tile(self.start[windows], replicates)
            # A system ages while it is not watched, as it last did; or, before its first window, as it does there.
            last = own if first[windows[0]] else own - 1
            unwatched = now if first[windows[0]] else now - ends[last]
            aged = ages[:, last] + unwatched * paces(of_cells(law, last))
            systems = Systems(aged, at_last_repair[:, last])
            for rank, (failed, times, mode) in enumerate(systems.run(of_cells(law, own), now, ends[own], rng, most)):
                require_room((rank + 1) * len(windows), replicates)
                found.append((own[failed], np.full(len(failed), rank), times, mode))
            ages[:, own], at_last_repair[:, own], ends[own] = systems.ages, systems.at_last_repair, now
        failures = [np.concatenate(column) for column in zip(*found, strict=True)] or np.zeros((4, 0), dtype=int)
        return self._samples(law, ends.reshape(replicates, size), *failures)

    def _samples(self, law: Law, ends: Floats, cell: Indices, rank: Indices, times: Floats, mode: Indices) -> Samples:
        """Each window has a column for every failure that any replicate has there, and one for its close."""
        replicate, window = np.divmod(cell, len(self.start))
        widths = np.ones(len(self.start), dtype=np.intp)
        np.maximum.at(widths, window, rank + 2)
        source, closes = np.repeat(np.arange(len(widths)), widths), np.cumsum(widths) - 1
        opens = closes - widths + 1
        failures = np.zeros(ends.shape, dtype=np.intp)
        np.add.at(failures, (replicate, window), 1)

        lower, upper, counts = ends[:, source], np.full((len(ends), len(source)), np.inf), 0 * failures[:, source]
        place = replicate, opens[window] + rank
        lower[place], upper[place], counts[place] = times, times, 1
        counts[np.arange(len(ends))[:, None], opens + failures] = 1
        entry = np.roll(lower, 1, axis=1)
        entry[:, opens] = self.start

        modes = np.full(counts.shape, -1)
        modes[place] = mode
        by_mode = {name: 1 * (modes == index) for index, name in enumerate(law.family.modes)}
        return Samples(lower, upper, counts, entry, source, by_mode=by_mode, histories=self._columns(source))

    def counted(self, law: Law, rng: np.random.Generator, replicates: int) -> Samples:
        """Under minimal repair, with only the number of failures in each window."""
        shape, source = (replicates, len(self.start)), np.repeat(np.arange(len(self.start)), 2)
        means = (hazard_at(own, self.end) - hazard_at(own, self.start) for own in mode_laws(law))
        each = [rng.poisson(np.clip(np.nan_to_num(mean), 0, _MOST_COUNTED), shape) for mean in means]
        lower, upper = np.broadcast_arrays(
            paired(self.start, self.end), paired(self.end, np.inf), np.empty((replicates, 1))
        )[:2]
        by_mode = {name: paired(own, 0) for name, own in zip(law.family.modes, each, strict=False)}
        counts = paired(sum(each), 1)
        return Samples(
            lower, upper, counts, self.start[source], source, by_mode=by_mode, histories=self._columns(source)
        )

    def _columns(self, source: Indices) -> Histories:
        return replace(self.systems, of_rows=self.systems.of_rows[source])
