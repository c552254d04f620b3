"""A maintenance log: dated jobs on the same equipment. The time that a job took is no life."""

import numpy as np

from bayescensor.quoting import quoted
from bayescensor.reader import vocabulary
from bayescensor.reader.cells import dates, numbers
from bayescensor.reader.options import Choice, Options, option
from bayescensor.reader.roles.times import TIME_ROLES
from bayescensor.reader.roles.units import ids_of, repeats
from bayescensor.reader.table import Column, Table

_BRIEF = 0.05  # a job's usual length, as a share of the usual time from one to the next on the same equipment
_MOST_DATED = 4


def refuse_log(table: Table, options: Options) -> None:
    """Say what the table is, and how to make repairs of it. A user who names the times has seen to that."""
    if options.named.keys() & TIME_ROLES:
        return
    columns = [column for column in table.columns if column.name not in options.ignore]
    dated = [column for column in columns if dates.holds_dates(column)][:_MOST_DATED]
    if not dated or any(_could_be_life(column) for column in columns if column not in dated):
        return
    named = [x for x in columns if vocabulary.names_units(x.name) or x.name == options.named.get("id")]
    equipment = next(filter(repeats, named), None)
    in_service = [x for x in dated if equipment and vocabulary.date_kind(x.name) == "start" and _is_fixed(x, equipment)]
    of_jobs = [column for column in dated if column not in in_service]
    if not of_jobs or not _are_jobs(table, of_jobs, equipment, bool(in_service)):
        return

    when = min(of_jobs, key=lambda column: np.nanmean(dates.glance(column)))
    choice: Choice = {"repairs": "ages", "end": when.name} | ({"id": equipment.name} if equipment else {})
    choices = [{**choice, "start": column.name} for column in in_service]
    if len(of_jobs) == 1 and not options.repairs:  # each row may be a part of its own, fitted when the whole was
        choices += [{"start": column.name, "end": when.name} for column in in_service]
    of_what = f" on each {quoted(equipment.name)}" if equipment else ""
    raise table.question(
        f"this looks like a maintenance log, of dated jobs{of_what}. The time that a repair took is no life.",
        choices,
        f"To count the jobs as repairs, give {option('repairs', 'ages')} and {option('end', when.name)}; the date, or"
        f" the column of dates, when the equipment went into service, with {option('start')}; and the date when the"
        f" records end, with {option('until')}.",
    )


def _could_be_life(column: Column) -> bool:
    timed = vocabulary.kind(column.name) in ("time", "unit", "failure times", "vague time")
    return timed and numbers.holds_numbers(column) and not vocabulary.could_be_repair_time(column.name)


def _is_fixed(column: Column, equipment: Column) -> bool:
    """Whether each piece of equipment has one value of it."""
    unit, value = ids_of(equipment)[1], column.coded()[1]
    return len(np.unique(unit * (value.max() + 1) + value)) == unit.max() + 1


def _are_jobs(table: Table, dated: list[Column], equipment: Column | None, in_service: bool) -> bool:
    worded = [column for column in table.columns if vocabulary.speaks_of_jobs(column.name)]
    if len(dated) == 1:
        return (equipment is not None and (in_service or bool(worded))) or len(worded) > 1
    days = np.array([dates.glance(column) for column in dated])
    lengths = np.nanmax(days, axis=0) - np.nanmin(days, axis=0)
    pieces = 1 if equipment is None else len(ids_of(equipment)[0])
    between = (np.nanmax(days) - np.nanmin(days)) * min(pieces / len(lengths), 1)
    is_brief = bool(np.nanmedian(lengths[lengths > 0]) < _BRIEF * between) if (lengths > 0).any() else bool(worded)
    return is_brief and (equipment is not None or bool(worded))
