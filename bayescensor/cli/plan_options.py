"""The options that describe a censoring plan, for the `simulate` and `plan` commands."""

import re
from typing import Annotated, Any

import typer

from bayescensor.cli.options import condition_from, numbers
from bayescensor.errors import InputError
from bayescensor.plans.arms import Arms
from bayescensor.plans.base import Plan
from bayescensor.plans.kinds.interval import ProgressiveInterval, ProgressiveType1
from bayescensor.plans.kinds.progressive import ProgressiveType2
from bayescensor.plans.kinds.repairs import Repairs
from bayescensor.plans.kinds.variants import (
    AdaptiveProgressive,
    BinomialRemovals,
    GeneralizedProgressiveHybrid,
    Hybrid,
    ImprovedAdaptiveProgressive,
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

StopAfter = Annotated[int | None, plan_option("M", "Stop at this failure.")]
StopAt = Annotated[float | None, plan_option("TIME", "Stop at this time.")]
Later = Annotated[bool, plan_option(None, "Of a failure and a time, stop at the later.", "--later")]
AtLeast = Annotated[int | None, plan_option("K", "With --plan and --stop-at: go on until so many have failed.")]
AdaptAt = Annotated[float | None, plan_option("TIME", "With --plan: put off removals after this time.")]
RemovalProbability = Annotated[float | None, plan_option("P", "With --stop-after: binomial removals.")]
ArmTexts = Annotated[
    list[str] | None,
    plan_option("NAME=VALUE[@UNITS]", "A condition at which to run the plan. May be repeated.", "--arm"),
]
StepsText = Annotated[str | None, plan_option("STEPS", 'Instead, run it under these steps: "celsius=20@0,80@5".')]
RampText = Annotated[str | None, plan_option("RAMP", 'Or along this ramp: "volts=10@0,50@100".')]
Repaired = Annotated[
    str | None,
    plan_option("KIND", "With --stop-at: failures get minimal, perfect, kijima1 or kijima2 repair.", "--repair"),
]

# Each kind of plan: the options that it needs, in the order of its arguments, and those that it may also have.
_KINDS: tuple[tuple[Any, tuple[str, ...], tuple[str, ...]], ...] = (
    (ProgressiveType2, ("plan",), ()),
    (ProgressiveType2.ordinary, ("units",), ("stop_after",)),
    (ProgressiveType1, ("units", "stop_at"), ()),
    (ProgressiveInterval, ("units", "inspect"), ("proportions", "withdraw")),
    (ProgressiveType1, ("units", "inspect", "exact"), ("proportions", "withdraw")),
    (Hybrid, ("units", "stop_after", "stop_at"), ("later",)),
    (ProgressiveHybrid, ("plan", "stop_at"), ("later",)),
    (GeneralizedProgressiveHybrid, ("plan", "stop_at", "at_least"), ()),
    (AdaptiveProgressive, ("plan", "adapt_at"), ()),
    (ImprovedAdaptiveProgressive, ("plan", "adapt_at", "stop_at"), ()),
    (ProgressiveFirstFailure, ("plan", "group_size"), ()),
    (BinomialRemovals, ("units", "stop_after", "removal_probability"), ()),
    (Repairs, ("units", "stop_at", "repair"), ()),
)


def flags(names: Any) -> str:
    return " ".join(f"--{name.replace('_', '-')}" for name in names)


def with_conditions(arms: list[str] | None, steps: str | None, **options: Any) -> Plan:
    """`plan_from_options`, at each --arm or under --steps if there are any. An arm may have its own number of units."""
    if arms and steps:
        raise InputError("--arm does not go with --steps. Leave out one or the other.")
    pairs: list[tuple[Any, Plan]] = [(steps, plan_from_options(**options))] if steps else []
    for text in arms or ():
        at, units = (found[1], int(found[2])) if (found := re.fullmatch(r"(.*)@([0-9]{1,15})", text)) else (text, None)
        plan = plan_from_options(**options | ({"units": units} if units and not options.get("plan") else {}))
        pairs.append(
            (condition_from([at], "--arm"), plan if units in (None, plan.units) else plan.resized(int(units or 0)))
        )
    return Arms(pairs) if pairs else plan_from_options(**options)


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
