"""The rules that columns of lifetime data obey. Each error names the first row that breaks one."""

from collections.abc import Callable, Mapping
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bayescensor import limits
from bayescensor.errors import DataError
from bayescensor.numerics.taylor import Floats


class BrokenRule(DataError):
    """A rule that some rows break. The message names the first, and `rows` holds them all."""

    def __init__(self, problem: str, rows: NDArray[np.intp], column: str | None) -> None:
        super().__init__(problem, int(rows[0]), column)
        self.rows = rows

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.problem, self.rows, self.column)


def require(holds: NDArray[np.bool_], column: str, problem: Callable[[int], str]) -> None:
    """Raise for the first row where the rule does not hold."""
    if not holds.all():
        rows = np.flatnonzero(~holds)
        raise BrokenRule(problem(int(rows[0])), rows, column)


def _one_column(array: NDArray[Any], column: str, rows: int | None) -> None:
    if array.ndim != 1:
        raise DataError(f"expected one value per row, not shape {array.shape}. Give a flat list.", None, column)
    if rows is not None and len(array) != rows:
        raise DataError(f"has {len(array)} values for {rows} rows. Give one value per row.", None, column)
    if not 0 < len(array) <= limits.ROWS:
        raise DataError(f"has {len(array):,} rows. Give from 1 to {limits.ROWS:,}.", None, column)


def _has_units(values: Any) -> bool:
    """NumPy would turn a date or a time span into a bare number, whatever its unit."""
    try:
        array = np.asarray(values)
    except (TypeError, ValueError):
        return False
    boxed = array.ravel().tolist() if array.dtype.kind == "O" else ()
    return array.dtype.kind in "mMc" or any(isinstance(value, np.timedelta64 | np.datetime64) for value in boxed)


def numbers(values: ArrayLike, column: str, rows: int | None = None) -> Floats:
    """One column as a fresh array of floats, with NaN where a value is missing."""
    if _has_units(values):
        raise DataError("holds dates, time spans or complex numbers. Give plain numbers in one unit.", None, column)
    try:
        array = np.array(np.ma.filled(values.astype(float), np.nan) if np.ma.isMA(values) else values, dtype=float)  # type: ignore[union-attr]
    except (TypeError, ValueError, OverflowError):
        for row, value in enumerate(np.atleast_1d(np.asarray(values, dtype=object))):
            try:
                float(value)
            except (TypeError, ValueError, OverflowError):
                raise DataError(f"{value!r} is not a number. Give a number.", row, column) from None
        raise DataError("is not a list of numbers. Give one number per row.", None, column) from None
    _one_column(array, column, rows)
    return array


def times(values: ArrayLike, column: str, rows: int | None = None) -> Floats:
    """Finite times, 0 or more."""
    array = numbers(values, column, rows)
    require(~np.isnan(array), column, lambda _: "the time is missing. Fill it in, or remove the row.")
    require(array >= 0, column, lambda i: f"{array[i]:g} is negative. Give the time since the unit started.")
    require(np.isfinite(array), column, lambda _: "the time is infinite. Give the last time that the unit was seen.")
    return array


def no_failure_at_zero(failed_at_zero: NDArray[np.bool_], column: str) -> None:
    require(
        ~failed_at_zero,
        column,
        lambda _: (
            "a failure at time 0 has no likelihood under a lifetime law. If the unit failed before its first check,"
            " give the interval from 0 to that check (lower, upper); if it was dead on arrival, remove the row."
        ),
    )


def counts(values: ArrayLike | None, column: str, rows: int, meaning: str = "units in that row") -> NDArray[np.int64]:
    """Whole numbers, 0 or more; all ones when not given."""
    if values is None:
        return np.ones(rows, dtype=np.int64)
    array = numbers(values, column, rows)
    remedy = f"Give the number of {meaning}, 0 or more."
    require(~np.isnan(array), column, lambda _: f"the value is missing. {remedy}")
    require(array >= 0, column, lambda i: f"{array[i]:g} is negative. {remedy}")
    require(array == np.floor(array), column, lambda i: f"{array[i]:g} is not a whole number. {remedy}")
    limit = f"the limit of {limits.UNITS:.0e} units"
    require(array <= limits.UNITS, column, lambda i: f"{array[i]:g} is past {limit}. Check the value.")
    if array.sum() > limits.UNITS:
        raise DataError(f"the total is past {limit}. Check the values.", None, column)
    return array.astype(np.int64)


def weighted(counts: NDArray[np.int64], weights: ArrayLike | None) -> NDArray[Any]:
    """The counts times the weights: still whole numbers, if they can be."""
    if weights is None:
        return counts
    array = numbers(weights, "weights", len(counts))
    require(~np.isnan(array), "weights", lambda _: "the weight is missing. Fill it in.")
    usable = (array >= 0) & (array <= limits.UNITS)
    require(usable, "weights", lambda i: f"{array[i]:g} is no weight. Give a number from 0 to {limits.UNITS:.0e}.")
    array *= counts
    if array.sum() > limits.UNITS:
        raise DataError(f"the total is past the limit of {limits.UNITS:.0e} units. Check the values.", None, "weights")
    return array.astype(np.int64) if (array == np.floor(array)).all() else array


def flags(values: ArrayLike, column: str, rows: int) -> NDArray[np.bool_]:
    """True for a failure, false for a right-censored unit."""
    array = numbers(values, column, rows)
    require(
        (array == 0) | (array == 1),
        column,
        lambda i: f"{array[i]:g} is neither 0 nor 1. Give 1 (or True) for a failure and 0 (or False) if censored.",
    )
    return array == 1


def covariates(columns: Mapping[str, ArrayLike] | None, rows: int) -> dict[str, NDArray[Any]]:
    """Each covariate as floats if it holds numbers, else as text; none may be missing."""
    checked: dict[str, NDArray[Any]] = {}
    for name in () if columns is None else columns:
        values: Any = columns[name]  # type: ignore[index]
        array = np.asarray(values, dtype=object if isinstance(values, list | tuple) else None)
        _one_column(array, name, rows)
        if _is_categorical(values):  # a factor, even if its levels are numbers
            array = np.array(list(map(_level, array.tolist())))
        elif array.dtype.kind in "OT":
            array = _unboxed(array)
        if array.dtype.kind in "biuf":
            array = array.astype(float)
            present = np.isfinite(array)
        else:
            array = array.astype(str)
            present = ~np.isin(np.strings.strip(array), ["", "nan", "<NA>", "NaT"])
        require(present, name, lambda _: "the covariate is missing. Fill it in, or remove the row.")
        checked[str(name)] = array
    return checked


def levels(columns: Mapping[str, Any] | None) -> dict[str, tuple[str, ...]]:
    """The order of each categorical covariate's levels."""
    factors = {} if columns is None else {name: columns[name] for name in columns if _is_categorical(columns[name])}
    return {str(name): tuple(map(_level, values.dtype.categories.to_list())) for name, values in factors.items()}


def _is_categorical(values: Any) -> bool:
    return str(getattr(values, "dtype", "")).startswith(("category", "Enum("))  # in pandas, and in polars


def _level(value: object) -> str:
    return f"{value:.15g}" if isinstance(value, float) else "" if value is None else str(value)


def _unboxed(array: NDArray[Any]) -> NDArray[Any]:
    """Python objects as floats if all are numbers, else as text. None is missing, but the level "None" is not."""
    values = array.tolist()
    if all(value is None or isinstance(value, Real) for value in values):
        return np.array(values, dtype=float)
    return np.array(["" if value is None else str(value) for value in values])


def mode_name(value: object) -> str:
    """A failure mode as text: 1 and 1.0 are "1", and a missing value is ""."""
    text = _level(value).strip()
    return "" if text in ("nan", "<NA>", "NaT") else text


def modes(values: ArrayLike, rows: int) -> NDArray[np.str_]:
    array = np.asarray(values, dtype=object if isinstance(values, list | tuple) else None)
    _one_column(array, "mode", rows)
    return np.strings.strip(array) if array.dtype.kind == "U" else np.array(list(map(mode_name, array.tolist())))


def truncation(values: ArrayLike, rows: int) -> Floats:
    """Each row's time of right truncation, which is infinite where there is none. One number serves for all."""
    array = numbers([values] * rows if np.ndim(values) == 0 else values, "truncated_at", rows)  # type: ignore[arg-type]
    return np.where(np.isnan(array), np.inf, array)
