"""What a verdict rests on: for each assumption, whether it passed, failed, or was not tested, and why."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from bayescensor.diagnostics import Diagnostic, cause_of

ASSUMPTIONS = {
    "computation": "its computation",
    "prior": "the prior",
    "family": "the family",
    "formula": "the formula",
    "shape": "the common shape",
    "columns": "the unused columns",
    "independence": "independence",
    "times": "the times",
}
"""Each with its name in a sentence."""

Outcome = Literal["passed", "failed", "not tested"]


@dataclass(frozen=True)
class Check:
    """One line of a result's `checklist`.

    Attributes
    ----------
    assumption
        "computation", "prior", "family", "formula", "shape" (one for all conditions), "columns" (that those left out do
        not matter), "independence" or "times" (that they are as precise, and as right, as they look).
    outcome
        "passed", "failed" or "not tested".
    why
        What was found, or why nothing could be.
    """

    assumption: str
    outcome: Outcome
    why: str
    _arises: bool = field(default=True, repr=False)
    """False where there is nothing to test, as with the formula of a model that has none."""


def untested(assumption: str, why: str) -> Check:
    return Check(assumption, "not tested", why)


def not_arising(assumption: str, why: str) -> Check:
    return Check(assumption, "not tested", why, _arises=False)


def failed(assumption: str, found: Diagnostic) -> Check:
    return Check(assumption, "failed", cause_of(found))


class Checked(NamedTuple):
    """What one checker found."""

    checks: Sequence[Check] = ()
    of_model: Sequence[Diagnostic] = ()
    of_answers: Sequence[tuple[int, Diagnostic]] = ()
    """Each with the position of the answer that it concerns."""


def gathered(checks: Iterable[Check]) -> tuple[Check, ...]:
    """One for each assumption. A failure outweighs all else, and a check that could not be made outweighs a pass."""
    every = list(checks)

    def weight(check: Check) -> tuple[bool, int]:
        return check._arises, ("passed", "not tested", "failed").index(check.outcome)

    def of(assumption: str) -> Check:
        own = [check for check in every if check.assumption == assumption]
        chief = max(own, key=weight)
        why = " ".join(dict.fromkeys(check.why for check in own if weight(check) == weight(chief)))
        return Check(assumption, chief.outcome, why, chief._arises)

    return tuple(map(of, ASSUMPTIONS))
