"""Whether lives depend on a column that the model left out.

Nothing is fitted again. Each row has its failures, and those that the model expects of it. For any kind of censoring
they are taken from the slope and the curvature of its log-likelihood, in a factor that multiplies its hazard.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import special

from bayescensor.data.lifetimes import other_columns
from bayescensor.diagnostics import Diagnostic, finding
from bayescensor.estimators.answer import Answer
from bayescensor.families.proportional import with_hazard_multiplied
from bayescensor.model.regression.notation import as_term
from bayescensor.model.rows import blocks_of
from bayescensor.numerics.newton import Indices
from bayescensor.numerics.taylor import Floats, lift, variable
from bayescensor.plans.hazards import for_rows
from bayescensor.quoting import listed, p_text, quoted
from bayescensor.summaries.extrapolation import span_of
from bayescensor.verdicts.checklist import Check, Checked, failed, not_arising, untested
from bayescensor.verdicts.column_kinds import Kind, is_gap, is_temperature, kind_of, ranks, temperature_scale

ALARM = 0.02
"""The share of sound data sets on which any column is named, however many there are."""
_FEWEST_FAILURES = 5
_LEAST_SPREAD = 0.1  # the sd of the log hazard ratio that a column must explain, to matter
_LEAST_INFLATION = 1.3  # the same for lots: of the variance of their failures
_WORTH_FITTING = 1.5  # a score in standard errors, below which the likelihood ratio is not worked out
_ASSUMPTION = {"condition": "columns", "trait": "columns", "lot": "independence"}


class _Effect(NamedTuple):
    name: str
    kind: Kind
    is_number: bool
    p_value: float
    """1 if it is too small to matter."""


@dataclass(frozen=True)
class _Residuals:
    """Of one unit of each row."""

    excess: Floats
    """Its failures, less those expected."""
    expected: Floats
    counts: Floats
    terms: Floats
    """A column of ones, and the model's own terms."""

    @classmethod
    @np.errstate(all="ignore")
    def of(cls, answer: Answer) -> "_Residuals":
        data, regression = answer.data, answer.model.regression
        law = answer.likelihood.fitted_law(span_of(answer).point)
        slopes = np.zeros((2, len(data.counts)))
        for used, block in blocks_of(data, None, ()):
            own = with_hazard_multiplied(for_rows(law, np.flatnonzero(used)), variable(np.zeros((1, 1)), 0, 2))
            at = lift(block.log_likelihood(own)).derivatives(int(used.sum()), 1, 2)
            slopes[:, used] += at.gradient[:, 0], -at.hessian[:, 0, 0]
        excess, expected = np.nan_to_num(slopes, posinf=0.0, neginf=0.0)
        terms = np.column_stack([np.ones(len(excess)), *([regression.matrix[:, 0]] if regression else [])])
        return cls(excess, np.maximum(expected, 1e-12), data.counts * 1.0, terms)

    def __getitem__(self, rows: Any) -> "_Residuals":
        return _Residuals(*(column[rows] for column in vars(self).values()))


def check_columns(answer: Answer) -> Checked:
    data, model = answer.data, answer.model
    every = other_columns(data)
    columns = {name: x for name, x in every.items() if name not in (*model.columns, "profile")}
    kinds = {name: kind_of(name, x, data, every) for name, x in columns.items() if x is not None}
    kinds = {name: kind for name, kind in kinds.items() if kind != "outcome"}
    checks = [
        not_arising("columns", "No other column could matter."),
        not_arising("independence", "No column groups the units."),
    ]
    if lost := [name for name, column in columns.items() if column is None]:
        checks.append(untested("columns", f"{listed(lost)} could not be screened unless read as a covariate."))
    if not kinds:
        return Checked(checks)
    if data.failures < _FEWEST_FAILURES:
        return Checked([*checks, *(untested(_ASSUMPTION[x], "There are too few failures.") for x in kinds.values())])

    residuals = _Residuals.of(answer)
    effects = sorted(
        (_effect(name, kind, columns[name], residuals) for name, kind in kinds.items()), key=lambda x: x.p_value
    )
    found = []
    for kind, assumption in _ASSUMPTION.items():
        own = [effect for effect in effects if effect.kind == kind]
        if named := [effect for effect in own if effect.p_value * len(effects) < ALARM]:
            found.append(
                _finding(named, named[0].p_value * len(effects), model.regression is not None, model.sums_over_rows)
            )
            checks.append(
                Check(assumption, "passed", found[-1].message) if kind == "trait" else failed(assumption, found[-1])
            )
        elif own:
            why = f"The data give no sign that lives depend on {listed([x.name for x in own], 'or')}."
            checks.append(Check(assumption, "passed", why))
    return Checked(checks, found)


def _finding(named: list[_Effect], p: float, has_formula: bool, has_room: bool) -> Diagnostic:
    """`has_room` says whether the model can still take a random intercept."""
    first, names = named[0], listed([effect.name for effect in named])
    if first.kind == "lot":
        cause = f"Units that share a {quoted(first.name)} are alike ({p_text(p)}), so the intervals are too narrow."
        term = f"(1|{as_term(first.name)})" if has_room else f"C({as_term(first.name)})"
        return finding("repeated_units", "warning", cause, _how_to_add(term, has_formula), p, ALARM)
    terms = " + ".join(map(_term, named))
    if first.kind == "trait":
        cause = f"Lives depend on {names} ({p_text(p)}), so the answers are for a population with the same mix."
        return finding("ignored_column", "info", cause, _how_to_add(terms, has_formula), p, ALARM)
    cause = f"Lives depend on {names} ({p_text(p)}), so an answer that pools the conditions describes none of them."
    use = f" Name the condition to answer for with --use {quoted(first.name + '=VALUE')}."
    return finding("ignored_column", "warning", cause, _how_to_add(terms, has_formula) + use, p, ALARM)


def _term(effect: _Effect) -> str:
    in_celsius = (
        effect.is_number and is_temperature(effect.name) and temperature_scale(effect.name) in ("celsius", None)
    )
    return f"arrhenius({as_term(effect.name)})" if in_celsius else as_term(effect.name)


def _how_to_add(terms: str, has_formula: bool) -> str:
    return f"Add {quoted(terms)} to the formula." if has_formula else f"Give --formula {quoted(terms)}."


@np.errstate(all="ignore")
def _effect(name: str, kind: Kind, values: Any, residuals: _Residuals) -> _Effect:
    known = ~is_gap(values)
    values, residuals = values[known], residuals[known]
    is_number = values.dtype.kind != "U" and kind != "lot"
    if is_number:
        p = _trend_test(ranks(values), residuals)
    else:
        p = _groups_test(np.unique(values, return_inverse=True)[1], residuals, kind == "lot")
    return _Effect(name, kind, is_number, p if np.isfinite(p) else 1.0)


def _trend_test(x: Floats, rows: _Residuals) -> float:
    """A likelihood ratio, as in a Poisson regression of the failures on the terms and x."""
    seen, expected = rows.counts * np.maximum(rows.excess + rows.expected, 0), rows.counts * rows.expected
    x = x - rows.terms @ _least_squares(rows.terms, x, expected)
    spread = np.sqrt(expected @ x**2 / expected.sum())
    if not spread > 1e-6 or not abs(x @ (seen - expected)) > _WORTH_FITTING * spread * np.sqrt(expected.sum()):
        return 1.0
    without, _ = _poisson_fit(rows.terms, seen, expected)
    height, slopes = _poisson_fit(np.column_stack([rows.terms, x]), seen, expected)
    return float(special.chdtrc(1, max(2 * (height - without), 0))) if abs(slopes[-1]) * spread > _LEAST_SPREAD else 1.0


def _least_squares(terms: Floats, y: Floats, weights: Floats) -> Floats:
    return np.linalg.lstsq((terms.T * weights) @ terms, (terms.T * weights) @ y)[0]


def _poisson_fit(terms: Floats, seen: Floats, expected: Floats) -> tuple[float, Floats]:
    """The greatest log-likelihood, but for a constant, and the coefficients."""
    slopes = np.zeros(terms.shape[1])
    for _ in range(12):
        mean = expected * np.exp(terms @ slopes)
        step = _least_squares(terms, seen / mean - 1, mean)
        change = np.abs(terms @ step).max()
        slopes += step / max(change / 2, 1)
        if change < 1e-3:
            break
    return float(seen @ (terms @ slopes) - expected @ np.exp(terms @ slopes)), slopes


def _groups_test(group: Indices, rows: _Residuals, as_lots: bool) -> float:
    """Whether the excesses of two units of a group go together. Their sum of products is matched to a chi-square."""

    def by_group(values: Floats) -> Floats:
        return np.bincount(group, rows.counts * values)

    def over_pairs(values: Floats) -> float:
        return float(np.sum(by_group(values) ** 2 - by_group(values**2)))

    excess = rows.excess - rows.expected * by_group(rows.excess).sum() / by_group(rows.expected).sum()
    variances = (rows.expected + excess**2) / 2
    each = by_group(variances)
    absorbed = np.sum(each**2) / each.sum()  # by estimating the level that they share
    products, variance = over_pairs(excess) + absorbed, 2 * over_pairs(variances)
    variance *= 1 - absorbed / each.sum()
    third_cumulant = 8 * np.sum(each**3) * (1 - absorbed / each.sum()) ** 2 + 4 * max(over_pairs(excess**3), 0)
    freedom = 8 * variance**3 / third_cumulant**2
    matters = products > ((_LEAST_INFLATION - 1) * each.sum() if as_lots else _LEAST_SPREAD**2 * np.sum(each**2))
    return float(special.chdtrc(freedom, freedom + products * np.sqrt(2 * freedom / variance))) if matters else 1.0
