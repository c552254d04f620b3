"""The number of units on test, where it is given apart from the table."""

import re

import numpy as np

from bayescensor.data.kinds import last_seen
from bayescensor.data.lifetimes import Lifetimes
from bayescensor.quoting import quoted
from bayescensor.reader.layouts.draft import ALL_ENDED, ALL_FAILED
from bayescensor.reader.options import option
from bayescensor.reader.table import Table

_THINGS = "units|items|parts|specimens|samples|devices|components|patients|subjects"
_STATED = re.compile(
    rf"\b(\d{{1,15}}) (?:{_THINGS})\b|\b(?:n ?=|(?:{_THINGS}|sample size)(?: on test| tested)? ?[:=]?) ?(\d{{1,15}})\b"
)


def with_total(table: Table, data: Lifetimes, total: int | None) -> Lifetimes:
    """The data, with any units that the table does not list still running at its last time."""
    if total is None:
        _check_titles(table, data)
    if total is None or total == data.units:
        return data
    if (
        total < data.units
        or data.covariates
        or data.histories
        or data.entry is not None
        or data.truncated_at is not None
    ):
        remedy = "Correct it." if total < data.units else "List the others too, with their further columns."
        raise table.error(f"the table has {data.units:,} units, but {option('units')} is {total:,}. {remedy}")
    rest, last, plan = total - data.units, float(last_seen(data).max()), data.scheme.details
    last = plan["times"][-1] if data.scheme.kind == "inspections" else last
    if data.scheme.kind == "inspections" and data.mode is None:
        whole = Lifetimes.inspections(
            plan["times"], plan["failures"], (*plan["removed"][:-1], plan["removed"][-1] + rest)
        )
    elif data.scheme.kind in ("complete", "progressive"):
        failed = np.flatnonzero(data.lower == data.upper)
        failed = failed[np.argsort(data.lower[failed], kind="stable")]
        removed = np.add(plan.get("removed", 0), rest * (failed == failed[-1]))
        whole = Lifetimes.progressive(
            data.lower[failed], removed, mode=None if data.mode is None else data.mode[failed]
        )
    else:
        bounds, mode = (
            (np.r_[data.lower, last], np.r_[data.upper, np.inf]),
            None if data.mode is None else np.r_[data.mode, [""]],
        )
        rows = Lifetimes.intervals(*bounds, weights=np.r_[data.counts, rest], mode=mode)
        whole = rows.subset(np.arange(len(rows.counts)))
    table.notes[:] = [note for note in table.notes if note not in (ALL_FAILED, ALL_ENDED)]
    table.notes.append(f"The other {rest:,} of the {total:,} units were still running at {last:g}, the last time.")
    return whole


def _check_titles(table: Table, data: Lifetimes) -> None:
    """A list of failures alone, under a title such as "80 units on test", may have left the survivors out."""
    for title in table.titles if not data.censored else ():
        found = _STATED.search(re.sub(r"(?<=\d),(?=\d{3})", "", title.lower()))
        if found and (stated := int(found[1] or found[2])) > data.units:
            raise table.question(
                f"the line {quoted(title)} speaks of {stated:,} units, but the table has {data.units:,}, all failed.",
                [{"units": stated}, {"units": data.units}],
                f"Give the number on test with {option('units')}.",
            )
