"""From the name of a column to a model in which its groups can differ."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import special

from bayescensor.arguments import as_list
from bayescensor.data.lifetimes import Lifetimes
from bayescensor.errors import InputError, require_known
from bayescensor.estimators.maxima.point_estimate import PointEstimate
from bayescensor.estimators.problem import build_problem
from bayescensor.families.catalogue import USUAL_FAMILIES, FamilyLike, resolve
from bayescensor.families.parameters import is_flexible
from bayescensor.model.regression.notation import HAZARD, SHAPES, Formulas, as_term, columns_in, targets_of
from bayescensor.model.specification import Model
from bayescensor.quoting import counted, p_text, quoted

MOST_GROUPS = 8
FAMILIES_WITH_OWN_SHAPES = tuple(name for name in USUAL_FAMILIES if name != "gompertz")
"""A Gompertz shape runs to 0 in any group whose hazard does not rise, and two shapes then have no ratio."""

# Shapes count as alike if a test finds no hint of a difference, and a large one is ruled out too.
_NO_HINT = 0.2  # a p-value
_LARGE, _RULED_OUT = 1.25, 0.95  # a factor between two shapes, and a one-sided confidence


@dataclass(frozen=True)
class Grouping:
    """The column whose levels are compared."""

    column: str
    reference: Any = None
    on_shapes: str = ""
    """Whether the groups share a shape, and why, where that was chosen for the user."""


def evident_grouping(model: Model) -> Grouping | None:
    """Where the one covariate is a factor of a few levels, those are what the fit is about."""
    if model.regression is None or len(model.regression.tested.values) != 1:
        return None
    tested = model.regression.tested
    ((name, column),) = tested.values.items()
    is_group = name in tested.factors and name not in tested.changing
    return Grouping(name) if is_group and len(np.unique(column)) <= MOST_GROUPS else None


def formula_by(
    data: Lifetimes, column: str, family: FamilyLike, fixed: Mapping[str, float], formula: Formulas | None, repair: Any
) -> tuple[list[str], str]:
    """The formulas with a life for each group, and a shape too unless those are alike; and a sentence that says which.

    A formula that already names the column is left as it is.
    """
    require_known("column", [column], data.covariates)
    if not 2 <= (count := len(np.unique(data.covariates[column]))) <= MOST_GROUPS:
        raise InputError(
            f"{quoted(column)} has {counted(count, 'value')}, and from 2 to {MOST_GROUPS} groups can be compared."
            + (
                f' For a stress, give --formula "{as_term(column)}"; for batches, "(1|{as_term(column)})".'
                if count > 1
                else ""
            )
        )
    given = as_list(formula or ())
    if given and column in columns_in(given):
        return given, ""

    term = as_term(column) if data.covariates[column].dtype.kind == "U" else f"C({as_term(column)})"
    law = resolve(family, data)
    shapes = targets_of(SHAPES, law)
    of_life = term if law.has_scale and not is_flexible(law.parameters) else f"{HAZARD} ~ {term}"
    alike = [*given, of_life]
    unlike = [*(alike if len(shapes) < len(law.names) else given), f"{SHAPES} ~ {term}"]
    if not shapes or any(name in fixed for name in shapes):
        return alike, "The groups share one shape, by assumption."
    if is_flexible(law.parameters) or len(shapes) == len(law.names):
        return unlike, "Each group has a shape of its own."

    shared, own = (
        build_problem(data, family, None, fixed, x, repair=repair, classical=True).mle for x in (alike, unlike)
    )
    if shared.refusals or own.refusals:
        return alike, "The groups share one shape, by assumption: some have too few failures to show their own."
    p_value, is_small = _shapes_compared(shared, own)
    if p_value > _NO_HINT and is_small:
        why = f"the data show no difference ({p_text(p_value)}), and rule out a factor of {_LARGE:g}"
        return alike, f"The groups share one shape: {why}. A smaller one would still move the ratio of B10 lives."
    why = "the data show that they differ" if p_value < 0.05 else "the data do not show that they are alike"
    return unlike, f"Each group has a shape of its own, since {why} ({p_text(p_value)})."


def _shapes_compared(shared: PointEstimate, own: PointEstimate) -> tuple[float, bool]:
    """The p-value of the likelihood-ratio test; and whether every group's shape is known to be near the first's."""
    tops = [float(x.likelihood.evaluate(x.point).value[0]) for x in (shared, own)]
    effects = [name for name in own.model.names if name not in shared.model.names]
    p_value = float(special.chdtrc(len(effects), max(2 * (tops[1] - tops[0]), 0.0)))
    estimates, errors = np.array([np.ravel(own.parameter(name)) for name in effects]).T
    return p_value, bool((np.abs(estimates) + special.ndtri(_RULED_OUT) * errors < np.log(_LARGE)).all())
