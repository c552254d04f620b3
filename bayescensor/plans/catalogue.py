"""The kinds of plan, by name."""

import inspect
from collections.abc import Mapping
from typing import Any

from bayescensor.errors import InputError, require_known, unknown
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

_ALL: tuple[type[Plan], ...] = (
    ProgressiveType2,
    ProgressiveInterval,
    ProgressiveType1,
    Hybrid,
    ProgressiveHybrid,
    GeneralizedProgressiveHybrid,
    AdaptiveProgressive,
    ImprovedAdaptiveProgressive,
    ProgressiveFirstFailure,
    BinomialRemovals,
    Repairs,
)
PLANS = {plan.kind: plan for plan in _ALL}


def plan_from_settings(settings: Mapping[str, Any]) -> Plan:
    """The plan with these settings: its "kind", and the arguments of that kind's class.

    Examples
    --------
    >>> plan_from_settings({"kind": "hybrid", "units": 20, "failures": 10, "time": 2.5})
    Hybrid(units=20, failures=10, time=2.5, stop='earlier')
    """
    if not isinstance(settings, Mapping) or "kind" not in settings:
        raise InputError(f'A plan needs the key "kind". Choose from: {", ".join(PLANS)}.')
    kind, arguments = settings["kind"], {key: value for key, value in settings.items() if key != "kind"}
    if not isinstance(kind, str) or kind not in PLANS:
        raise unknown("kind of plan", kind, PLANS)
    accepted = inspect.signature(PLANS[kind]).parameters
    require_known(f"key for a {kind} plan:", arguments, accepted)
    for key, parameter in accepted.items():
        if parameter.default is parameter.empty and key not in arguments:
            raise InputError(f'A {kind} plan needs the key "{key}". Its keys are: {", ".join(accepted)}.')
    return PLANS[kind](**arguments)


PlanLike = Plan | str | Mapping[str, Any]


def as_plan(plan: PlanLike) -> Plan:
    """A plan from itself, from its settings, or from the removals of a progressive Type-II test."""
    if isinstance(plan, Plan):
        return plan
    if isinstance(plan, str):
        return ProgressiveType2(plan)
    if isinstance(plan, Mapping):
        return plan_from_settings(plan)
    raise InputError(f'{plan!r} is not a plan. Give plans such as bc.ProgressiveType2([0, 0, 5]), or "0*9,10".')
