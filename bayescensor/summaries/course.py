"""Where a flexible hazard turns, as far as the data can show."""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from bayescensor.numerics.taylor import Floats


def clear_turns(log_hazards: Floats, is_clear: Callable[[int, int], bool]) -> list[int]:
    """Positions along a curve between which it rises and falls by turns, each time clearly. Empty if it never does.

    `is_clear` says whether the data show that the hazard at two positions differs.

    Examples
    --------
    >>> curve = np.array([5.0, 2, 2.1, 1, 4, 9])
    >>> clear_turns(curve, lambda i, j: abs(curve[i] - curve[j]) > 1)
    [0, 3, 5]
    """
    places = _extremes(log_hazards, list(range(len(log_hazards))))
    while unclear := [pair for pair in pairwise(places) if not is_clear(*pair)]:
        first, second = min(unclear, key=lambda pair: abs(log_hazards[pair[0]] - log_hazards[pair[1]]))
        # A wiggle goes whole. At an end, only the end goes.
        dropped = {first} if first == places[0] else {second} if second == places[-1] else {first, second}
        places = _extremes(log_hazards, [place for place in places if place not in dropped])
    return places if len(places) > 1 else []


def _extremes(values: Floats, places: list[int]) -> list[int]:
    """The first and last of the places, and those between at which the values turn."""
    rising = np.diff(values[places]) > 0
    return [place for i, place in enumerate(places) if i in (0, len(places) - 1) or rising[i - 1] != rising[i]]
