"""The one reader: files, standard input, DataFrames and SciPy's CensoredData."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import replace
from datetime import date
from typing import Any, Literal

from bayescensor.data.lifetimes import Lifetimes
from bayescensor.data.notation import parse_removals
from bayescensor.errors import InputError
from bayescensor.quoting import printable
from bayescensor.reader.assembly import assemble
from bayescensor.reader.options import Options, option
from bayescensor.reader.roles import find_column
from bayescensor.reader.sources import decoding, delimited, frames, workbooks
from bayescensor.reader.table import Table, as_text


def read(
    source: Any,
    *,
    time: str | None = None,
    event: str | None = None,
    failure_code: str | int | Sequence[str | int] | None = None,
    count: str | None = None,
    removed: str | Sequence[int] | None = None,
    failures: str | None = None,
    timing: Literal["exact", "interval"] | None = None,
    lower: str | None = None,
    upper: str | None = None,
    failure_times: str | None = None,
    censored_times: str | None = None,
    start: str | None = None,
    end: str | None = None,
    until: str | date | None = None,
    entry: str | None = None,
    covariates: str | Sequence[str] | None = None,
    ignore: str | Sequence[str] | None = None,
    bare_list: bool = False,
    sheet: str | int | None = None,
    encoding: str | None = None,
    separator: str | None = None,
    decimal: Literal[".", ","] | None = None,
    day_first: bool | None = None,
    drop_bad_rows: bool = False,
) -> Lifetimes:
    """Read lifetimes from a table, in any of the usual layouts.

    Most files need no option. Where a file can be read in two ways, the error names the option that settles it.

    Parameters
    ----------
    source
        The path of a local text file or workbook, "-" for standard input, an open file, a pandas DataFrame or Series,
        or a `scipy.stats.CensoredData`.
    time, event, count
        The columns of times, of states, and of the number of units in each row. With no header, columns are named
        "1", "2" and so on.
    failure_code
        The value, or values, of the state column that mean a failure. Any other is right-censored.
    removed
        The column of units withdrawn at each time; or the plan itself, such as "10,0*9", in order of failure.
    failures, timing
        The column of numbers failed, and whether they failed at the row's time ("exact") or since the time before
        ("interval").
    lower, upper
        The columns between which each unit failed.
    failure_times, censored_times
        The columns, where failed and censored units each have their own.
    start, end, until
        The columns of dates, which give times in days; and the date, or column of dates, at which a unit with no end
        date is censored.
    entry
        The column of ages at which units came under observation.
    covariates, ignore
        Columns to keep for a formula, and columns to pass over.
    bare_list
        Every value in the file is a time, however the values are laid out.
    sheet
        A workbook's sheet, by name or by number from 1.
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
    columns = {"time": time, "event": event, "count": count, "failures": failures, "entry": entry, "until": until}
    columns |= {"lower": lower, "upper": upper, "start": start, "end": end}
    columns |= {"failure_times": failure_times, "censored_times": censored_times}
    options = Options(
        named={role: as_text(name) for role, name in columns.items() if name is not None},
        covariates=_texts(covariates),
        ignore=_texts(ignore),
        failure_code=_texts(failure_code),
        timing=timing,
        bare_list=bare_list,
        sheet=sheet,
        encoding=encoding,
        separator=separator,
        decimal=decimal,
        day_first=day_first,
        drop_bad_rows=drop_bad_rows,
    )
    table = _table(source, options)
    data = assemble(table, _with_removals(options, table, removed))
    return replace(data, name=os.path.basename(table.name), notes=tuple(table.notes))


def _texts(values: Any) -> tuple[str, ...]:
    if values is None:
        return ()
    return tuple(map(as_text, values if isinstance(values, Iterable) and not isinstance(values, str) else [values]))


def _table(source: Any, options: Options) -> Table:
    notes: list[str] = []
    if hasattr(source, "iloc") or not (isinstance(source, str | os.PathLike) or hasattr(source, "read")):
        return frames.read_object(source, options, notes)
    name, content = decoding.contents(source)
    if isinstance(content, bytes) and content.startswith(workbooks.SIGNATURES):
        return workbooks.read_workbook(content, name, options, notes)
    if options.sheet is not None:
        raise InputError(f"{printable(name)} is not a workbook, so it has no sheets. Leave out {option('sheet')}.")
    content = decoding.decode(content, name, options.encoding, notes)
    return delimited.read_text(content, name, options, notes)


def _with_removals(options: Options, table: Table, removed: str | Sequence[int] | None) -> Options:
    """`removed` names a column if there is one of that name, or if it could not be a plan."""
    if removed is None:
        return options
    if isinstance(removed, str) and (removed[:1].isalpha() or find_column(table, removed) is not None):
        return replace(options, named=options.named | {"removed": removed})
    return replace(options, plan=parse_removals(removed))
