"""One question about many units at once, each at a condition and an age of its own."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from bayescensor.arguments import by_name
from bayescensor.data import validation
from bayescensor.diagnostics import warn
from bayescensor.errors import InputError
from bayescensor.estimators.answer import Answer, Expansion
from bayescensor.estimators.posteriors.posterior import Posterior
from bayescensor.estimators.tierney_kadane import TierneyKadane
from bayescensor.machine.progress import progress_bar
from bayescensor.model.losses import Absolute, Squared, as_loss
from bayescensor.model.quantities.life import Incidence, LifeFeature, MeanLife
from bayescensor.model.specification import KnownTerms, Model
from bayescensor.numerics.functions import value_of
from bayescensor.numerics.taylor import Floats, lift
from bayescensor.quoting import quoted
from bayescensor.summaries.extrapolation import extrapolations
from bayescensor.summaries.intervals import IntervalRequest
from bayescensor.summaries.posterior.draws import USUAL
from bayescensor.summaries.tables import flat
from bayescensor.summaries.units.remaining_life import KNOTS, InterpolatedLife, by_age_alone, interpolated_draws

if TYPE_CHECKING:
    import pandas as pd

Ask = Callable[[Any, Any, Any], LifeFeature]
"""Makes a quantity from a time or a fraction, an age and a condition."""
Weighted = Sequence[tuple[Answer, float]]
"""One answer, or those that an average mixes."""

_ONE_BY_ONE = 8  # up to so many distinct units, each gets every check
_MOST_ROWS = 10**7
_UNITS, _CELLS = 5000, 250_000  # worked at once: units, and units times draws
_CHECKED, _ERROR = 8, 0.02  # draws at which interpolation is checked, and its most error in standard deviations
_WATCHED = 10  # columns whose extremes are looked at, and warnings that are issued


@dataclass(frozen=True)
class Fleet:
    """The units that are asked about."""

    index: Any
    columns: Mapping[str, NDArray[Any]]
    ages: Floats

    @classmethod
    def of(cls, model: Model, at: Any, age: Any) -> Fleet | None:
        """None where the question is about one kind of unit. A frame's other columns are passed over."""
        import pandas as pd

        is_frame = hasattr(at, "columns")
        if not is_frame and np.ndim(age) == 0:
            return None
        count = len(at if is_frame else age)
        index = next((x.index for x in (at, age) if hasattr(x, "iloc") and len(x) == count), pd.RangeIndex(count))
        if is_frame and hasattr(age, "iloc") and len(age) == count and not age.index.equals(index):
            raise InputError("The ages and the frame have different indexes. Take both from one frame.")
        ages = validation.times(np.full(count, age) if np.ndim(age) == 0 else age, "age", count)
        if not is_frame or model.regression is None:
            model.terms_at({"frame": at} if is_frame else at)  # refuses a bad one
            return cls(index, {name: np.full(count, x) for name, x in (by_name(at) or {}).items()}, ages)
        return cls(index, {name: np.asarray(at[name]) for name in model.regression.columns if name in at.columns}, ages)

    def terms(self, model: Model) -> Floats:
        return (
            model.regression.rows(self.columns, len(self.ages)) if model.regression else np.zeros((len(self.ages), 0))
        )

    def quantity(self, ask: Ask, value: Any, row: int) -> LifeFeature:
        try:
            return ask(
                value,
                self.ages[row].item(),
                {name: x[row : row + 1].tolist()[0] for name, x in self.columns.items()} or None,
            )
        except InputError as error:
            raise InputError(f"Row {quoted(self.index[row])}: {error}") from None


def fleet_table(
    table: Callable[..., pd.DataFrame],
    answers: Weighted,
    fleet: Fleet,
    ask: Ask,
    name: str | None,
    values: Any,
    options: Mapping[str, Any],
) -> pd.DataFrame:
    """A row for each unit and each of the `values`. A Series of them has one for each unit."""
    import pandas as pd

    count, terms = len(fleet.ages), [fleet.terms(answer.model) for answer, _ in answers]
    if hasattr(values, "iloc"):
        if len(values) == count and not values.index.equals(fleet.index):
            raise InputError("The times and the units have different indexes. Take both from one frame.")
        asked = [validation.numbers(values, str(name), count)]
    else:
        asked = [np.full(count, x) for x in flat(values)]
    if count * len(asked) > _MOST_ROWS:
        raise InputError(f"That is {len(asked):,} answers for each of {count:,} units. For one each, give a Series.")
    parts = [_table(table, answers, terms, fleet, ask, own, options) for own in asked]
    if len({part.attrs["estimate"] for part in parts}) > 1:  # some have no mean, so all are to be medians
        parts = [_table(table, answers, terms, fleet, ask, own, {**options, "loss": "absolute"}) for own in asked]
    result = pd.concat(parts).iloc[np.arange(count * len(parts)).reshape(-1, count).T.ravel()]
    result.attrs = parts[0].attrs | {
        "diagnostics": tuple(dict.fromkeys(x for part in parts for x in part.attrs["diagnostics"]))
    }
    if len(parts) == 1:
        return result.set_axis(fleet.index)
    return result.set_axis(
        pd.MultiIndex.from_product([fleet.index.to_flat_index(), flat(values)], names=[fleet.index.name, name])
    )


def _table(
    table: Callable[..., pd.DataFrame],
    answers: Weighted,
    terms: list[Floats],
    fleet: Fleet,
    ask: Ask,
    values: Floats,
    options: Mapping[str, Any],
) -> pd.DataFrame:
    rows, leading = np.column_stack([fleet.ages, values, values - fleet.ages, terms[0]]), answers[0][0]
    _, first, same = np.unique(rows, axis=0, return_index=True, return_inverse=True)

    def of_row(row: int) -> LifeFeature:
        return fleet.quantity(ask, values[row].item(), row)

    if len(first) <= _ONE_BY_ONE or not _is_vectorised(leading, options):
        return table(list(map(of_row, first)), **options).iloc[same]
    # The units at the extremes show any bad value, and any extrapolation.
    extremes = dict.fromkeys(np.column_stack([rows.argmin(axis=0), rows.argmax(axis=0)])[:_WATCHED].ravel().tolist())
    found = list(dict.fromkeys(x for row in extremes for x in extrapolations(leading, of_row(row))))
    request, parts = IntervalRequest(options["level"], options["kind"], options.get("side", "both")), []
    leading.checked_kind(request.kind)
    with progress_bar("Answering for each unit", len(first)) as advance:
        size = _UNITS if isinstance(leading, Posterior) else min(4096, _CELLS * 16 // len(leading.model.free) ** 2)
        for own in np.array_split(first, -(-len(first) // size)):
            each = [(answer, weight, x[own]) for (answer, weight), x in zip(answers, terms, strict=True)]
            parts.append(_numbers(each, partial(_for_many, of_row(0)), values[own], fleet.ages[own], request))
            advance(len(own))
    mean, median, lower, upper = np.vstack(parts).T
    # The unit with the heaviest tail gets every check, and so decides whether there are means.
    with np.errstate(all="ignore"):
        checked = table([of_row(first[np.nan_to_num(mean / median, nan=np.inf).argmax()])], **options)
    result = type(checked)(
        np.column_stack([median if checked.attrs["estimate"] == "median" else mean, lower, upper])[same],
        columns=checked.columns,
    )
    warn(found[:_WATCHED], 6)
    result.attrs = checked.attrs | {"diagnostics": tuple(dict.fromkeys([*checked.attrs["diagnostics"], *found]))}
    return result


def _is_vectorised(answer: Answer, options: Mapping[str, Any]) -> bool:
    usual = options["kind"] in (None, "log_wald", "wald", "equal_tailed") and not isinstance(answer, TierneyKadane)
    loss = as_loss(options.get("loss"))
    return usual and (isinstance(loss, Squared) or (isinstance(loss, Absolute) and isinstance(answer, Posterior)))


def _for_many(like: LifeFeature, terms: Floats, values: Floats, ages: Floats) -> LifeFeature:
    """The quantity with a column of values in each of its fields. Only the extreme rows have been validated."""
    feature = copy(like)
    vars(feature).update({name: values[:, None] for name in ("t", "p") if hasattr(like, name)}, age=ages[:, None])
    vars(feature)["at"] = KnownTerms(terms[:, None] if terms.size else None)
    return feature


@np.errstate(all="ignore")
def _numbers(
    answers: Sequence[tuple[Answer, float, Floats]],
    feature: Callable[..., LifeFeature],
    values: Floats,
    ages: Floats,
    request: IntervalRequest,
) -> Floats:
    """Each unit's mean, median and bounds. Where there are no draws, the estimate stands for both."""
    answer, _, terms = answers[0]
    quantity, regression = feature(terms, values, ages), answer.model.regression
    if isinstance(answer, Expansion):
        each = answer.for_units(len(ages), regression.batch_of(terms) if regression and regression.batches else None)
        asked = (
            InterpolatedLife(quantity)
            if isinstance(quantity, MeanLife) and by_age_alone(answer.model, quantity)
            else quantity
        )
        estimate = each.estimate(asked, Squared())
        return np.column_stack([estimate, estimate, *each.bounds(asked, request.tails, request.kind)])
    draws = np.hstack([_draws(*own, feature, values, ages) for own in answers])
    draws = quantity.scale.natural(draws)
    mean = draws.mean(axis=1)
    draws.sort(axis=1)

    def quantile(p: float) -> Floats:
        place = np.clip(p * draws.shape[1] - 0.5, 0, draws.shape[1] - 1.001)
        below, above = draws[:, int(place)], draws[:, int(place) + 1]
        return np.where(np.isinf(above), above, below + (above - below) * (place % 1))

    ends = (
        quantile(p) if 0 < p < 1 else np.full(len(ages), end)
        for p, end in zip(request.tails, quantity.scale.range, strict=True)
    )
    return np.column_stack([mean, quantile(0.5), *ends])


def _draws(
    posterior: Answer, weight: float, terms: Floats, feature: Callable[..., LifeFeature], values: Floats, ages: Floats
) -> Floats:
    """The quantity on its unbounded scale, of shape (units, draws). The draws are in proportion to the weight."""
    assert isinstance(posterior, Posterior)
    model, count = posterior.model, round(USUAL * weight)
    chosen = np.linspace(0, len(posterior.nodes.working) - 1, count).round().astype(int)
    points = posterior.nodes.working[chosen] if posterior.sampled else posterior.draws(max(count, 1), seed=0)[:count]
    like = feature(terms, values, ages)

    def at_draws(some: slice, only_shifts: bool) -> Floats:
        working = [lift(column[None]) for column in points[some].T]
        draws = np.empty((len(ages), size := len(points[some])))
        stride = max(
            _CELLS // max(size, 1) // (80 if isinstance(like, MeanLife | Incidence) and not only_shifts else 1), 1
        )
        for span in (slice(first, first + stride) for first in range(0, len(ages) * bool(size), stride)):
            own, known = feature(terms[span], values[span], ages[span] * (not only_shifts)), working
            if model.regression and model.batches:
                known = [*working, posterior.intercepts(model.regression.batch_of(terms[span]))[chosen[some]].T]
            draws[span] = (
                -value_of(own.law(model, known).log_age(0.0)) if only_shifts else value_of(own.linked(model, known))
            )
        return draws

    if count > _CHECKED and by_age_alone(model, like):
        few, shifts = slice(None, None, count // _CHECKED), at_draws(slice(None), True)
        exact = at_draws(few, False)
        for knots in KNOTS:
            rough = interpolated_draws(model, points[few], shifts[:, few], like, knots)
            if not (np.abs(rough - exact) > _ERROR * np.nan_to_num(exact.std(axis=1, keepdims=True), nan=np.inf)).any():
                return interpolated_draws(model, points, shifts, like, knots)
    return at_draws(slice(None), False)
