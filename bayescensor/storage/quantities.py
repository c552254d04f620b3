"""The quantities that a comparison was asked about, under the names that files have for them."""

from dataclasses import fields
from typing import Any

from bayescensor.data.profiles import Schedule, as_schedule
from bayescensor.data.validation import mode_name
from bayescensor.errors import InputError
from bayescensor.model.quantities import life
from bayescensor.model.quantities.base import SYMBOLS, Arithmetic, combined
from bayescensor.model.quantities.parameters import ParameterValue, QuantityLike
from bayescensor.model.quantities.strength import StrengthExceeds
from bayescensor.model.quantities.systems import ExpectedFailures
from bayescensor.model.regression.pool import Pool

_KINDS: dict[str, Any] = {
    "survival": life.Survival,
    "hazard": life.Hazard,
    "quantile": life.Quantile,
    "mean_life": life.MeanLife,
    "residual_life": life.ResidualLife,
    "restricted_mean": life.RestrictedMean,
    "entropy": life.ShannonEntropy,
    "expected_failures": ExpectedFailures,
    "strength_exceeds": StrengthExceeds,
}


def quantity_record(quantity: Any) -> Any:
    """The arguments keep the names that users give them, which do not change."""
    if isinstance(quantity, ParameterValue):
        return quantity.name
    if isinstance(quantity, Arithmetic):
        sides = (x if isinstance(x, float) else quantity_record(x) for x in (quantity.left, quantity.right))
        return [quantity.symbol, list(sides)]
    for name, kind in _KINDS.items():
        if type(quantity) is kind:
            values = {field.name: getattr(quantity, field.name) for field in fields(quantity)}
            over = {"over": _pool_record(pool)} if (pool := values.pop("over", None)) else {}
            return [name, {key: str(x) if isinstance(x, Schedule) else x for key, x in values.items()} | over]
    raise InputError(
        f'This comparison holds your own quantity "{quantity}", and files hold no code. Compare without it, or save'
        " comparison.best."
    )


def quantity_from(record: Any) -> QuantityLike:
    if isinstance(record, str):
        return record
    kind, arguments = record
    if kind in SYMBOLS:
        left, right = (quantity_from(x) if isinstance(x, list) else float(x) for x in arguments)
        return combined(left, kind, right)
    profile = {"at": as_schedule(arguments["at"])} if isinstance(arguments.get("at"), str) else {}
    over = {"over": _pool_from(arguments["over"])} if "over" in arguments else {}
    return _KINDS[kind](**arguments | profile | over)


def _pool_record(pool: Pool) -> Any:
    """A frame's numbers stay numbers, its gaps are null, and all else is text."""
    if pool.rows is None:
        return "data"
    columns = {str(name): list(map(_cell, column.tolist())) for name, column in pool.rows.columns.items()}
    return {"labels": list(map(_cell, pool.rows.labels.tolist())), "columns": columns}


def _cell(value: Any) -> Any:
    if not mode_name(value):
        return None
    return value if isinstance(value, int | float) else str(value)


def _pool_from(record: Any) -> Any:
    import pandas as pd

    return record if record == "data" else pd.DataFrame(record["columns"], record["labels"])
