"""Each row's life runs from one date to another."""

import numpy as np

from bayescensor.data.lifetimes import Lifetimes
from bayescensor.numerics.taylor import Floats
from bayescensor.quoting import quoted
from bayescensor.reader import vocabulary
from bayescensor.reader.cells import dates, numbers
from bayescensor.reader.layouts.draft import ALL_ENDED, Draft, counts_of, states_of
from bayescensor.reader.options import Options, option
from bayescensor.reader.roles import clues
from bayescensor.reader.roles.base import Roles, words_of
from bayescensor.reader.roles.times import could_be_times


def between_dates(roles: Roles, options: Options, decimal: str) -> Draft:
    table = roles.table
    columns = [roles[role] for role in ("start", "end", "until") if role in roles]
    start, end, *until = dates.read_dates(table, columns, options.day_first)
    table.reject(np.isnan(start), roles["start"], lambda _: "the date is missing. Fill it in.")
    if not roles.named & {"start", "end", "until"}:
        _check_no_better_time(roles, end - start)
    running, stated = np.isnan(end), states_of(roles, options)
    if stated is None:
        table.notes.append(ALL_ENDED)
    else:
        inexact = "a date cannot be left- or interval-censored. Give the ages, with --lower and --upper."
        table.reject(stated.left | stated.spanned, roles["event"], lambda _: inexact)
    failed = ~running if stated is None else stated.failed
    table.reject(failed & running, roles["end"], lambda _: "the unit failed, but the date is missing. Fill it in.")
    if "until" in options.named:
        last = until[0] if until else dates.read_given(table, "until", options.named["until"], options.day_first)
        end = np.where(running, last, end)
        table.notes.append(f"A unit with no end date is censored at {quoted(options.named['until'])}.")
    elif (running & table.good).any():  # never dropped as bad rows: that would keep only the failures
        ends = [column.name for column in roles.free if dates.holds_dates(column)]
        raise table.question(
            f"there is no end date. If the unit is still running, give the date of the records, or a column of such"
            f" dates, with {option('until')}. The records are at least as late as their last date.",
            [{"until": date} for date in (*ends, dates.written(np.nanmax([start, end])))],
            column=roles["end"],
            row=int(np.argmax(running & table.good)),
        )
    table.reject(np.isnan(end), roles.columns.get("until"), lambda _: "the date is missing. Fill it in.")
    table.reject(end < start, roles["end"], lambda _: "the end is before the start. Correct the dates.")
    days = np.round((end - start) * 86400, 5) / 86400  # so that equal spans are ties, whatever their dates
    return Draft(Lifetimes.right_censored, (days, failed, counts_of(roles, decimal)), time_roles=("end",))


def _check_no_better_time(roles: Roles, days: Floats) -> None:
    """Hours run or miles driven, beside the dates, may be the life that matters."""
    for column in could_be_times(roles):
        usage = roles.kinds[column] and words_of(column) & vocabulary.USAGE
        if usage and not clues.same_measure(numbers.glance(column), days[numbers.glanced_rows(len(days))]):
            raise roles.table.question(
                "it could be the lifetime, in place of the days between the dates.",
                [{"time": column.name}, {role: roles[role].name for role in ("start", "end")}],
                f"If it is, give {option('time', column.name)}. If not, give {option('ignore', column.name)}.",
                column,
            )
