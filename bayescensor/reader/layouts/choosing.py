"""Which layout the columns' parts make."""

from collections.abc import Callable

from bayescensor.quoting import listed
from bayescensor.reader.layouts import bounds, dated, histories, stages, times
from bayescensor.reader.layouts.draft import Draft
from bayescensor.reader.options import Options, option
from bayescensor.reader.roles.base import Roles

_OF_ROWS = {"event", "count", "weights", "truncated_at"}


def draft(roles: Roles, options: Options, decimal: str) -> Draft:
    """Read the columns in the layout that their parts make."""
    layout: Callable[[Roles, Options, str], Draft]
    if "id" in roles or "reading" in roles or options.repairs:
        layout, parts = histories.histories, histories.PARTS
    elif "failures" in roles and roles.any_of("time", "lower"):
        layout, parts = stages.counted, {"time", "lower", "upper", "failures", "removed", "units"}
    elif "lower" in roles:
        layout, parts = bounds.between, {"lower", "upper", *_OF_ROWS}
    elif "start" in roles:
        layout, parts = dated.between_dates, {"start", "end", "until", *_OF_ROWS}
    elif "time" not in roles:
        layout = times.two_columns
        parts = {"failure_times", "censored_times", "failure_counts", "censored_counts", "count", "weights"}
    elif "units" in roles and "event" not in roles:
        layout, parts = stages.dwindling, {"time", "units"}
    elif "removed" in roles or options.plan is not None:
        layout, parts = stages.progressive, {"time", "removed"}
    else:
        layout, parts = times.one_column, {"time", "left_flag", *_OF_ROWS}
    _check_parts(roles, options, parts)
    return layout(roles, options, decimal)


def _check_parts(roles: Roles, options: Options, parts: set[str]) -> None:
    """Refuse a column or an option that the layout would leave unused."""
    for role, column in roles.columns.items():
        if role not in parts | {"entry", "mode"}:
            beside = listed(c.name for r, c in roles.columns.items() if r in parts)
            problem = f"it has no meaning as {role} beside {beside}{' and a plan' * (options.plan is not None)}."
            if role in roles.named:
                raise roles.table.error(f"{problem} Leave out {option(role)}.", column=column)
            choices = [{"units": column.name}] * ("units" in parts) + [{"ignore": column.name}]
            raise roles.table.question(problem, choices, f"Give {option('ignore', column.name)}.", column)
    a_state = f"a column of states, {option('event')}"
    for name, unused, needs in (
        ("removed", options.plan is not None and parts != {"time", "removed"}, "a plain list of failure times"),
        ("failure_code", options.failure_code and "event" not in roles, a_state),
        ("left_code", options.left_code and ("event" not in roles or "start" in roles), f"times with {a_state}"),
        (
            "negative_censored",
            options.negative_censored and ("left_flag" not in parts or "event" in roles),
            "a plain list of times",
        ),
        ("timing", options.timing and "failures" not in roles, f"numbers of failures, {option('failures')}"),
        ("until", "until" in options.named and not roles.any_of("start", "end"), "start and end dates"),
    ):
        if unused:
            raise roles.table.error(f"{option(name)} applies only to {needs}. Leave it out, or name the columns.")
