"""What can be wrong with the definition of a family. `check_family` reports it, and a fit refuses it."""

import inspect
from collections.abc import Callable, Collection, Iterator, Mapping
from functools import partial
from itertools import count
from typing import Any

import numpy as np

from bayescensor.diagnostics import Diagnostic, finding
from bayescensor.errors import InputError
from bayescensor.families.base import Family
from bayescensor.families.catalogue import FamilyLike, is_built_in, leaves, resolve
from bayescensor.families.composite.base import Composite
from bayescensor.families.law import Law
from bayescensor.families.parameters import Parameter
from bayescensor.families.support import EVERY_TIME
from bayescensor.model.specification import Model
from bayescensor.numerics.scales import LOG, PLAIN, bounded
from bayescensor.numerics.taylor import Floats, lift, variables

_METHODS = ("log_survival", "log_cdf", "log_density", "log_hazard", "quantile")
_LEVELS = np.log(-np.log1p(-np.array([0.01, 0.1, 0.5, 0.9, 0.99])))
_FAR = np.log([1e-30, 800.0])
_WRITE = "Write it with arithmetic and the functions of bayescensor.math, without if, min, max or the math module."


class Fault(Exception):
    """A finding that makes further checks pointless."""

    def __init__(self, code: str, cause: str, remedy: str) -> None:
        self.found = finding(code, "error", cause, remedy)
        super().__init__(self.found.message)


def check_declaration(family: Family) -> None:
    parameters = family.parameters
    if not (isinstance(parameters, tuple | list) and parameters and all(isinstance(p, Parameter) for p in parameters)):
        raise Fault(
            "family_parameters",
            "No parameters are declared.",
            'Set parameters to a tuple such as (bc.Positive("shape"), bc.Real("mu")).',
        )
    if len(set(family.names)) < len(parameters) or not all(str(name).isidentifier() for name in family.names):
        raise Fault("family_parameters", f"The parameters are {family.names}.", "Give each a plain name of its own.")
    support = family.support
    if not (isinstance(support, tuple) and len(support) == 2 and 0 <= support[0] < support[1]):
        raise Fault("family_range", f"The support is {support!r}.", "Give a tuple of two rising times, such as (0, 1).")
    if not (family.defines("log_survival") or family.defines("log_cdf")):
        raise Fault("family_incomplete", "Neither log_survival nor log_cdf is defined.", "Define one of them.")
    for method in filter(family.defines, _METHODS):
        arguments = list(inspect.signature(getattr(family, method)).parameters.values())[1:]
        if not any(a.kind is a.VAR_POSITIONAL for a in arguments) and tuple(a.name for a in arguments) != family.names:
            raise Fault(
                "family_signature",
                f"{method} must take the time, then {', '.join(family.names)}, in that order.",
                "Correct its arguments.",
            )


def attempt(code: str, problem: str, compute: Callable[[], Any]) -> Any:
    try:
        return compute()
    except Exception as error:  # the user's code may fail in any way, and that is the finding
        raise Fault(code, f"{problem} ({type(error).__name__}: {error}).", _WRITE) from error


def _is_a_law(law: Law) -> None:
    family, log_t = law.family, np.sinh(np.linspace(-6.5, 6.5, 201))
    if np.isfinite(family.support[1]):  # up to both ends, where a formula must arrive by itself
        log_t = np.log(bounded(*map(float, family.support)).natural(np.linspace(-30, 30, 201)))
    method, sign = ("log_survival", 1) if family.defines("log_survival") else ("log_cdf", -1)
    values = attempt(
        "family_arrays",
        f"{method} fails on arrays",
        lambda: family.at(method, np.exp(log_t), *law.parameters) + 0 * log_t,
    )
    if np.isnan(values[np.abs(log_t) < 3]).any():
        raise Fault("family_range", f"{method} is NaN at ordinary times.", "Make it a number for every time above 0.")
    values = np.maximum(values[~np.isnan(values)][::sign], -1e300)
    if values.max() > 1e-9:
        raise Fault(
            "family_range",
            f"{method} reaches {values.max():.3g}. It is the log of a probability, so at most 0.",
            "Correct it.",
        )
    if (np.diff(values) > 1e-9 * (1 - values[1:])).any():
        raise Fault("family_monotone", f"{method} must {'fall' if sign > 0 else 'rise'} with time.", "Check its signs.")
    if values[0] < -0.01 or (values[-1] > -4 and not family.defective):
        ends = f"{np.exp(values[0]):.3g} to {np.exp(values[-1]):.3g}"
        raise Fault(
            "family_limits",
            f"exp({method}) spans only {ends}. Every unit must work at time 0, and fail in the end.",
            "Correct it.",
        )


def _differs(one: Floats, other: Floats, tolerance: float = 1e-5) -> bool:
    return not np.allclose(one, other, rtol=tolerance, atol=tolerance)


def _consistency(law: Law) -> None:
    family, step = law.family, 1e-5
    log_t = family.find_time(_LEVELS, *law.parameters)
    if _differs(np.logaddexp(law.log_survival(log_t), law.log_cdf(log_t)), 0 * log_t):
        raise Fault(
            "family_tails", "log_survival and log_cdf do not describe one law: S + F is not 1.", "Correct or drop one."
        )
    slope = np.log((np.exp(law.log_cdf(log_t + step)) - np.exp(law.log_cdf(log_t - step))) / (2 * step)) - log_t
    if _differs(
        attempt("family_derivatives", "The density cannot be derived", lambda: law.log_density(log_t)), slope, 1e-4
    ):
        raise Fault(
            "family_density",
            "The density or hazard is not the slope of the CDF.",
            "Correct it, or leave it to be derived.",
        )
    if _differs(law.log_time(_LEVELS), log_t):
        raise Fault(
            "family_quantile", "quantile is not the inverse of the CDF.", "Correct it, or leave it to be derived."
        )
    stretched = Law(family, family.rescaled(1.0, *law.parameters))
    if any(p.time_power for p in family.parameters) and _differs(
        stretched.log_survival(log_t + 1), law.log_survival(log_t)
    ):
        raise Fault(
            "family_time_power", "The time_power values do not match how the law scales.", "Correct them, or drop them."
        )


def _derivatives(law: Law, all_free: bool) -> Iterator[Diagnostic]:
    model = Model(law.family)
    point = np.array([model.to_working(dict(zip(model.names, law.parameters, strict=True)))])
    moving = model.law(variables(point, 3))

    def rows(log_t: Floats) -> list[Any]:
        return [lift(method(log_t)) for method in (moving.log_density, moving.log_survival, moving.log_cdf)]

    usual = attempt(
        "family_derivatives",
        "It cannot be differentiated",
        lambda: rows(law.family.find_time(_LEVELS, *law.parameters)),
    )
    slopes = np.nan_to_num(usual[1].derivatives(len(_LEVELS), len(model.names), 3).gradient)
    if all_free and np.linalg.matrix_rank(slopes, rtol=1e-9) < min(slopes.shape):
        raise Fault(
            "family_identifiable",
            "A parameter has no effect of its own on the law, so no data can estimate it.",
            "Drop one.",
        )
    if law.family.support != EVERY_TIME:  # its far tails lie within rounding of its ends
        return
    far = rows(np.clip(law.family.find_time(_FAR, *law.parameters), -100, 100))
    if not all(np.isfinite(part).all() for row in far for part in (row.value, *row.terms.values())):
        cause = "It loses its digits far in a tail."
        remedy = "Use expm1, log1p and log1mexp for 1 - exp(x) and the like."
        yield finding("family_far_tail", "warning", cause, remedy)


def usual_trials(family: Family) -> list[dict[str, float]]:
    """Two sets of values near 1."""
    return [
        {
            p.name: value if p.scale in (LOG, PLAIN) else float(p.natural(value - 1))
            for p, value in zip(family.parameters, count(first, 0.35), strict=False)
        }
        for first in (0.7, 1.4)
    ]


@np.errstate(all="ignore")
def check_law(law: Law, all_free: bool = True) -> list[Diagnostic]:
    """Raise the first `Fault` at these values, or give the lesser findings."""
    _is_a_law(law)
    found = list(_derivatives(law, all_free))
    _consistency(law)
    return found


def require_sound(family: Family, fixed: Collection[str], own_values: Callable[[], Mapping[str, float]]) -> None:
    """Refuse a user's family that is not a law.

    One that fails near 1 may be meant for other values. It is let through if it passes at `own_values`.
    """
    if is_built_in(family):
        return
    if isinstance(family, Composite):
        for index, part in enumerate(family.parts):
            values = partial(lambda i: family.of_part(i, own_values()), index)
            require_sound(part, family.of_part(index, dict.fromkeys(fixed)), values)
        return
    try:
        for trial in usual_trials(family):
            check_law(Law.of(family, trial), not fixed)
    except Fault as fault:
        try:
            check_law(Law.of(family, own_values()), not fixed)
        except Exception:  # the user's code may fail in any way, and the first fault is the one to report
            raise _refusal(family, fault) from None


def declared(family: FamilyLike) -> Family:
    """The family, provided that its parameters and methods are in order."""
    family = resolve(family)
    try:
        for leaf in leaves(family):
            if not is_built_in(leaf):
                check_declaration(leaf)
    except Fault as fault:
        raise _refusal(family, fault) from None
    return family


def _refusal(family: Family, fault: Fault) -> InputError:
    code, message = fault.found.code, fault.found.message
    return InputError(f"The family {family.name} is not sound ({code}). {message} bc.check_family repeats this check.")
