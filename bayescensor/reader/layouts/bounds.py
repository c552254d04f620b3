"""Each row's failure lies between two times."""

import numpy as np

from bayescensor.data.lifetimes import Lifetimes
from bayescensor.numerics.taylor import Floats
from bayescensor.quoting import listed
from bayescensor.reader import vocabulary
from bayescensor.reader.cells import dates, states
from bayescensor.reader.layouts.draft import Draft, counts_of, states_of, values_of
from bayescensor.reader.options import Choice, Options, option
from bayescensor.reader.roles.base import Roles

NO_LOWER = vocabulary.MISSING | {"none", "-inf", "-infinity", "-∞"}


def between(roles: Roles, options: Options, decimal: str) -> Draft:
    table = roles.table
    lower, upper = values_of(roles, "lower", decimal, NO_LOWER), values_of(roles, "upper", decimal, vocabulary.OPEN_END)
    no_lower, no_upper = (
        np.isnan(lower) | (lower == -np.inf),
        np.isnan(upper) | np.isin(upper, [np.inf, -1]),
    )  # -1 as in WeibullR
    table.reject(no_lower & no_upper, roles["lower"], lambda _: "both ends of the interval are missing. Give one.")
    lower[no_lower], upper[no_upper] = 0, np.inf
    stated = states_of(roles, options)
    if stated is not None and "event" not in roles.named:
        _check_is_state(roles, lower, upper, stated)
    if not {"lower", "upper"} <= roles.named:
        _check_are_bounds(roles, lower, upper, stated)
    if stated is not None:
        one_time = stated.left & (no_upper | (lower == upper))  # it is in either column, or in both
        lower, upper = np.where(one_time, 0, lower), np.where(one_time, lower, upper)
        failed = stated.failed
        table.reject(
            failed & np.isinf(upper), roles["upper"], lambda _: "the unit failed, but has no end. Give the time."
        )
        lower, upper = np.where(failed | no_upper, lower, upper), np.where(failed, upper, np.inf)
    table.notes.append("Each unit failed between its two times; one with an open end is right-censored.")
    return Draft(Lifetimes.intervals, (lower, upper, counts_of(roles, decimal)))


def _as_bounds(roles: Roles) -> Choice:
    return {role: roles[role].name for role in ("lower", "upper")}


def _check_is_state(roles: Roles, lower: Floats, upper: Floats, stated: states.States) -> None:
    """Some packages' flag marks the rows whose time is exact. The others are then intervals, and not survivors."""
    event, good = roles["event"], roles.table.good
    marks_exact = np.array_equal(stated.failed[good], (lower == upper)[good]) and stated.failed.any()
    if marks_exact and states.labels_in(event) <= states.FLAGS and (~stated.failed & np.isfinite(upper))[good].any():
        raise roles.table.question(
            "it marks just the rows whose two times are equal. Did the others fail between their times, or not at all?",
            [{**_as_bounds(roles), "ignore": event.name}, {**_as_bounds(roles), "event": event.name}],
            f"If they failed, give {option('ignore', event.name)}. If not, give {option('event', event.name)}.",
            event,
        )


def _check_are_bounds(roles: Roles, lower: Floats, upper: Floats, stated: states.States | None) -> None:
    """A start and an end can also be the span over which a unit was watched, or dates that lost their format."""
    first, second = roles["lower"].name, roles["upper"].name
    as_bounds = f"If failures lie between the two, give {option('lower', first)} and {option('upper', second)}."
    good, closed = roles.table.good, np.isfinite(upper)
    if stated is not None and (stated.left | stated.spanned).any():
        return
    certain = bool({"lower", "left"} & set(vocabulary.words(first))) or bool((lower == upper).any())
    if not certain and dates.could_be_dates(np.concatenate([lower[good], upper[good & closed]])):
        raise roles.table.question(
            f"{listed([first, second])} could be dates that a spreadsheet has turned into numbers.",
            [{"start": first, "end": second}, _as_bounds(roles)],
            f"If so, give {option('start', first)} and {option('end', second)}. {as_bounds}",
        )
    if stated is not None and (
        (~stated.failed & closed & (lower != upper))[good].any() or (closed.all() and not certain)
    ):
        watched: Choice = {"entry": first, "time": second}
        raise roles.table.question(
            f"{listed([first, second])} beside a state can be read in two ways.",
            [_as_bounds(roles), watched] if certain else [watched, _as_bounds(roles)],
            f"{as_bounds} If units were watched from the one age to the other, give {option('entry', first)} and"
            f" {option('time', second)}.",
        )
