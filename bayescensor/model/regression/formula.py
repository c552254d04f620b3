"""Formulas: which columns they name, and the design matrix that they give.

formulaic evaluates the terms of a formula as Python, so each term is first checked to hold nothing but columns,
numbers, arithmetic and the functions listed here.
"""

import ast
import re
from collections.abc import Callable, Collection, Iterable, Mapping
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bayescensor.errors import DataError, InputError
from bayescensor.numerics.taylor import Floats

_BOLTZMANN = 8.617333262e-5  # electronvolts per kelvin
_LONGEST, _MOST_TERMS = 2000, 500


def arrhenius(celsius: Any) -> Any:
    """1 / (k T), so that the coefficient is the activation energy in electronvolts."""
    return arrhenius_kelvin(celsius + 273.15)


def arrhenius_kelvin(kelvin: Any) -> Any:
    return np.where(kelvin > 0, 1 / (_BOLTZMANN * kelvin), np.nan)


_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "log": np.log,
    "log10": np.log10,
    "exp": np.exp,
    "sqrt": np.sqrt,
    "arrhenius": arrhenius,
    "arrhenius_kelvin": arrhenius_kelvin,
}
_ALLOWED = (*_FUNCTIONS, "C", "I")
_SYNTAX = (ast.Expression, ast.BinOp, ast.UnaryOp, ast.Load, ast.Add, ast.Sub, ast.Mult, ast.Div, ast.Pow, ast.USub)


def _names_in(term: str) -> list[str]:
    """The columns in one Python term, provided that it is harmless."""
    quoted = {f"_quoted_{i}": name for i, name in enumerate(re.findall(r"`([^`]*)`", term))}
    aliases = iter(quoted)
    refusal = InputError(
        f'The formula term "{term}" is not allowed. Use columns, numbers, + - * / ** and {", ".join(_ALLOWED)};'
        " write a column name that holds spaces in `backticks`."
    )
    try:
        nodes = list(ast.walk(ast.parse(re.sub(r"`[^`]*`", lambda _: next(aliases), term), mode="eval")))
    except (SyntaxError, ValueError, RecursionError):
        raise refusal from None
    called = [node.func for node in nodes if isinstance(node, ast.Call)]
    for node in nodes:
        if isinstance(node, ast.Call):
            harmless = isinstance(node.func, ast.Name) and node.func.id in _ALLOWED and len(node.args) == 1
        elif isinstance(node, ast.Constant):
            harmless = type(node.value) in (int, float)
        elif isinstance(node, ast.BinOp) and isinstance(node.op, ast.Pow):  # 9**9**9 would never finish
            harmless = any(isinstance(part, ast.Name) and part not in called for part in ast.walk(node.left))
        else:
            harmless = isinstance(node, (ast.Name, *_SYNTAX))
        if not harmless:
            raise refusal
    return [quoted.get(node.id, node.id) for node in nodes if isinstance(node, ast.Name) and node not in called]


def _parse(text: str) -> tuple[Any, list[str]]:
    from formulaic import Formula, SimpleFormula
    from formulaic.errors import FormulaicError
    from formulaic.parser.algos.tokenize import tokenize

    example = 'Give only the covariates, as in "log(voltage) + supplier".'
    text = str(text).strip().removeprefix("~")
    # As in R, a dot can be part of a name. It never reaches Python, where it would ask for an attribute.
    text = re.sub(
        r"`[^`]*`|(?<![\w.])([^\W\d]\w*(?:\.[^\W_]\w*)+)",
        lambda name: f"`{name[1]}`" if name[1] else name[0],
        text[: _LONGEST + 1],
    )
    try:
        operators = "".join(str(token) for token in tokenize(text) if token.kind.value == "operator")
        if len(text) > _LONGEST or operators.count("*") > 10 or "^" in operators or "**" in operators:
            raise InputError(f"The formula is too long or crosses too much. Write a power as I(x**2). {example}")
        formula = Formula(text)
    except (FormulaicError, SyntaxError, RecursionError) as error:
        raise InputError(f'Cannot read the formula "{text}": {str(error).splitlines()[0]} {example}') from None
    if not isinstance(formula, SimpleFormula) or not 1 < len(formula) <= _MOST_TERMS or str(formula[0]) != "1":
        raise InputError(f'The formula "{text}" needs a covariate, no response, and its intercept. {example}')
    columns = []
    for factor in (factor for term in formula for factor in term.factors):
        if factor.eval_method.value == "python":
            if not (named := _names_in(factor.expr)):
                raise InputError(f'The formula term "{factor.expr}" names no column, so it is a constant. Drop it.')
            columns += named
        elif factor.eval_method.value == "lookup":
            columns.append(factor.expr)
    return formula, list(dict.fromkeys(columns))


def design_columns(right_side: str) -> list[str]:
    return _parse(right_side)[1]


def require_covariates(names: Iterable[str], covariates: Collection[str]) -> None:
    if missing := [name for name in names if name not in covariates]:
        known = f"The covariates are: {', '.join(covariates)}" if covariates else "The data have none"
        raise InputError(
            f'The formula names "{missing[0]}", which is not a covariate. {known}. Read it with covariates=[...].'
        )


def _tidy(term: str) -> str:
    """A whole level without its ".0", and a dotted name without the backticks that `_parse` gave it."""
    return re.sub(r"`(\w+(?:\.\w+)+)`", r"\1", re.sub(r"(\d)\.0]", r"\1]", term))


def _refuse_many_levels(formula: Any, columns: Mapping[str, NDArray[Any]]) -> None:
    """Count the coefficients before the design matrix is built, which takes a column of memory for each."""

    def levels(factor: Any) -> int:
        names = _names_in(factor.expr) if factor.eval_method.value == "python" else [factor.expr]
        categorical = re.search(r"\bC\(", factor.expr) or any(columns[name].dtype.kind == "U" for name in names)
        return min(prod(len(np.unique(columns[name])) for name in names), len(columns[names[0]])) if categorical else 1

    for term in formula:
        if (count := prod(levels(x) for x in term.factors if x.eval_method.value != "literal")) > _MOST_TERMS:
            raise InputError(
                f'"{term}" has {count:,} levels, which is more than {_MOST_TERMS}. If it is a number, use it as one,'
                " and correct any values that are not. Otherwise merge its levels, or drop it."
            )


class DesignMatrix:
    """A formula bound to the covariates of one data set. The intercept is left out: the baseline takes its place."""

    def __init__(
        self, formula: str, covariates: Mapping[str, NDArray[Any]], levels: Mapping[str, tuple[str, ...]]
    ) -> None:
        parsed, columns = _parse(formula)
        require_covariates(columns, covariates)
        self.formula, self.columns = formula, {name: covariates[name] for name in columns}
        seen = {name: set(np.unique(covariates[name])) for name in columns if name in levels}
        self._levels = {name: [x for x in dict.fromkeys(levels[name]) if x in own] for name, own in seen.items()}
        _refuse_many_levels(parsed, self.columns)
        table = self._evaluate(parsed, self.columns)
        self._specification = table.model_spec
        self.names = tuple(_tidy(name) for name in table.model_spec.column_names[1:])
        self.matrix = self._numbers(table, self.columns)
        self.factors = {
            name
            for expression, (kind, _) in table.model_spec.encoder_state.items()
            if kind.value == "categorical"
            for name in ([expression] if expression in covariates else _names_in(expression))
        }
        for name in self.factors:
            if len(np.unique(covariates[name])) == 1:
                raise InputError(f'"{name}" has one level, so it has no effect to estimate. Drop it from the formula.')

    def rows(self, columns: Mapping[str, NDArray[Any]]) -> Floats:
        """The design matrix for other values of the covariates."""
        return self._numbers(self._evaluate(self._specification, columns), columns)

    def _evaluate(self, specification: Any, columns: Mapping[str, NDArray[Any]]) -> Any:
        import pandas as pd
        from formulaic.errors import FormulaicError

        frame = pd.DataFrame(
            {n: pd.Categorical(x, self._levels.get(n)) if x.dtype.kind == "U" else x for n, x in columns.items()}
        )
        try:
            with np.errstate(all="ignore"):
                return specification.get_model_matrix(frame, context=_FUNCTIONS, output="numpy", na_action="ignore")
        except FormulaicError as error:
            raise InputError(f'Cannot evaluate the formula "{self.formula}": {error} Check its columns.') from None

    def _numbers(self, table: Any, columns: Mapping[str, NDArray[Any]]) -> Floats:
        matrix = np.array(np.asarray(table, dtype=float)[:, 1:])
        if not np.isfinite(matrix).all():
            row, term = np.argwhere(~np.isfinite(matrix))[0]
            values = ", ".join(f"{name} = {column[row]}" for name, column in columns.items())
            raise DataError(f"The term {self.names[term]} has no finite value at {values}. Correct it or the formula.")
        return matrix
