"""What no test of fit can show: a temperature in the wrong unit, or a relation that two stresses leave open."""

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from bayescensor.arguments import as_list
from bayescensor.data.kinds import failed_rows
from bayescensor.diagnostics import Diagnostic, finding
from bayescensor.estimators.answer import Answer
from bayescensor.model.losses import Absolute
from bayescensor.model.quantities.feature import LifeFeature
from bayescensor.model.quantities.life import in_words
from bayescensor.model.regression.formula import arrhenius
from bayescensor.model.regression.terms import Regression
from bayescensor.numerics.taylor import Floats
from bayescensor.quoting import joined, number, quoted
from bayescensor.summaries.headline import HeadlineRow, headline_rows
from bayescensor.summaries.intervals import IntervalRequest
from bayescensor.verdicts.checklist import Checked, failed, untested
from bayescensor.verdicts.column_kinds import is_temperature, temperature_scale

_LIKE_KELVINS, _LEAST_KELVINS = (250.0, 600.0), 180.0
_MOVED = 0.25  # a share of an answer's interval, which is about one standard deviation
_CONVERTED = {"kelvin": "arrhenius_kelvin({})", "celsius": "arrhenius({})", "fahrenheit": "arrhenius(({} - 32) / 1.8)"}


def check_relations(answer: Answer, rows: Sequence[HeadlineRow]) -> Checked:
    regression = answer.model.regression
    if regression is None:
        return Checked()
    wrong_units = list(_wrong_units(regression))
    checks, of_answers = [failed("formula", found) for found in wrong_units], []
    for name, column in regression.tested.of_rows.items():
        levels = np.unique(column[failed_rows(answer.data)])
        if name in regression.tested.factors or len(levels) != 2:
            continue
        found = [(i, _untested(answer, own, name, levels)) for i, row in enumerate(rows) for own in _parts(answer, row)]
        of_answers += [(index, x) for index, x in found if x]
        if any(x for _, x in found):
            checks.append(untested("formula", f"Units failed at only two values of {name}, which any relation fits."))
    return Checked(checks, wrong_units, of_answers)


def _parts(answer: Answer, row: HeadlineRow) -> Sequence[HeadlineRow]:
    """A row that is worked out from several quantities rests on each of them."""
    operands = row.quantity.operands
    return [row] if operands[0] is row.quantity else headline_rows(answer, operands, IntervalRequest())


def _temperatures(regression: Regression) -> Iterator[tuple[str, str, str]]:
    """For each column that an Arrhenius term takes as it stands: its name, as it was written, and the scale assumed."""
    for found in re.finditer(r"arrhenius(_kelvin)?\(\s*(`[^`]*`|[\w.]+)\s*\)", " ".join(as_list(regression.formula))):
        yield found[2].strip("`"), found[2], "kelvin" if found[1] else "celsius"


def _scale_by_values(low: float, high: float) -> str | None:
    if _LIKE_KELVINS[0] <= low and high <= _LIKE_KELVINS[1]:
        return "kelvin"
    return "celsius" if low < _LEAST_KELVINS else None


def _wrong_units(regression: Regression) -> Iterator[Diagnostic]:
    for name, written, assumed in dict.fromkeys(_temperatures(regression)):
        values = regression.tested.values[name]
        low, high = values.min(), values.max()
        scale = temperature_scale(name) or _scale_by_values(low, high) or assumed
        if scale != assumed:
            cause = f"{quoted(name)} ({low:g} to {high:g}) looks like {scale}, but was taken as {assumed}."
            remedy = f'Write "{_CONVERTED[scale].format(written)}"; or else put "{assumed}" in its name.'
            yield finding("temperature_unit", "warning", cause, remedy)


@np.errstate(all="ignore")
def _untested(answer: Answer, row: HeadlineRow, name: str, levels: Floats) -> Diagnostic | None:
    """Through two stresses each relation is a straight line on its own axis, so no other model need be fitted."""
    quantity, regression = row.quantity, answer.model.regression
    if not isinstance(quantity, LifeFeature) or not isinstance(quantity.at, Mapping) or regression is None:
        return None
    if name not in quantity.at:
        return None
    asked = regression.tested.typed(name, [quantity.at[name]])[0]
    if asked in levels:
        return None
    x = np.append(levels, asked)
    axes = {"a log-linear relation": x, "a power law": np.log(x)}
    scale = next((assumed for own, _, assumed in _temperatures(regression) if own == name), None)
    if scale or is_temperature(name):
        axes = {"a log-linear relation": x, "Arrhenius's": 1 / x if scale == "kelvin" else arrhenius(x)}

    linked = quantity.scale.unbounded
    first, second = (
        linked(answer.estimate(replace(quantity, at={**quantity.at, name: level}), Absolute())[0]) for level in levels
    )
    others = {
        title: first + (second - first) * (z[2] - z[0]) / (z[1] - z[0])
        for title, z in axes.items()
        if np.isfinite(z).all()
    }
    estimate, lower, upper = linked(np.array([row.estimate, row.lower, row.upper]))
    width = 2 * min(abs(estimate - lower), abs(upper - estimate))
    move = float(np.nan_to_num(max(abs(value - estimate) for value in others.values()) / width))
    each = joined(
        [f"{number(float(quantity.scale.natural(value)), 3)} under {title}" for title, value in others.items()]
    )
    cause = (
        f"Units failed at only two values of {name}, so the data cannot test how life depends on it. The"
        f" {in_words(quantity, answer.data.time_unit)} would be {each}."
    )
    remedy = "Choose the relation on physical grounds, and quote it with the answer; or test at a third value."
    return finding("untested_relation", "warning" if move > _MOVED else "info", cause, remedy, move, _MOVED)
