"""A column of ids that repeats, and what a unit's rows then are: spells, repairs, measurements or separate lives."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import special

from bayescensor.data.kinds import Mask
from bayescensor.numerics.newton import Indices
from bayescensor.numerics.taylor import Floats
from bayescensor.quoting import quoted
from bayescensor.reader import vocabulary
from bayescensor.reader.cells import dates, numbers, states
from bayescensor.reader.options import Choice, Options, option
from bayescensor.reader.roles import clues
from bayescensor.reader.roles.base import Roles, is_flag
from bayescensor.reader.table import Column

_SAMPLE = 999  # rows, of whole units, by which the pattern is judged
_NO_CHANCE = np.log(1e-3)  # rows in random order would show a pattern this seldom
_FEWEST_REPAIRS = 3
_FEWEST_JOINS = 3  # rows that start where their unit's last one stopped
_MOST_UNNAMED = 3  # columns, from the left, that are tried as ids though their names do not say so
_STEADY = 0.6  # of a measurement's changes: the share that go one way, less the share that go the other
_HOW_TO_MEASURE = (
    f"give the column with {option('reading')}, and the value at which a unit has failed with {option('limit')}"
)


def ids_of(column: Column) -> tuple[NDArray[Any], Indices]:
    """The distinct ids, as numbers if all are stored so; and each row's place among them."""
    if column.stored is not None and not np.isnan(column.stored).any():
        return np.unique(column.stored, return_inverse=True)
    cells, places = column.coded()
    return np.array(cells), places


def repeats(column: Column) -> bool:
    filled = column.take(~column.blank)
    is_unit_of_time = states.labels_in(column) <= vocabulary.UNITS and max(map(len, column.sample), default=0) > 1
    return not is_unit_of_time and len(ids_of(filled)[0]) < len(filled.cells)


@dataclass(frozen=True)
class _Sample:
    """The rows of some units that have several, unit by unit, and each unit's in the order of the file."""

    rows: Indices
    unit: Indices
    time: Floats
    failed: Mask

    @classmethod
    def of(cls, roles: Roles, options: Options, ids: Column, times: Column) -> "_Sample":
        unit = ids_of(ids)[1]
        rows = np.argsort(unit, kind="stable")
        rows = rows[np.bincount(unit)[unit[rows]] > 1]
        if len(rows) > _SAMPLE:  # the last unit keeps its last row
            rows = np.append(rows[: _SAMPLE - 1], rows[unit[rows] == unit[rows[_SAMPLE - 1]]][-1])
        seen = clues.all_states(roles["event"].take(rows), options.failure_code) if "event" in roles else None
        failed = np.full(len(rows), "event" not in roles) if seen is None else seen.failed
        return cls(rows, np.unique(unit[rows], return_inverse=True)[1], numbers.glance(times.take(rows)), failed)

    def values(self, column: Column) -> Floats:
        return numbers.glance(column.take(self.rows))

    def by_time(self) -> "_Sample":
        order = np.lexsort((~self.failed, self.time, self.unit))
        return _Sample(*(column[order] for column in vars(self).values()))

    @property
    def last(self) -> Mask:
        return np.diff(self.unit, append=-1) != 0

    @property
    def sizes(self) -> Indices:
        return np.bincount(self.unit)

    def steps(self, values: Floats) -> Floats:
        """From each row to its unit's next."""
        return np.diff(values)[~self.last[:-1]]

    def only_last(self, marked: Mask) -> bool:
        """Whether the marked rows all close their units, which would seldom be so by chance."""
        return not (marked & ~self.last).any() and -np.log(self.sizes[self.unit[marked]]).sum() < _NO_CHANCE


def find_units(roles: Roles, options: Options) -> Options:
    """Give the part "id" to a column, if the rows are clearly histories. The options then say any kind of repairs."""
    candidates = [roles["id"]] if "id" in roles else _candidates(roles)
    if options.repairs and "id" not in roles:
        _give_id(roles, candidates[:1])
        _require_one_system(roles)
    if options.repairs or "reading" in roles:
        _give_id(roles, candidates[:1])
        return options
    for column in candidates or _unnamed_candidates(roles):
        pattern = _pattern(roles, options, column)
        if pattern is not None:
            _give_id(roles, [column])
            return replace(options, repairs=None if pattern == "spells" else pattern)
    if "id" not in roles:
        _refuse_wide_measurements(roles)
        roles.repeated = next((x for x in candidates if vocabulary.names_units(x.name) == "surely"), None)
    return options


def _candidates(roles: Roles) -> list[Column]:
    named = [x for x in (*roles.free, *roles.covariates.values()) if vocabulary.names_units(x.name)]
    return sorted(filter(repeats, named), key=lambda column: vocabulary.names_units(column.name) != "surely")


def _unnamed_candidates(roles: Roles) -> list[Column]:
    """Columns whose names say nothing, such as "Fan". Only the pattern of their rows can show that they are ids."""
    unnamed = [x for x in roles.free[:_MOST_UNNAMED] if not vocabulary.names_groups(x.name)]
    return [x for x in unnamed if len(set(x.sample)) > 2 and not x.blank.any() and repeats(x)]


def _give_id(roles: Roles, columns: list[Column]) -> None:
    if columns and "id" not in roles:
        roles.columns["id"] = columns[0]
        roles.free = [column for column in roles.free if column is not columns[0]]
    # Beside a state, a start and a stop are the ends of a spell.
    if "id" in roles and _has_spans(roles) and not {"lower", "upper"} <= roles.named:
        roles.columns["entry"], roles.columns["time"] = roles.columns.pop("lower"), roles.columns.pop("upper")


def _has_spans(roles: Roles) -> bool:
    return all(role in roles for role in ("lower", "upper", "event")) and "entry" not in roles


def _pattern(roles: Roles, options: Options, ids: Column) -> str | None:
    """ "spells", or repairs at "ages" or after "gaps"; None if the rows could as well be separate lives."""
    named = "id" in roles or vocabulary.names_units(ids.name) is not None
    if "failures" in roles and named:
        _ask_about_counts(roles, ids)
    spans = _has_spans(roles) and not {"lower", "upper"} <= roles.named
    times = roles.columns.get("upper" if spans else "time")
    if times is None or roles.any_of("failures", "removed", "weights", "truncated_at") or options.plan:
        return None
    sample = _Sample.of(roles, options, ids, times)
    if not len(sample.rows) or np.isnan(sample.time).all():
        return None
    if "count" in roles and (sample.values(roles["count"])[~sample.failed] > 1).any():
        return None
    starts = roles.columns.get("lower" if spans else "entry")
    if starts is not None and sample.steps(sample.values(starts)).any():
        return _of_spans(sample.by_time(), starts, named)
    if "event" not in roles:
        _refuse_measurements(roles, ids, sample.by_time(), named)
    return _of_times(sample, vocabulary.names_units(ids.name) == "surely" or "id" in roles)


def _of_spans(sample: _Sample, starts: Column, named: bool) -> str | None:
    """A few rows that overlap are slips, for the error to name."""
    gaps = (sample.values(starts)[1:] - sample.time[:-1])[~sample.last[:-1]]
    joined = (gaps == 0).sum()
    if (gaps < 0).mean() > 0.2 or joined < (1 if named else max(_FEWEST_JOINS, len(gaps) / 2)):
        return None
    repaired = (sample.failed & ~sample.last).sum()
    return "ages" if repaired >= max(_FEWEST_REPAIRS, sample.failed.sum() / 4) else "spells"


def _of_times(sample: _Sample, surely_units: bool) -> str | None:
    in_order, censored = sample.by_time(), ~sample.failed
    if in_order.only_last(in_order.failed) and sample.steps(in_order.time).all():
        return "spells"
    if (sample.failed & ~sample.last).sum() < _FEWEST_REPAIRS and (
        in_order.failed & ~in_order.last
    ).sum() < _FEWEST_REPAIRS:
        return None
    closed = np.bincount(sample.unit, censored).mean() > 0.5  # most units have a row for the end of observation
    if closed and in_order.only_last(~in_order.failed):
        return "ages"
    if closed and sample.only_last(censored):
        return "gaps"

    # Each unit's times may rise only because the whole file is sorted. And a design gives all as many rows.
    rising = (sample.steps(sample.time) >= 0).all() and not (censored & ~sample.last).any()
    one, sizes = len(sample.sizes) == 1, sample.sizes
    all_sorted = (np.diff(sample.time[np.argsort(sample.rows)]) >= 0).all()
    telling = one or (not all_sorted and np.ptp(sizes) > 0 and sizes.max() > 2)
    return "ages" if surely_units and rising and telling and -special.gammaln(sizes + 1).sum() < _NO_CHANCE else None


def _is_measured(column: Column) -> bool:
    is_time = vocabulary.kind(column.name) in ("time", "unit", "failure times", "entry", "count")
    return numbers.holds_numbers(column) and not (is_time or is_flag(column) or dates.holds_dates(column))


def _drifts(changes: Floats) -> bool:
    """Whether they go mostly one way, and not as a counter's do."""
    changes = changes[np.isfinite(changes)]
    return len(changes) > 3 and abs(np.sign(changes).mean()) > _STEADY and not (changes == 1).all()


def _refuse_measurements(roles: Roles, ids: Column, sample: _Sample, named: bool) -> None:
    """Units that are seen at the same times, or whose readings drift, were measured then. They did not fail then."""
    shared = len(sample.sizes) > 1 and len(np.unique(sample.time)) <= 0.6 * len(sample.time)
    if not sample.steps(sample.time).mean() or (sample.steps(sample.time) == 0).mean() > 0.5:
        return
    for column in (*roles.free, *roles.covariates.values()):
        changes = sample.steps(sample.values(column)) if column is not ids and _is_measured(column) else np.zeros(1)
        is_total = set(vocabulary.words(column.name)) & {"cum", "cumulative", "total"}
        signs = [shared and np.nan_to_num(changes).any(), _drifts(changes) and not is_total]
        if any(signs) if named else all(signs):
            raise roles.table.error(
                f"these look like repeated measurements of each {quoted(ids.name)}, as in a degradation test, so the"
                f" times are not failures. To find when each unit passed a limit, {_HOW_TO_MEASURE}: --reading"
                f" {quoted(column.name)} --limit VALUE. If the rows are repairs, give {option('repairs', 'ages')}.",
                column=column,
            )


def _refuse_wide_measurements(roles: Roles) -> None:
    """A row for each time, and a column of readings for each unit."""
    if set(roles.columns) != {"time"} or "time" in roles.named or not clues.on_a_grid(clues.glanced_times(roles)):
        return
    drifting = [x for x in roles.free if _is_measured(x) and _drifts(np.diff(numbers.glance(x)))]
    if len(drifting) >= max(3, len(roles.free) / 2):
        raise roles.table.error(
            "these look like repeated measurements, with a column for each unit, so the times are not failures. Give"
            f" each reading a row, with its unit and its time; then {_HOW_TO_MEASURE}."
        )


def _ask_about_counts(roles: Roles, ids: Column) -> None:
    if roles.any_of("removed", "units") or ids in roles.covariates.values():
        return
    as_repairs: Choice = {"id": ids.name, "repairs": "ages"}
    raise roles.table.question(
        "it repeats beside numbers of failures. Are these the repairs of each system?",
        [as_repairs, {"ignore": ids.name}],
        f"If so, give {option('repairs', 'ages')}. If not, give {option('ignore', ids.name)}.",
        ids,
    )


def _require_one_system(roles: Roles) -> None:
    """With no ids, repairs are those of one system. Ask if a column could tell several apart."""
    if "id" in roles or "time" not in roles:
        return
    falls = (np.diff(numbers.glance(roles["time"])) < 0).any()
    others = [x for x in roles.free if repeats(x) and len(set(x.sample)) > 1 and not is_flag(x)]
    if others and (falls or "event" in roles):
        raise roles.table.question(
            "it could tell the systems apart.",
            [*({"id": x.name} for x in others), {"ignore": [x.name for x in others]}],
            f"If it does, give {option('id', others[0].name)}. If not, give {option('ignore', others[0].name)}.",
            others[0],
        )
