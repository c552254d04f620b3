"""Estimates and intervals for any quantities, a row for each of their elements."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from bayescensor.diagnostics import Diagnostic, warn
from bayescensor.estimators.answer import Answer, Band
from bayescensor.machine.progress import progress_bar
from bayescensor.model.losses import Loss
from bayescensor.model.quantities.base import Quantity, array_fields, arrays_in, element, some_elements
from bayescensor.model.regression.conditions import Conditions
from bayescensor.numerics.newton import Indices
from bayescensor.numerics.taylor import Floats
from bayescensor.summaries.estimates import estimates_under
from bayescensor.summaries.extrapolation import extrapolations
from bayescensor.summaries.gaps import Gaps
from bayescensor.summaries.intervals import IntervalRequest, intervals

if TYPE_CHECKING:
    import pandas as pd

_ONE_BY_ONE = 8  # up to so many distinct elements, each gets every check
_AT_ONCE, _MOST_NUMBERS = 4096, 4_000_000  # elements; and elements times second derivatives
_WATCHED = 10  # columns whose extremes are looked at, and warnings that are issued


@dataclass(frozen=True)
class _Work:
    """How one quantity's elements are answered."""

    checked: list[Quantity]
    """The elements that are taken one by one, with every check."""
    places: Indices
    """For each element, its position among the distinct ones."""
    band: Band | None = None
    """For the distinct ones, if they are answered all at once."""
    found: Sequence[Diagnostic] = ()


def _work_on(answer: Answer, quantity: Quantity, request: IntervalRequest, loss: Loss | None) -> _Work:
    if not array_fields(quantity):
        return _Work([quantity], np.zeros(1, dtype=int))
    numbers = _numbers_of(answer, quantity)
    _, first, places = np.unique(numbers, axis=0, return_index=True, return_inverse=True)
    if len(first) <= _ONE_BY_ONE or not answer.has_bands(loss or answer.usual_loss, request.kind):
        return _Work([element(quantity, position) for position in first], places)

    bands = []
    size = min(_AT_ONCE, _MOST_NUMBERS // len(answer.model.free) ** 2)
    with progress_bar("Answering for each unit", len(first)) as advance:
        for own in np.array_split(first, -(-len(first) // size)):
            bands.append(answer.band(some_elements(quantity, own), request.tails, request.kind))
            advance(len(own))
    band = Band(*np.hstack(bands))

    # The element with the heaviest tail decides whether there are means. Those at the extremes show any extrapolation.
    with np.errstate(all="ignore"):
        heaviest = first[np.nan_to_num(band.mean / band.median, nan=np.inf).argmax()]
    extremes = np.column_stack([numbers.argmin(axis=0), numbers.argmax(axis=0)])[:_WATCHED]
    found = [x for position in np.unique(extremes) for x in extrapolations(answer, element(quantity, position))]
    return _Work([element(quantity, heaviest)], places, band, found)


def _numbers_of(answer: Answer, quantity: Quantity) -> Floats:
    """A row for each element, which says what sets it apart."""

    def numbers(field: Any) -> Any:
        terms = answer.model.terms_at(field) if isinstance(field, Conditions) else None
        return field if terms is None else terms.table

    return np.column_stack(list(map(numbers, arrays_in(quantity))))


def table_of(
    answer: Answer, quantities: Sequence[Quantity], request: IntervalRequest, loss: Loss | None
) -> pd.DataFrame:
    """With its warnings issued at the user's call."""
    table = quiet_table(answer, quantities, request, loss)
    warn(table.attrs["diagnostics"][:_WATCHED], 5)
    return table


def quiet_table(
    answer: Answer, quantities: Sequence[Quantity], request: IntervalRequest, loss: Loss | None
) -> pd.DataFrame:
    """Its corner says what the estimates are."""
    import pandas as pd

    gaps = [Gaps.of(answer.model, quantity) for quantity in quantities]
    work = [_work_on(answer, own.filled(x), request, loss) for x, own in zip(quantities, gaps, strict=True)]
    checked = [one for own in work for one in own.checked]
    bounds, of_intervals = intervals(answer, checked, request)
    values, name, of_estimates = estimates_under(answer, checked, loss)

    one_by_one = iter((value, *pair) for value, pair in zip(values, bounds, strict=True))
    blocks = [np.empty((0, 3))]
    for own, missing in zip(work, gaps, strict=True):
        rows = np.array([next(one_by_one) for _ in own.checked])
        if own.band is not None:
            estimates = own.band.median if name == "median" else own.band.mean
            rows = np.column_stack([estimates, own.band.lower, own.band.upper])
        blocks.append(missing.blanked(rows[own.places]))

    corner = {"mean": "posterior mean", "median": "posterior median", "estimate": None}.get(name, f"{name} loss")
    table = pd.DataFrame(np.vstack(blocks), columns=pd.Index(["estimate", "lower", "upper"], name=corner))
    of_gaps = [x for own in gaps for x in own.warnings]
    found = tuple(dict.fromkeys([*of_gaps, *of_estimates, *of_intervals, *(x for own in work for x in own.found)]))
    table.attrs |= {"estimate": name, "diagnostics": found}
    return table
