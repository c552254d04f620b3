"""One question about many units at once, each at a condition and an age of its own."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from bayescensor.arguments import by_name
from bayescensor.data import validation
from bayescensor.errors import InputError
from bayescensor.estimators.answer import Answer, Expansion
from bayescensor.estimators.posteriors.posterior import Posterior
from bayescensor.estimators.tierney_kadane import TierneyKadane
from bayescensor.machine.progress import progress_bar
from bayescensor.model.losses import Absolute, Squared, as_loss
from bayescensor.model.quantities import Incidence, LifeFeature, MeanLife, Quantile
from bayescensor.model.specification import KnownTerms, Model
from bayescensor.numerics.functions import value_of
from bayescensor.numerics.taylor import Floats, lift
from bayescensor.quoting import quoted
from bayescensor.summaries.draws import USUAL
from bayescensor.summaries.intervals import IntervalRequest
from bayescensor.summaries.tables import flat

if TYPE_CHECKING:
    import pandas as pd

Ask = Callable[[Any, Any, Any], LifeFeature]
"""Makes a quantity from a time or a fraction, an age and a condition."""
Weighted = Sequence[tuple[Answer, float]]
"""One answer, or those that an average mixes."""

_ONE_BY_ONE = 8  # up to so many distinct units, each gets every check
_MOST_ROWS = 10**7
_UNITS, _CELLS = 5000, 250_000  # worked at once: units, and units times draws
_AGES = 128  # at which a remaining life is worked out for each draw, to be interpolated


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
    rows = np.column_stack([terms[0], fleet.ages, values, values - fleet.ages])
    _, first, same = np.unique(rows, axis=0, return_index=True, return_inverse=True)

    def one_by_one(chosen: Iterable[int]) -> pd.DataFrame:
        return table([fleet.quantity(ask, values[row].item(), row) for row in chosen], **options)

    if len(first) <= _ONE_BY_ONE or not _is_vectorised(answers[0][0], options):
        return one_by_one(first).iloc[same]
    # The units at the extremes show what must be said of all: a bad value, an extrapolation, a mean that is infinite.
    extremes = np.unique([rows.argmin(axis=0)[::-1], rows.argmax(axis=0)[::-1]])[: 2 * _ONE_BY_ONE]
    checked = one_by_one(np.union1d(extremes, [rows[:, -3:].argmin(axis=0), rows[:, -3:].argmax(axis=0)]))
    request = IntervalRequest(options["level"], options["kind"], options.get("side", "both"))
    feature, numbers = partial(_for_many, fleet.quantity(ask, values[0].item(), 0)), []
    with progress_bar("Answering for each unit", len(first)) as advance:
        for own in np.array_split(
            first, -(-len(first) // min(_UNITS, 4096 * 400 // (len(answers[0][0].model.free) + 20) ** 2))
        ):
            each = [(answer, weight, x[own]) for (answer, weight), x in zip(answers, terms, strict=True)]
            numbers.append(_numbers(each, feature, values[own], fleet.ages[own], request, checked.attrs["estimate"]))
            advance(len(own))
    result = type(checked)(np.vstack(numbers)[same], columns=checked.columns)
    result.attrs = checked.attrs
    return result


def _is_vectorised(answer: Answer, options: Mapping[str, Any]) -> bool:
    usual = options["kind"] in (None, "log_wald", "wald", "equal_tailed") and not isinstance(answer, TierneyKadane)
    loss = as_loss(options.get("loss"))
    return usual and (isinstance(loss, Squared) or (isinstance(loss, Absolute) and isinstance(answer, Posterior)))


def _for_many(like: LifeFeature, terms: Floats, values: Floats, ages: Floats) -> LifeFeature:
    """The quantity with a column of values in each of its fields. They have been checked already."""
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
    estimate: str,
) -> Floats:
    """Each unit's estimate and bounds."""
    answer, _, terms = answers[0]
    quantity, regression = feature(terms, values, ages), answer.model.regression
    if isinstance(answer, Expansion):
        each = answer.for_units(len(ages), regression.batch_of(terms) if regression and regression.batches else None)
        return np.column_stack(
            [each.estimate(quantity, Squared()), *each.bounds(quantity, request.tails, request.kind)]
        )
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
    return np.column_stack([quantile(0.5) if estimate == "median" else mean, *ends])


def _draws(
    posterior: Answer, weight: float, terms: Floats, feature: Callable[..., LifeFeature], values: Floats, ages: Floats
) -> Floats:
    """The quantity on its unbounded scale, of shape (units, draws). The draws are in proportion to the weight."""
    assert isinstance(posterior, Posterior)
    model, count = posterior.model, round(USUAL * weight)
    chosen = np.linspace(0, len(posterior.nodes.working) - 1, count).round().astype(int)
    points = posterior.nodes.working[chosen] if posterior.sampled else posterior.draws(max(count, 1), seed=0)[:count]
    working, draws = [lift(column[None]) for column in points.T], np.empty((len(ages), count))
    like = feature(terms, values, ages)
    by_age = isinstance(like, Quantile | MeanLife) and not model.family.defective and np.ptp(values) == 0
    by_age &= (model.regression is None or model.regression.stretches_all) and np.count_nonzero(ages) > _AGES
    stride = max(_CELLS // max(count, 1) // (80 if isinstance(like, MeanLife | Incidence) and not by_age else 1), 1)
    for span in (slice(first, first + stride) for first in range(0, len(ages) * bool(count), stride)):
        own, intercepts = feature(terms[span], values[span], ages[span] * (not by_age)), []
        if model.regression and model.batches:
            intercepts = [posterior.intercepts(model.regression.batch_of(terms[span]))[chosen].T]
        law = own.law(model, [*working, *intercepts])
        draws[span] = -value_of(law.log_age(0.0)) if by_age else value_of(own.linked(model, [*working, *intercepts]))
    return _stretched_lives(model, points, draws, feature, values[0], ages) if by_age else draws


def _stretched_lives(
    model: Model, points: Floats, shifts: Floats, feature: Callable[..., LifeFeature], value: float, ages: Floats
) -> Floats:
    """Where units differ only in their pace, a remaining life is one function of age for each draw. Interpolate it."""
    aged, shifts = ages > 0, np.ascontiguousarray(shifts.T)
    for span in np.array_split(np.arange(len(points)), len(points) // 25 + 1):
        log_ages = np.log(ages[aged]) - shifts[span][:, aged]
        grid = np.linspace(log_ages.min(axis=1), log_ages.max(axis=1), _AGES)
        at_centre = feature(np.zeros(0), np.full(1, value), np.zeros(1))
        vars(at_centre)["age"] = np.vstack([np.zeros(len(span)), np.exp(grid)])
        lives = value_of(at_centre.linked(model, [lift(column[None]) for column in points[span].T]))
        for place, draw in enumerate(span):
            shifts[draw, ~aged] += lives[0, place]
            shifts[draw, aged] += np.interp(log_ages[place], grid[:, place], np.minimum(lives[1:, place], 1e4))
    return shifts.T
