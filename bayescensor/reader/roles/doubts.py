"""A doubt about a column that has no part."""

from collections.abc import Sequence
from typing import NamedTuple

from bayescensor.reader import vocabulary
from bayescensor.reader.options import Choice

STATED = ("event", "failures", "lower", "failure_times", "censored_times")
"""Parts that already say which units failed."""
TELLING = (vocabulary.STATE_HINTS - {"type", "code"}) | {"count", "qty", "quantity", "frequency", "freq"}
"""Words that outweigh a descriptive one: "Lot code" describes a unit, but "Lot status" and "Lot qty" may not."""


class Doubt(NamedTuple):
    """What a column might hold, and the options that would say so."""

    meaning: str
    choices: Sequence[Choice]
    advice: str
    rank: int = 1
    """0 if its name speaks for it; 2 if it is most likely harmless, so that passing over it is offered first."""
