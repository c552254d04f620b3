"""The one reader: files, standard input, data frames and SciPy's CensoredData."""

import os
import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date
from typing import Any, Literal

from bayescensor import limits
from bayescensor.data.lifetimes import Lifetimes, with_steps
from bayescensor.data.notation import parse_removals
from bayescensor.data.profiles import PROFILE, ProfileLike, Profiles, as_profile
from bayescensor.machine.progress import progress_bar
from bayescensor.reader.assembly import assemble
from bayescensor.reader.options import Choice, Options, Question, several
from bayescensor.reader.readings import with_readings
from bayescensor.reader.roles.base import find_column
from bayescensor.reader.roles.times import TIME_ROLES
from bayescensor.reader.sources.opening import Source
from bayescensor.reader.table import Table, as_text

_COLUMNS = (
    "time",
    "event",
    "count",
    "weights",
    "failures",
    "entry",
    "until",
    "truncated_at",
    *TIME_ROLES[1:],
    "mode",
    "id",
    "reading",
)
_LISTS = ("covariates", "ignore", "failure_code", "left_code")
_SWITCHES = ("negative_censored", "bare_list", "drop_bad_rows")
_SETTINGS = (
    "timing",
    "sheet",
    "encoding",
    "separator",
    "decimal",
    "day_first",
    "cumulative",
    "returns_by",
    "repairs",
    "limit",
)


def read(
    source: Any,
    *,
    time: str | None = None,
    event: str | None = None,
    failure_code: str | int | Sequence[str | int] | None = None,
    left_code: str | int | Sequence[str | int] | None = None,
    count: str | None = None,
    weights: str | None = None,
    removed: str | Sequence[int] | None = None,
    failures: str | None = None,
    units: str | int | None = None,
    timing: Literal["exact", "interval", "current_status"] | None = None,
    lower: str | None = None,
    upper: str | None = None,
    failure_times: str | None = None,
    censored_times: str | None = None,
    start: str | None = None,
    end: str | None = None,
    until: str | date | None = None,
    entry: str | None = None,
    truncated_at: str | None = None,
    mode: str | None = None,
    steps: ProfileLike | None = None,
    id: str | None = None,
    repairs: Literal["ages", "gaps"] | None = None,
    reading: str | None = None,
    limit: float | None = None,
    cumulative: bool | None = None,
    returns_by: Literal["date", "age"] | None = None,
    covariates: str | Sequence[str] | None = None,
    ignore: str | Sequence[str] | None = None,
    negative_censored: bool = False,
    bare_list: bool = False,
    sheet: str | int | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: Literal[".", ","] | None = None,
    day_first: bool | None = None,
    drop_bad_rows: bool = False,
) -> Lifetimes:
    """Read lifetimes from a table, in any of the usual layouts.

    Most files need no option. Where a file can be read in several ways, the error shows what each gives, and its
    `readings` holds the options for each.

    Parameters
    ----------
    source
        The path of a local file: text, a workbook, Parquet, or a file of Stata, SAS, SPSS or R, compressed or not. Or
        "-" for standard input, an open file, a pandas, polars or Arrow frame, or a `scipy.stats.CensoredData`.
    time, event, count
        The columns of times, of states, and of the number of units in each row. With no header, columns are named
        "1", "2" and so on.
    failure_code
        The value, or values, of the state column that mean a failure. Any other is right-censored.
    left_code
        The value, or values, that mean a failure at some time before the row's: left censoring.
    weights
        The column of weights, which may be fractions. A row with weight w counts as w units.
    removed
        The column of units withdrawn at each time; or the plan itself, such as "10,0*9", in order of failure.
    failures, timing
        The column of numbers failed, and whether they failed at the row's time ("exact"), since the time before
        ("interval"), or at any earlier time in a group that was seen only then ("current_status").
    units
        The number of units on test, of which those that the table leaves out were still running at its last time. Or,
        beside `failures`, the column of numbers at risk or inspected; and without it, of numbers still working.
    lower, upper
        The columns between which each unit failed.
    failure_times, censored_times
        The columns, where failed and censored units each have their own.
    start, end, until
        The columns of dates, which give times in days; and the date, or column of dates, at which a unit with no end
        date is censored.
    entry
        The column of ages at which units came under observation.
    truncated_at
        The column of times by which units had to fail in order to be seen at all: right truncation.
    mode
        The column of failure modes, which may be the column of states too. An empty cell is an unknown mode.
    steps
        The stress that the units followed: a `Steps`, a `Ramp`, or text such as "celsius=20@0,80@5". Or several, by
        the names in a column "profile".
    id
        The column that names each row's unit, whose rows follow one another. With no `entry`, each begins where the
        last one ended.
    repairs
        Each failure is repaired, and the times are the system's "ages" or the "gaps" between its failures. A system's
        last row ends its observation. With dates, `start` is when it went into service, and may be one date for all.
    reading, limit
        The column of repeated measurements, and the value at which a unit has failed.
    cumulative, returns_by
        For a returns chart, where it is in doubt: whether its counts are cumulative, and whether numbered columns are
        dates or periods in service. `timing="exact"` puts each return at the end of its period.
    covariates, ignore
        Columns to keep for a formula, and columns to pass over.
    negative_censored
        A minus sign marks a right-censored time.
    bare_list
        Every value in the file is a time, however the values are laid out.
    sheet
        A workbook's sheet, by name or by number from 1; or the name of a data frame in an R workspace.
    encoding, separator, decimal, day_first
        How the text is written. The separator is one character, or "tab", "space" or "none".
    drop_bad_rows
        Leave out rows with a missing or bad value, and list them in the notes.

    Returns
    -------
    Lifetimes
        Its `notes` say how the file was read.

    Raises
    ------
    DataError
        If a value is bad, or the table is ambiguous.

    Examples
    --------
    >>> from io import StringIO
    >>> data = read(StringIO("Hours;Status;Qty\\n12,5;F;1\\n20;F;1\\n40;S;2"))
    >>> data.describe()
    '4 units, 2 failed, 2 censored (right censored)'
    >>> data.notes[0]
    'Columns: "Hours" as time, "Status" as event, "Qty" as count.'
    """
    arguments = dict(locals())
    given = {name: value for name, value in arguments.items() if value is not None and name not in ("source", "steps")}
    given |= {
        name: list(value) for name, value in given.items() if isinstance(value, Iterable) and not isinstance(value, str)
    }
    given = {name: value for name, value in given.items() if value is not False or name not in _SWITCHES}
    if steps is not None:  # a formula's stepped covariates need no column
        profile = as_profile(steps)
        wanted = [*several(given.pop("covariates", None)), *([PROFILE] if isinstance(profile, Profiles) else [])]
        given["steps"] = steps if isinstance(steps, str) else str(profile)
        if kept := [name for name in dict.fromkeys(wanted) if name not in profile.values]:
            given["covariates"] = kept
    _options(given)  # a bad option is refused before the source is opened

    def attempt(choice: Choice) -> Lifetimes:
        options = replace(_options(choice), steps=None if steps is None else as_profile(steps))
        table = opened.table(options)
        data = assemble(table, _with_numbers(options, table, choice.get("removed"), choice.get("units")))
        data = replace(data, name=os.path.basename(table.name), notes=tuple(table.notes))
        return data if data.histories else with_steps(steps, data)  # a history's rows are cut at the steps

    with progress_bar("Reading", shown=False if isinstance(source, str) and source == "-" else None):
        opened = Source(source)
        try:
            return attempt(given)
        except Question as question:
            raise with_readings(question, given, attempt) from None


def _options(choice: Choice) -> Options:
    return Options(
        named={role: as_text(choice[role]) for role in _COLUMNS if role in choice},
        **{name: tuple(map(as_text, several(choice.get(name)))) for name in _LISTS},  # type: ignore[arg-type]
        **{name: choice[name] for name in (*_SWITCHES, *_SETTINGS) if name in choice},
    )


def _with_numbers(options: Options, table: Table, removed: Any, units: Any) -> Options:
    """`removed` and `units` name a column if there is one of that name, or if they could not be numbers."""
    if isinstance(removed, str) and (removed[:1].isalpha() or find_column(table, removed) is not None):
        options = replace(options, named=options.named | {"removed": removed})
    elif removed is not None:
        options = replace(options, plan=parse_removals(removed))
    if isinstance(units, str) and (not re.fullmatch(r"[0-9]{1,20}", units) or find_column(table, units) is not None):
        options = replace(options, named=options.named | {"units": units})
    elif units is not None:
        options = replace(
            options,
            total=limits.whole_number("units", int(units) if isinstance(units, str) else units, 1, limits.UNITS),
        )
    return options
