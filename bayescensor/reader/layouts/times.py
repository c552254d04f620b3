"""A time for each row: in one column, or in a column each for failed and censored units."""

import numpy as np

from bayescensor.data.kinds import Mask
from bayescensor.data.lifetimes import Lifetimes
from bayescensor.numerics.taylor import Floats
from bayescensor.quoting import quoted
from bayescensor.reader import vocabulary
from bayescensor.reader.cells import numbers, states
from bayescensor.reader.layouts.draft import ALL_FAILED, Draft, counts_of, states_of, values_of
from bayescensor.reader.options import Options, option
from bayescensor.reader.roles import clues
from bayescensor.reader.roles.base import Roles, words_of


def one_column(roles: Roles, options: Options, decimal: str) -> Draft:
    table, column = roles.table, roles["time"]
    time, right, left = numbers.read_marked(table, column, decimal)
    for marks, note in ((right, "+ or > is right"), (left, "< is left")):
        if marks.any():
            table.notes.append(f"A time marked {note}-censored.")
    if (stated := states_of(roles, options)) is not None:
        failed, left = _with_states(roles, options, stated, time, (right, left))
    else:
        if options.negative_censored:
            table.notes.append("A negative time is right-censored.")
            time, right = np.abs(time), right | (time < 0)
        choices = [{"negative_censored": True}] if (time > 0).any() else []
        table.reject(
            time < 0, column, lambda row: f"{time[row]:g} is negative. Give the time since the unit started.", choices
        )
        failed = ~right
        if not (right | left).any():
            table.notes.append(ALL_FAILED)
            if "count" not in roles:
                return Draft(Lifetimes.complete, (time,))
    if left.any():
        bounds = np.where(left & (time > 0), 0, time), np.where(failed, time, np.inf)
        return Draft(Lifetimes.intervals, (*bounds, counts_of(roles, decimal)))
    return Draft(Lifetimes.right_censored, (time, failed, counts_of(roles, decimal)))


def _with_states(
    roles: Roles, options: Options, stated: states.States, time: Floats, marks: tuple[Mask, Mask]
) -> tuple[Mask, Mask]:
    """Which rows failed, and which of those are left-censored, by their states and any marks on their times."""
    table, event, (right, left) = roles.table, roles["event"], marks
    failed, flags_censoring = stated.failed, states.speaks_of_censoring(event) and not options.failure_code
    if "left_flag" in roles:
        left = left | states.read_states(table, roles["left_flag"]).left
    if left.any() and not (left & failed).any() and ("left_flag" in roles or flags_censoring):
        failed = failed | left  # the state says only that the time is not exact
    table.reject(
        stated.spanned, event, lambda _: "the unit is interval-censored, but has one time. Give --lower and --upper."
    )
    table.reject(
        (right & failed) | (left & ~failed),
        roles["time"],
        lambda row: f"{quoted(roles['time'].shown(row))} contradicts the row's state. Correct one of the two.",
    )
    good, measured = table.good, bool(words_of(roles["time"]) & vocabulary.ANALYTES)
    if (
        flags_censoring
        and states.labels_in(event) <= states.FLAGS
        and not (options.left_code or right.any())
        and not (failed.all() or left.any() or stated.left.any())
        and (measured or clues.censors_only_the_least(time[good], failed[good]))
    ):
        censored, exact = (event.take(rows & good).coded()[0] for rows in (~failed, failed))
        raise table.question(
            "the censored values look like ones below a limit of detection. Are they left-censored?",
            [{"left_code": censored}, {"failure_code": exact}],
            f"If so, give {option('left_code')}. If not, give {option('failure_code')}.",
            event,
        )
    return failed, left | stated.left


def two_columns(roles: Roles, options: Options, decimal: str) -> Draft:
    present = tuple(role for role in ("failure_times", "censored_times") if role in roles)
    grid = np.column_stack([values_of(roles, role, decimal, vocabulary.MISSING) for role in present])
    filled = ~np.isnan(grid)
    table = roles.table
    table.reject(filled.sum(axis=1) == 0, roles[present[0]], lambda _: "the row has no time. Fill it in.")
    if (roles.any_of("count", "entry", "weights") or roles.covariates) and (both := filled.sum(axis=1) > 1).any():
        raise table.error(
            "the row has two times, so its other values could belong to either. Give each unit a row of its own.",
            int(np.argmax(both)),
        )
    counts = np.repeat(counts_of(roles, decimal)[:, None], len(present), axis=1)
    for place, role in enumerate(present):
        table.reject(grid[:, place] < 0, roles[role], lambda _: "the time is negative. Give the time since the start.")
        if (own := role.replace("times", "counts")) in roles:
            counts[:, place] *= values_of(roles, own, decimal, vocabulary.MISSING)
    rows, places = np.nonzero(filled)
    failed = (places == 0) & ("failure_times" in roles)
    return Draft(Lifetimes.right_censored, (grid[filled], failed, counts[filled]), rows, present)
