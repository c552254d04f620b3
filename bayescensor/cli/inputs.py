"""The DATA argument and the reader's options, for every command that takes data."""

import functools
import inspect
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, overload

import typer

from bayescensor import datasets
from bayescensor.cli.options import profile_text
from bayescensor.data.lifetimes import Lifetimes
from bayescensor.errors import DataError, InputError, unknown
from bayescensor.machine.output import note_input
from bayescensor.quoting import printable
from bayescensor.reader.options import flag, flags
from bayescensor.reader.reading import read
from bayescensor.reader.sources.decoding import HDF5

Command = Callable[..., Any]


def _option(name: str, kind: Any, metavar: str | None, text: str, spelt: str | None = None) -> inspect.Parameter:
    """One of `read`'s arguments. The prefix keeps it apart from the command's own parameters."""
    option = typer.Option(
        spelt or flag(name), metavar=metavar, help=text, rich_help_panel="Reading the file", show_default=False
    )
    default, annotation = (False, kind) if kind is bool else (None, kind | None)
    return inspect.Parameter(
        f"read_{name}", inspect.Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[annotation, option]
    )


_SHARED = ("units", "steps", "ramp")  # a command that has such an option of its own keeps the flag
_OPTIONS = (
    _option("time", str, "COLUMN", "The times. With no header, columns are 1, 2, ..."),
    _option("event", str, "COLUMN", "The states: failed or censored."),
    _option("failure_code", list[str], "VALUE", "The state that is a failure. May be repeated."),
    _option("left_code", list[str], "VALUE", "The state that is left-censored. May be repeated."),
    _option("count", str, "COLUMN", "The number of units in each row."),
    _option("weights", str, "COLUMN", "Each row's weight, which may be a fraction."),
    _option("removed", str, "COLUMN|PLAN", 'The units withdrawn, or a plan such as "10,0*9".'),
    _option("failures", str, "COLUMN", "The number failed at each time."),
    _option("units", str, "N|COLUMN", "The units on test, or the number at risk or inspected in each row."),
    _option(
        "timing", str, "WHEN", "Those failed then (exact), since the time before (interval), or ever (current_status)."
    ),
    _option("lower", str, "COLUMN", "The start of each failure's interval."),
    _option("upper", str, "COLUMN", "The end of each failure's interval."),
    _option("failure_times", str, "COLUMN", "The times of failed units only."),
    _option("censored_times", str, "COLUMN", "The times of censored units only."),
    _option("start", str, "COLUMN", "The start dates. For repairs, it may be one date."),
    _option("end", str, "COLUMN", "The end dates."),
    _option("until", str, "DATE|COLUMN", "When units with no end date are censored."),
    _option("entry", str, "COLUMN", "The age at which each unit came under observation."),
    _option("truncated_at", str, "COLUMN", "The time by which each unit had to fail in order to be seen at all."),
    _option("mode", str, "COLUMN", "Each failure's mode."),
    _option("steps", str, "STEPS", 'The stress of a step-stress test, as value@time: "celsius=20@0,80@5".'),
    _option("ramp", str, "RAMP", 'A stress that is linear between these points: "volts=10@0,50@100".'),
    _option("id", str, "COLUMN", "The unit that each row is a part of."),
    _option("repairs", str, "ages|gaps", "Failures are repaired, and the times are the system's ages or the gaps."),
    _option("reading", str, "COLUMN", "Repeated measurements of each unit."),
    _option("limit", float, "VALUE", "The reading at which a unit has failed."),
    _option("cumulative", bool | None, None, "A returns chart's counts.", "--cumulative/--not-cumulative"),
    _option("returns_by", str, "date|age", "What the numbered columns of a returns chart count."),
    _option("covariates", list[str], "COLUMN", "A column to keep. May be repeated."),
    _option("ignore", list[str], "COLUMN", "A column to pass over. May be repeated."),
    _option("negative_censored", bool, None, "A minus sign marks a right-censored time."),
    _option("bare_list", bool, None, "Every value in the file is a time."),
    _option("sheet", str, "NAME", "A workbook's sheet, by name or number."),
    _option("encoding", str, "NAME", "Such as utf-8 or cp1252."),
    _option("separator", str, "MARK", "One character, or tab, space or none."),
    _option("decimal", str, "MARK", 'The decimal mark, "." or ",".'),
    _option("day_first", bool | None, None, "How to read 01/02/2024.", "--day-first/--month-first"),
    _option("drop_bad_rows", bool, None, "Leave out rows with a missing or bad value."),
)


@overload
def reads_data(command: Command, /) -> Command: ...
@overload
def reads_data(*, saved_fits: bool = False) -> Callable[[Command], Command]: ...
def reads_data(command: Command | None = None, /, *, saved_fits: bool = False) -> Any:
    """Replace a command's `data` parameter by the DATA argument and the reader's options. Put it below `@app.command`.

    The command is called with `Lifetimes`, after a summary of them has gone to standard error. The columns in its
    `formula` and `groups`, if any, are read as covariates. With `saved_fits`, a saved fit is passed on as a `Path`.
    If `data` has the default None, DATA may be left out.
    """
    if command is None:
        return functools.partial(_wrap, saved_fits=saved_fits)
    return _wrap(command, saved_fits)


def _wrap(command: Command, saved_fits: bool) -> Command:
    @functools.wraps(command)
    def wrapper(**arguments: Any) -> Any:
        options = {option.name.removeprefix("read_"): arguments.pop(option.name) for option in offered}
        options = {name: value for name, value in options.items() if value is not None and value != []}
        options = {
            name: value for name, value in options.items() if value is not False or name in ("day_first", "cumulative")
        }
        source = arguments.pop("data")
        if source is None:
            _refuse_options(options, "no DATA is given")
            return command(data=None, **arguments)
        if saved_fits and _is_saved_fit(source):
            _refuse_options(options, f"{printable(source)} is a saved fit")
            note_input(source)
            return command(data=Path(source), **arguments)
        if arguments.get("groups"):
            options["covariates"] = list(dict.fromkeys([*options.get("covariates", ()), arguments["groups"]]))
        data = _load(source, options, arguments.get("formula"), not arguments.get("as_json"))
        announce_data(data)
        return command(data=data, **arguments)

    text = "A file, - for standard input, or a bundled data set's name" + (", or a saved fit." if saved_fits else ".")
    signature = inspect.signature(command, eval_str=True)
    own = {name: p.replace(kind=inspect.Parameter.KEYWORD_ONLY) for name, p in signature.parameters.items()}
    kind = str | None if own["data"].default is None else str
    own["data"] = own["data"].replace(annotation=Annotated[kind, typer.Argument(metavar="DATA", help=text)])
    offered = [option for option in _OPTIONS if option.name.removeprefix("read_") not in own.keys() & _SHARED]
    parameters = [*own.values(), *offered]
    wrapper.__signature__ = signature.replace(parameters=parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {p.name: p.annotation for p in parameters if p.annotation is not p.empty}
    return wrapper


def _load(source: str, options: dict[str, Any], formula: list[str] | None, may_ask: bool) -> Lifetimes:
    """A file of that name comes before a bundled data set."""
    if source in datasets.names() and not os.path.isfile(source):
        data = datasets.load(source)
        if set(options.get("covariates", ())) <= set(data.covariates):
            options.pop("covariates", None)
        _refuse_options(options, f"{source} is a bundled data set")
        return data
    if source.isidentifier() and not os.path.exists(source):
        raise InputError(f'There is no file "{source}". {unknown("data set", source, datasets.names())}')
    if "ramp" in options:
        options["steps"] = profile_text(options.get("steps"), options.pop("ramp"))
    if formula:
        from bayescensor.model.regression.notation import columns_in

        options["covariates"] = list(dict.fromkeys([*options.get("covariates", ()), *columns_in(formula)]))
    try:
        return read(source, **options)
    except DataError as error:
        at_terminal = all(stream is not None and stream.isatty() for stream in (sys.stdin, sys.stdout, sys.stderr))
        if not (error.readings and may_ask and at_terminal and os.path.isfile(source)):
            raise
        return read(source, **_picked(error))


def _picked(error: DataError) -> dict[str, Any]:
    """The reading that the user chooses by its number."""
    print("\n".join(map(printable, error.menu.split("\n"))), file=sys.stderr)
    readings = {str(number): options for number, options in enumerate(error.readings, 1)}
    while True:
        print("Type the number of the right one, or nothing to stop: ", end="", file=sys.stderr, flush=True)
        if not (answer := sys.stdin.readline().strip()):
            raise InputError("No reading was chosen. If none is right, name the columns: see --help.")
        if answer in readings:
            print(f"Next time, give: {flags(readings[answer])}", file=sys.stderr)
            return readings[answer]


def _refuse_options(options: dict[str, Any], reason: str) -> None:
    if options:
        raise InputError(f"{flag(next(iter(options)))} is for reading a file, but {reason}. Leave it out.")


def _is_saved_fit(source: str) -> bool:
    if source.lower().endswith(".nc"):
        return True
    if not os.path.isfile(source):  # looking into a pipe would use up its first bytes
        return False
    try:
        with open(source, "rb") as stream:
            return stream.read(len(HDF5)) == HDF5
    except OSError:
        return False  # the reader reports it


def announce_data(data: Lifetimes) -> None:
    lines = [f"{data.name}: {data.describe()}", *(f"  {note}" for note in data.notes)]
    print("\n".join(map(printable, lines)), file=sys.stderr)
