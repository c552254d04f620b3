"""The options that describe a censoring plan, for the `simulate` and `plan` commands."""

from typing import Annotated, Any

import typer

from bayescensor.cli.options import numbers
from bayescensor.errors import InputError
from bayescensor.plans.base import Plan
from bayescensor.plans.interval import ProgressiveInterval, ProgressiveType1
from bayescensor.plans.progressive import ProgressiveType2
from bayescensor.plans.variants import (
    AdaptiveProgressive,
    BinomialRemovals,
    Hybrid,
    ProgressiveFirstFailure,
    ProgressiveHybrid,
)


def plan_option(metavar: str | None, text: str, *flag: str) -> Any:
    return typer.Option(*flag, metavar=metavar, help=text, rich_help_panel="The plan", show_default=False)


Truth = Annotated[list[str] | None, typer.Option(metavar="NAME=VALUE", help="A parameter's value. May be repeated.")]
Units = Annotated[int | None, plan_option("N", "The units on test.")]
Removals = Annotated[str | None, plan_option("PLAN", 'The units withdrawn at each failure: "0*9,10".', "--plan")]
GroupSize = Annotated[int | None, plan_option("K", "With --plan: first-failure censoring of groups of this size.")]
Inspect = Annotated[str | None, plan_option("TIMES", "The inspection times: 100,200,400.")]
Proportions = Annotated[str | None, plan_option("SHARES", "The share of survivors withdrawn at each inspection.")]
Withdraw = Annotated[str | None, plan_option("NUMBERS", "Instead, the number withdrawn at each inspection.")]
Exact = Annotated[bool, plan_option(None, "With --inspect: failure times are seen exactly.", "--exact")]

# Each kind of plan: the options that it needs, in the order of its arguments, and those that it may also have.
_KINDS: tuple[tuple[Any, tuple[str, ...], tuple[str, ...]], ...] = (
    (ProgressiveType2, ("plan",), ()),
    (ProgressiveType2.ordinary, ("units",), ("stop_after",)),
    (ProgressiveType1, ("units", "stop_at"), ()),
    (ProgressiveInterval, ("units", "inspect"), ("proportions", "withdraw")),
    (ProgressiveType1, ("units", "inspect", "exact"), ("proportions", "withdraw")),
    (Hybrid, ("units", "stop_after", "stop_at"), ("later",)),
    (ProgressiveHybrid, ("plan", "stop_at"), ("later",)),
    (AdaptiveProgressive, ("plan", "adapt_at"), ()),
    (ProgressiveFirstFailure, ("plan", "group_size"), ()),
    (BinomialRemovals, ("units", "stop_after", "removal_probability"), ()),
)


def flags(names: Any) -> str:
    return " ".join(f"--{name.replace('_', '-')}" for name in names)


def plan_from_options(**options: Any) -> Plan:
    """The plan that a set of command-line options describes. `units` beside `plan` is checked against it."""
    given = {name: value for name, value in options.items() if value is not None and value is not False}
    stated = given.pop("units", None) if "plan" in given else None
    for name in given.keys() & {"inspect", "proportions", "withdraw"}:
        given[name] = numbers([given[name]], flags([name]))
    if "later" in given:
        given["later"] = "later"
    for build, needed, optional in _KINDS:
        if set(needed) <= given.keys() <= {*needed, *optional}:
            arguments = [given[name] for name in needed if name != "exact"] + [given.get(name) for name in optional]
            while arguments[-1] is None:
                arguments.pop()
            plan: Plan = build(*arguments)
            if stated not in (None, plan.units):
                raise InputError(f"The plan is for {plan.units:,} units, not {stated:,}. Make them agree.")
            return plan
    forms = [
        " ".join([flags(needed), *(f"[{flags([name])}]" for name in optional if name in options)])
        for _, needed, optional in _KINDS
        if set(needed) <= options.keys()
    ]
    problem = f"No plan is described by {flags(given)}" if given else "There is no plan"
    raise InputError(f"{problem}. Give one of these sets of options:\n  " + "\n  ".join(forms))
