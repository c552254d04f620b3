"""What a column that the model left out stands for. That decides what follows if lives depend on it."""

import re
from collections.abc import Collection
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from bayescensor.data.kinds import failed_rows, last_seen
from bayescensor.data.lifetimes import Lifetimes
from bayescensor.numerics.taylor import Floats
from bayescensor.reader import vocabulary
from bayescensor.reader.vocabulary import word_set

Kind = Literal["condition", "trait", "lot", "outcome"]
"""Set by the tester; brought along by the sample; a group of units; or the result, said again."""

_TEMPERATURES = word_set("temp temperature celsius centigrade kelvin fahrenheit degrees degree deg degc degf")
_CONDITIONS = _TEMPERATURES | word_set(
    "stress strain load volt volts voltage kv current amps pressure torque speed rpm humidity rh dose vibration"
    " amplitude frequency stroke mpa ksi psi force design treatment trt rx arm therapy method material recipe"
    " setting condition process variant formulation coating lubricant"
)
_LOTS = word_set("lot batch spool wafer reel cohort litter site centre center clinic hospital plant oven cavity")
_OF_PEOPLE = word_set("patient subject sex gender male female bmi smoker race stage grade ecog karnofsky")
_TRAITS = _OF_PEOPLE | word_set("age year score size nodes region weight height")
_OUTCOMES = word_set(
    "rank order index row obs cost costs price downtime repair result outcome failed failure failures death died"
    " dead survival censored censor status final last end exit mttr percent percentile probability cdf"
)
_MOST_SETTINGS, _MOST_LEVELS = 12, 8
_IN_STEP = 0.95  # a rank correlation with the times


def _words(name: str) -> set[str]:
    return set(vocabulary.words(re.sub(r"[()\[\]]", " ", name)))


def is_temperature(name: str) -> bool:
    return not _words(name).isdisjoint(_TEMPERATURES)


def temperature_scale(name: str) -> str | None:
    """ "celsius", "kelvin" or "fahrenheit", if the name says."""
    said = _words(name)
    scales = {"celsius": {"c", "degc", "centigrade"}, "kelvin": {"k", "kelvins"}, "fahrenheit": {"f", "degf"}}
    return next((scale for scale, marks in scales.items() if said & {scale, *marks}), None)


def is_gap(values: NDArray[Any]) -> NDArray[np.bool_]:
    return values == "" if values.dtype.kind == "U" else np.isnan(values)


def ranks(values: NDArray[Any]) -> Floats:
    """From 0 to 1. Ties share one."""
    _, places, counts = np.unique(values, return_inverse=True, return_counts=True)
    return (np.cumsum(counts) - counts / 2)[places] / len(values)


def kind_of(name: str, values: NDArray[Any], data: Lifetimes, all_names: Collection[str]) -> Kind:
    said, known = _words(name), ~is_gap(values)
    levels, is_text = len(np.unique(values[known])), values.dtype.kind == "U"
    repeats = levels <= known.sum() / 2
    if said & _OUTCOMES or _tells_who_failed(values, data, set_by_tester=bool(said & _CONDITIONS)):
        return "outcome"
    if said & _CONDITIONS:
        return "condition"
    if said & _LOTS or vocabulary.names_units(name) == "surely" or (is_text and levels > _MOST_LEVELS):
        return "lot" if repeats else "outcome"
    if is_text or said & _TRAITS:
        return "trait"
    if vocabulary.kind(name) in ("time", "unit", "failure times") or _follows_times(values, data):
        return "outcome"
    of_people = any(_words(other) & _OF_PEOPLE for other in all_names)
    return "condition" if 2 < levels <= _MOST_SETTINGS and levels <= known.sum() / 3 and not of_people else "trait"


def _tells_who_failed(values: NDArray[Any], data: Lifetimes, set_by_tester: bool) -> bool:
    """Whether the survivors all have one value, or a gap, that hardly any failure has."""
    failed = failed_rows(data)
    if failed.all() or not failed.any() or data.histories:
        return False
    if is_gap(values[~failed]).all() or is_gap(values[failed]).all():
        return True
    of_survivors = np.unique(values[~failed])
    return not set_by_tester and len(of_survivors) == 1 and np.mean(values[failed] == of_survivors[0]) < 0.1


def _follows_times(values: Floats, data: Lifetimes) -> bool:
    """Among all the rows, or among the failures, as a rank does."""
    for rows in (~is_gap(values), ~is_gap(values) & failed_rows(data)):
        own, times = ranks(values[rows]), ranks(last_seen(data)[rows])
        if rows.sum() > 3 and np.ptp(own) and np.ptp(times) and abs(np.corrcoef(own, times)[0, 1]) > _IN_STEP:
            return True
    return False
