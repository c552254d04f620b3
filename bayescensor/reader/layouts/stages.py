"""Each row is a stage of a test: a failure with its withdrawals, or numbers of units failed and not."""

from typing import Any

import numpy as np

from bayescensor.data.lifetimes import Lifetimes
from bayescensor.numerics.taylor import Floats
from bayescensor.quoting import quoted
from bayescensor.reader import vocabulary
from bayescensor.reader.layouts.bounds import NO_LOWER
from bayescensor.reader.layouts.draft import Draft, values_of
from bayescensor.reader.options import Choice, Options, Question, option
from bayescensor.reader.roles import clues
from bayescensor.reader.roles.base import Roles

_MEANINGS = {
    "interval": "Each row is an inspection: the failures since the one before, then the withdrawals.",
    "exact": "The failures came at each row's time.",
    "current_status": "Each row is a group of its own, seen once: its failures came at some earlier time.",
}


def progressive(roles: Roles, options: Options, decimal: str) -> Draft:
    time, plan = values_of(roles, "time", decimal), options.plan
    if plan is None:
        return Draft(Lifetimes.progressive, (time, values_of(roles, "removed", decimal)))
    if roles.covariates:
        raise roles.table.error('with covariates, each group has a plan of its own. Put it in a column "removed".')

    def build(times: Floats, **extras: Any) -> Lifetimes:
        if len(plan) != len(times):
            raise roles.table.error(
                f"there are {len(times):,} failure times, but the plan has {len(plan):,} values."
                " Give one for each failure, written value*repeats."
            )
        removed = np.empty(len(times))
        removed[np.argsort(times, kind="stable")] = plan
        return Lifetimes.progressive(times, removed, **extras)

    roles.table.notes.append("The plan's removals go with the failures in order of time.")
    return Draft(build, (time,))


def counted(roles: Roles, options: Options, decimal: str) -> Draft:
    """Numbers failed at each time or between two, with the numbers withdrawn then or watched until then."""
    table, bounded = roles.table, "lower" in roles
    time = values_of(roles, "upper", decimal, vocabulary.OPEN_END) if bounded else values_of(roles, "time", decimal)
    failures = _units(roles, "failures", decimal)
    removed = _units(roles, "removed", decimal) if "removed" in roles else np.zeros(len(time))
    timing = options.timing or ("interval" if bounded or _are_inspections(roles, failures) else None)
    if timing is None:
        raise _when(roles, failures)
    if bounded and timing != "interval":
        raise table.error(f"failures between two times have no other timing. Leave out {option('timing')}.")
    if "units" in roles:
        removed = _from_units(roles, timing, time, _units(roles, "units", decimal), failures, removed)
    elif "removed" in roles and timing != "current_status" and _are_still_running(roles, time, failures, removed):
        table.notes.append(f"{quoted(roles['removed'].name)} is the number still running after each time.")
        removed = _from_units(roles, timing, time, failures + removed, failures, None)
    elif "removed" not in roles and options.total is None:
        table.notes.append(f"No unit is taken to have survived. If some did, give the total with {option('units')}.")
    table.notes.append(_MEANINGS[timing])
    since = np.nan_to_num(values_of(roles, "lower", decimal, NO_LOWER), neginf=0) if bounded else np.zeros(len(time))
    adjoining = bounded and since[0] == 0 and np.array_equal(since[1:], time[:-1]) and np.isfinite(time).all()
    if timing == "interval" and (not bounded or (adjoining and not roles.covariates)):
        return Draft(Lifetimes.inspections, (time, failures, removed), time_roles=("time", "upper"))
    rows, counts = np.repeat(np.arange(len(time)), 2), np.column_stack([failures, removed]).ravel()
    if timing == "exact":
        return Draft(Lifetimes.right_censored, (time[rows], np.tile([True, False], len(time)), counts), rows)
    last = np.isfinite(time) | (not bounded)  # a life table's last interval may be open
    lower = np.column_stack([since, np.where(last, time, since)]).ravel()
    upper = np.column_stack([np.where(last, time, np.inf), np.full(len(time), np.inf)]).ravel()
    return Draft(Lifetimes.intervals, (lower, upper, counts), rows, ("time", "lower"))


def dwindling(roles: Roles, options: Options, decimal: str) -> Draft:
    """Only the number still working at each time. Its falls are the failures."""
    table, time, working = roles.table, values_of(roles, "time", decimal), _units(roles, "units", decimal)
    earlier, later = _successors(roles, time)
    failures, removed = np.zeros(len(time)), working.copy()
    failures[later], removed[earlier] = working[earlier] - working[later], 0
    if np.delete(time, later).any() or (failures < 0).any() or not table.good.all():
        raise table.error(
            f"alone, numbers of units must begin at time 0 and never rise. Correct them, or give {option('failures')}.",
            column=roles["units"],
        )
    table.notes.append("Each fall in the number of units is taken as failures since the time before, not withdrawals.")
    return Draft(Lifetimes.inspections, (time, failures, removed))


def _units(roles: Roles, role: str, decimal: str) -> Floats:
    values = values_of(roles, role, decimal)
    meaning = {"failures": "failures", "removed": "units withdrawn", "units": "units"}[role]

    def problem(row: int) -> str:
        fault = "negative" if values[row] < 0 else "not a whole number"
        return f"{values[row]:g} is {fault}. Give the number of {meaning}, 0 or more."

    roles.table.reject((values < 0) | (values != np.floor(values)), roles[role], problem, _without(roles, role))
    return values


def _without(roles: Roles, role: str) -> list[Choice]:
    return [{"ignore": roles[role].name}] * (role == "units" and role not in roles.named)


def _are_inspections(roles: Roles, failures: Floats) -> bool:
    if "removed" not in roles:
        return False
    if "inspection" in vocabulary.words(roles["time"].name) or {"failures", "removed"} <= roles.named:
        return True
    if vocabulary.kind(roles["removed"].name) != "removed":
        return False
    return vocabulary.kind(roles["failures"].name) == "failures" or bool((failures > 1).any())


def _when(roles: Roles, failures: Floats) -> Question:
    name, timings = roles["failures"].name, ["interval", "exact"]
    if len(roles.table.lines) > 3 and not clues.on_a_grid(clues.glanced_times(roles)) and (failures == 1).mean() > 0.5:
        timings.reverse()
    problem = "did these failures happen at the row's time, or since the time before?"
    if roles.any_of("units", "removed"):
        batches = "units" in roles and vocabulary.kind(roles["units"].name) == "exposed"
        timings.insert(0 if batches else 2, "current_status")
        problem += " Or is each row a group of its own, seen once?"
    choices: list[Choice] = [{"timing": timing} for timing in timings]
    advice = f"Give {option('timing', 'exact')} or {option('timing', 'interval')}."
    return roles.table.question(
        problem,
        choices + [{"failures": None, "event": name}] * bool((failures < 2).all()),
        f"{advice} If it is a 0/1 flag, give {option('event', name)}.",
        roles["failures"],
    )


def _successors(roles: Roles, time: Floats) -> tuple[np.ndarray, np.ndarray]:
    """Pairs of rows, of which the second is the next in time among those with the same covariates."""
    keys = [column.coded()[1] for column in roles.covariates.values()]
    order = np.lexsort([time, *keys])
    follows = np.logical_and.reduce([key[order[1:]] == key[order[:-1]] for key in [np.zeros(len(time)), *keys]])
    return order[:-1][follows], order[1:][follows]


def _are_still_running(roles: Roles, time: Floats, failures: Floats, survivors: Floats) -> bool:
    """Whether a column such as "survivors" falls by just the failures, and so does not count withdrawals."""
    earlier, later = _successors(roles, time)
    falls = np.array_equal(survivors[earlier] - failures[later], survivors[later]) and failures[later].any()
    return bool(falls and len(later) > 1 and vocabulary.kind(roles["removed"].name) != "removed")


def _from_units(
    roles: Roles, timing: str, time: Floats, units: Floats, failures: Floats, removed: Floats | None
) -> Floats:
    """The units last seen working at each time, from those that the row began with."""
    table, column, leaving = roles.table, roles.columns.get("units") or roles["removed"], units - failures
    table.reject(
        leaving < 0,
        column,
        lambda row: f"{failures[row]:g} failures are more than these {units[row]:g} units. Correct one of the two.",
        _without(roles, "units") if "units" in roles else [],
    )
    checked = np.arange(len(time))
    if timing != "current_status":
        checked, later = _successors(roles, time)
        leaving[checked] -= units[later]
    stated = removed if "removed" in roles and removed is not None else np.maximum(leaving, 0)
    if len(wrong := checked[leaving[checked] != stated[checked]]) or not table.good.all():
        raise table.question(
            "the numbers at risk do not follow from the failures and withdrawals.",
            _without(roles, "units") if "units" in roles else [],
            f"Correct them; or if each row is a group of its own, give {option('timing', 'current_status')}.",
            column,
            int(wrong[0]) if len(wrong) else None,
        )
    return leaving
