"""Whether a question reaches beyond the data: in a covariate, or in time."""

from dataclasses import dataclass
from weakref import WeakKeyDictionary

import numpy as np

from bayescensor.data.kinds import failed_rows, last_seen
from bayescensor.data.lifetimes import Lifetimes, entry_ages, truncation_times
from bayescensor.diagnostics import Diagnostic, finding
from bayescensor.estimators.answer import Answer, Expansion
from bayescensor.families.composite.by_mode import mean_log_age
from bayescensor.model.pooling import typical_terms
from bayescensor.model.quantities.base import Quantity
from bayescensor.model.quantities.life import (
    Hazard,
    Incidence,
    MeanLife,
    Quantile,
    RestrictedMean,
    ShannonEntropy,
    Survival,
    in_words,
)
from bayescensor.model.quantities.systems import OfSystem
from bayescensor.model.regression.conditions import Terms
from bayescensor.model.values import Values
from bayescensor.numerics.roots import rising_root
from bayescensor.numerics.taylor import Floats
from bayescensor.quoting import quoted

InTime = Quantile | Survival | Hazard | MeanLife | Incidence | RestrictedMean | ShannonEntropy

_LATER = 1.5  # times the last time seen
_MORE_WORN = 3.0  # times the cumulative hazard then: under steep wear-out a little later is far beyond
_UNSEEN = 0.25  # failures: where the data would hold fewer than this by some time, they say little about it
_MOSTLY_FAILED = 1.2  # a cumulative hazard: 70% have failed, so the mean life is no longer set by the unseen tail
_NEARLY_ALL = 4.6  # a cumulative hazard: 99% have failed
_SOON = 1.25  # times the oldest age known, past which a failure to come is an extrapolation
_FAR = 0.1  # the share of such failures from which a count is marked
_A_GROUP = 5  # units: fewer that share a value are points on a continuous covariate
_STRAYS, _STRAY_SHARE, _MANY_UNITS = 2, 0.01, 20
_BEFORE_ENTRY = 0.05  # a cumulative hazard: more than this before any unit was watched is a real part of the answer


@dataclass(frozen=True)
class Span:
    """What the data cover, in log times of a unit at the covariates' centre."""

    point: Floats
    """The estimates, on the working scale."""
    first_entry: float
    first_failure: float
    last_seen: float
    known_from: float
    known_until: float
    """The same as `first_entry` and `last_seen`, but for a few stray units, which say too little to count."""


_SPANS: WeakKeyDictionary[Answer, dict[bytes, Span]] = WeakKeyDictionary()


@np.errstate(all="ignore")
def span_of(answer: Answer, terms: Terms | None = None) -> Span:
    """Where the units with these `terms` have a shape of their own, only their rows count."""
    known, shaping = _SPANS.setdefault(answer, {}), answer.model.shaping_columns
    own = np.empty(0) if terms is None else terms.values[shaping]
    if own.tobytes() not in known:
        point = answer.point if isinstance(answer, Expansion) else answer.centre()
        data = answer.data
        law = answer.model.law_of_rows(point)
        seen, entry = (np.ravel(mean_log_age(law, np.log(x))) for x in (last_seen(data), entry_ages(data)))
        if len(own) and answer.model.terms is not None:
            alike = np.flatnonzero(np.isclose(answer.model.terms.values[:, shaping], own).all(axis=1))
            if data.counts[alike].sum() >= _A_GROUP:
                data, seen, entry = data.subset(alike), seen[alike], entry[alike]
        failures = seen[failed_rows(data)]
        covered = _past_strays(entry, data), _known_until(seen, data)
        known[own.tobytes()] = Span(point, entry.min(), failures.min(initial=np.inf), seen.max(), *covered)
    return known[own.tobytes()]


def _past_strays(values: Floats, data: Lifetimes) -> float:
    """The least of the rows' values, once a few units have been passed over."""
    strays = max(_STRAYS, _STRAY_SHARE * data.units) if data.units >= _MANY_UNITS else 0
    order = np.argsort(values)
    return float(values[order][np.searchsorted(np.cumsum(data.counts[order]), strays, "right")])


def _known_until(seen: Floats, data: Lifetimes) -> float:
    """The greatest of the rows' ages, or their logs. A few survivors are passed over, but no failure."""
    return max(-_past_strays(-seen, data), seen[failed_rows(data)].max(initial=-np.inf))


def oldest_known(data: Lifetimes) -> float:
    """The age up to which the data say something, whatever the conditions."""
    return _known_until(last_seen(data), data)


def oldest_counted(data: Lifetimes) -> float:
    """The age past which failures to come are an extrapolation."""
    return _SOON * oldest_known(data)


def beyond_the_data(data: Lifetimes, share: float) -> list[Diagnostic]:
    """`share` is that of the failures to come that lie past `oldest_counted`."""
    if not share > _FAR:
        return []
    cause = (
        f"{share:.0%} of the failures to come are an extrapolation: they lie well past the ages that the data cover, up"
        f" to {oldest_known(data):g}. They rest on the family's form, which the data cannot check there."
    )
    return [finding("extrapolation", "warning", cause, "Trust the nearer periods most.", share, _FAR)]


def extrapolations(answer: Answer, quantity: Quantity) -> list[Diagnostic]:
    """Check a quantity's use conditions, and say where they or its time lie outside the data."""
    return list(dict.fromkeys(found for operand in quantity.operands for found in _extrapolations(answer, operand)))


def _extrapolations(answer: Answer, quantity: Quantity) -> list[Diagnostic]:
    model, found, conditions = answer.model, [], quantity.conditions
    if quantity.over and model.regression:
        found = quantity.over.remarks(model.regression.tested, conditions[0])
        if model.effect and quantity.over.rows and model.effect.column in quantity.over.rows.columns:
            cause = f"The frame's column {quoted(model.effect.column)} is not used: batches are averaged out."
            found.append(finding("batches_averaged", "warning", cause, "For one batch, name it in at."))
        conditions += quantity.over.extremes(model.regression.tested, conditions[0])
    for condition in conditions:
        if not quantity.over:
            model.terms_at(condition)
        for phrase in (
            model.regression.tested.extrapolations(condition, failed_rows(answer.data)) if model.regression else ()
        ):
            cause = f"{phrase}, so this extrapolates along the formula."
            found.append(finding("extrapolation", "warning", cause, "Check that the formula holds there."))
    reason = _beyond_in_time(answer, quantity) if isinstance(quantity, InTime) else None
    if isinstance(quantity, OfSystem):
        reason = _beyond_in_age(answer.data, quantity)
    if reason:
        cause = (
            f"The {in_words(quantity, answer.data.time_unit)} is an extrapolation: {reason}. It rests on the family's"
            " form, which the data cannot check there."
        )
        found.append(finding("extrapolation", "warning", cause, "Quote it only if that form is known to hold."))
    return found


def _beyond_in_age(data: Lifetimes, quantity: OfSystem) -> str | None:
    if quantity.t > _LATER * oldest_known(data):
        return "it lies well after the greatest age at which any system was seen"
    if getattr(quantity, "age", quantity.t) < entry_ages(data).min():
        return "it depends on ages at which no system was yet being watched"
    return None


@np.errstate(all="ignore")
def _beyond_in_time(answer: Answer, quantity: InTime) -> str | None:
    model, data = answer.model, answer.data
    terms = typical_terms(model, quantity.over, quantity.at) if quantity.over else model.terms_at(quantity.at)
    span = span_of(answer, terms)
    values = Values.at(answer.model, span.point)
    law = quantity.law(values)
    whole = values.law_for(terms)

    def at_centre(log_t: float) -> float:
        """The log time that is as wearing there as this one is at the condition."""
        return float(np.ravel(mean_log_age(whole, np.array([log_t])))[0])

    def hazard(log_time: float) -> float:
        """The cumulative hazard, by a log time at the covariates' centre."""
        if log_time == -np.inf:
            return 0.0
        own = log_time - at_centre(0.0)
        if whole.log_breaks:
            own = rising_root(lambda x: np.ravel(mean_log_age(whole, x)) - log_time, (1,)).item()
        return -float(np.ravel(law.log_survival(np.array([own])))[0])

    if isinstance(quantity, Survival) and quantity.t == quantity.age:
        return None
    if np.isfinite(limit := truncation_times(data).max()) and hazard(at_centre(np.log(limit))) < _NEARLY_ALL:
        return f"it depends on how many units fail after {limit:g}, and none of those could be seen"
    since = at_centre(np.log(quantity.t if isinstance(quantity, Hazard) else getattr(quantity, "age", 0.0)))
    if since < span.known_from and hazard(span.known_from) - hazard(since) > _BEFORE_ENTRY:
        return "it depends on ages at which few units, or none, were yet being watched"
    if isinstance(quantity, MeanLife | ShannonEntropy):
        mostly_failed = hazard(span.known_until) - hazard(since) > _MOSTLY_FAILED
        return None if mostly_failed else "many units outlive the last time seen"
    log_time = at_centre(np.ravel(quantity.of_law(law))[0] if isinstance(quantity, Quantile) else np.log(quantity.t))
    later = np.exp(log_time - span.known_until)
    if later > 1.001 and answer.model.vectors:
        return "it lies after the ages that the data cover, where the spline goes on as a Weibull"
    if later > _LATER or (later > 1.001 and hazard(log_time) > _MORE_WORN * hazard(span.known_until)):
        return "it lies well after the ages that the data cover"
    if (
        data.failures
        and log_time < span.first_failure
        and data.units * hazard(log_time) < _UNSEEN
        and not isinstance(quantity, Survival | Incidence | RestrictedMean)
    ):
        return f"it lies before the first failure, and {data.units:,} units are too few to show what happens so early"
    return None
