"""Which group is better, and by how much: each level of a covariate against a reference."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import TYPE_CHECKING, Any

import numpy as np

from bayescensor.arguments import as_list
from bayescensor.diagnostics import Diagnostic, warn
from bayescensor.errors import InputError
from bayescensor.estimators.answer import Answer
from bayescensor.estimators.posteriors.whole import WholePosterior
from bayescensor.fits.result import Result, conclusion_on
from bayescensor.model.losses import Absolute, Loss
from bayescensor.model.quantities.base import Quantity
from bayescensor.model.quantities.feature import LifeFeature
from bayescensor.model.quantities.parameters import as_quantities
from bayescensor.model.regression.pool import as_pool
from bayescensor.model.specification import Model
from bayescensor.presentation import Serialisable
from bayescensor.summaries.estimates import checked_loss
from bayescensor.summaries.headline import chance_above_zero
from bayescensor.summaries.intervals import IntervalRequest
from bayescensor.summaries.questions import answer_of
from bayescensor.summaries.tables import quiet_table

if TYPE_CHECKING:
    import pandas as pd

_MOST_LEVELS = 30
_COLUMNS = ("difference", "difference_lower", "difference_upper", "ratio", "ratio_lower", "ratio_upper")


@dataclass(frozen=True, repr=False, eq=False)
class Contrast(Serialisable):
    """Each level of the covariate `by`, against its level `reference`.

    Attributes
    ----------
    table
        A row for each other level, and for each quantity if there are several. It has the `difference` and the `ratio`
        with their bounds, and the posterior `probability` that the difference is above 0: NaN for a classical fit.
    trusted, verdict
        Those of the fit, with these differences and ratios among its answers.
    """

    table: pd.DataFrame
    quantities: tuple[str, ...]
    by: str
    reference: Any
    level: float
    trusted: bool
    verdict: str
    diagnostics: tuple[Diagnostic, ...]


def contrast(
    fit: Result,
    quantity: Quantity | Sequence[Quantity],
    by: str,
    reference: Any = None,
    level: float = 0.95,
    kind: str | None = None,
    *,
    over: str | pd.DataFrame | None = None,
    loss: Loss | str | None = None,
    **bootstrap: int,
) -> Contrast:
    """A life, a reliability or a hazard at each level of a covariate, against the reference level.

    Parameters
    ----------
    quantity
        One or several. Its `at` gives the values of any other covariates.
    reference
        By default the first level in sorted order.
    over
        "data" or a frame. The covariates that `at` does not give are averaged over those units, and so are batches.
    loss
        By default a posterior gives medians, so that another choice of reference only turns the answer round.

    Examples
    --------
    >>> import bayescensor as bc
    >>> data = bc.Lifetimes.complete([1, 2, 3, 2, 4, 6] * 4, covariates={"design": list("AAABBB") * 4})
    >>> fit = bc.fit(data, "exponential", "mle", formula="design")
    >>> round(float(bc.contrast(fit, bc.MeanLife(), by="design").table.loc["B", "ratio"]), 3)
    2.0
    """
    answer, request = answer_of(fit), IntervalRequest.of(level, kind, "both", bootstrap)
    reference, others = levels_of(answer.model, by, reference)
    wanted = as_quantities(answer.model, as_list(quantity))
    if not wanted:
        raise InputError("There is nothing to compare. Give a quantity, such as bc.Quantile(0.1).")
    if pool := as_pool(over):
        wanted = [replace(x, over=pool) if isinstance(x, LifeFeature) else x for x in wanted]

    table, asked = contrast_table(answer, wanted, by, reference, others, request, checked_loss(answer, loss))
    warn(table.attrs["diagnostics"])
    conclusion = conclusion_on(fit, asked, IntervalRequest(level))
    trusted, verdict = conclusion.trust.trusted, " ".join(conclusion.sentences)
    return Contrast(table, tuple(map(str, wanted)), by, reference, level, trusted, verdict, table.attrs["diagnostics"])


def contrast_table(
    answer: Answer,
    wanted: Sequence[Quantity],
    by: str,
    reference: Any,
    others: Sequence[Any],
    request: IntervalRequest,
    loss: Loss | None = None,
) -> tuple[pd.DataFrame, list[Quantity]]:
    """With the differences and ratios that it holds."""
    import pandas as pd

    pairs = [(at_level(x, by, other), at_level(x, by, reference)) for x in wanted for other in others]
    differences, ratios = [own - base for own, base in pairs], [own / base for own, base in pairs]
    medians = Absolute() if isinstance(answer, WholePosterior) else None
    both = quiet_table(answer, [*differences, *ratios], request, loss or medians)

    index = pd.MultiIndex.from_product([list(map(str, wanted)), others], names=["quantity", by])
    table = pd.DataFrame(np.hstack(np.split(both.to_numpy(), 2)), index, pd.Index(_COLUMNS, name=both.columns.name))
    table["probability"] = [_probability(answer, difference) for difference in differences]
    table = table if len(wanted) > 1 else table.droplevel(0)
    table.attrs = dict(both.attrs)
    return table, [*differences, *ratios]


def rows_of(result: Contrast) -> list[dict[str, Any]]:
    """The table's rows, each with its quantity and its group."""
    places = product(result.quantities, result.table.index.get_level_values(-1).unique().tolist())
    rows = zip(places, result.table.to_dict("records"), strict=True)
    return [{"quantity": quantity, "group": group} | row for (quantity, group), row in rows]


def levels_of(model: Model, by: str, reference: Any) -> tuple[Any, list[Any]]:
    """The reference, and the other values that the data have."""
    if model.regression is None or by not in model.regression.tested.values:
        raise InputError(f'"{by}" is no term of this model, so its levels cannot differ. Fit with it in the formula.')
    tested = model.regression.tested
    levels = np.unique(tested.values[by]).tolist()
    if len(levels) > _MOST_LEVELS:
        raise InputError(
            f'"{by}" has {len(levels):,} values, which are too many to be groups. Compare two of them: a difference or'
            " a ratio of two quantities, each with its own at, is a quantity."
        )
    reference = levels[0] if reference is None else tested.typed(by, [reference]).item()
    return reference, [level for level in levels if level != reference]


def at_level(quantity: Quantity, by: str, level: Any) -> Quantity:
    if not isinstance(quantity, LifeFeature) or not isinstance(quantity.at or {}, Mapping):
        raise InputError(
            f"{quantity} cannot be compared by level. Give a life, a reliability or a hazard, at a constant condition."
        )
    if by in (quantity.at or {}):
        raise InputError(f'{quantity} already names a level of "{by}". Leave that out of at, and give reference.')
    return replace(quantity, at={**(quantity.at or {}), by: level})


def _probability(answer: Answer, difference: Quantity) -> float:
    if isinstance(answer, WholePosterior):
        return float(answer.distribution(difference).above(0.0))
    return chance_above_zero(answer, difference) if answer.priors else np.nan
