"""A PyTensor graph, worked through on arrays of symbols, so that it becomes a formula in single numbers."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial, reduce
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray
from pytensor.graph.basic import Constant
from pytensor.graph.traversal import io_toposort

from bayescensor.numerics.native.symbols import Symbol, Unsupported, Value, apply, choose

Array = NDArray[Any]
"""Of objects if it holds any symbol; otherwise of plain numbers."""


def _less(x: Value, y: Value) -> Value:
    return apply("less", x, y)


def _abs(x: Value) -> Value:
    return choose(_less(x, 0), -x, x)


def _softplus(x: Value) -> Value:
    return choose(_less(x, 0), 0.0, x) + apply("log1p", apply("exp", -_abs(x)))


def _log1mexp(x: Value) -> Value:
    return choose(_less(x, -np.log(2)), apply("log1p", -apply("exp", x)), apply("log", -apply("expm1", x)))


def _and(*values: Value) -> Value:
    return reduce(lambda x, y: choose(x, y, 0.0), values)


def _or(*values: Value) -> Value:
    return reduce(lambda x, y: choose(x, 1.0, y), values)


# By the name of PyTensor's class.
_SCALAR: dict[str, Callable[..., Value]] = {
    **{name: partial(apply, name.lower()) for name in ("Sub", "Pow", "Exp", "Log", "Log1p", "Expm1", "Sqrt", "Floor")},
    **{name: partial(apply, name.lower()) for name in ("GammaLn", "Erfc", "Erfcinv", "GammaIncInv")},
    **dict.fromkeys(("Maximum", "ScalarMaximum"), lambda x, y: choose(_less(x, y), y, x)),
    **dict.fromkeys(("Minimum", "ScalarMinimum"), lambda x, y: choose(_less(y, x), y, x)),
    **dict.fromkeys(("Identity", "Cast"), lambda x: x),
    "Add": lambda *values: sum(values),
    "Mul": lambda *values: prod(values),
    "TrueDiv": partial(apply, "div"),
    "Reciprocal": partial(apply, "div", 1.0),
    "Neg": lambda x: -x,
    "Sqr": lambda x: x * x,
    "Abs": _abs,
    "Sinh": lambda x: (apply("expm1", x) - apply("expm1", -x)) / 2,
    "Softplus": _softplus,
    "Sigmoid": lambda x: apply("exp", -_softplus(-x)),
    "Log1mexp": _log1mexp,
    "Switch": choose,
    "Clip": lambda x, lower, upper: choose(_less(x, lower), lower, choose(_less(upper, x), upper, x)),
    "Second": lambda _, x: x,
    "LT": _less,
    "GT": lambda x, y: _less(y, x),
    "LE": partial(apply, "at_most"),
    "GE": lambda x, y: apply("at_most", y, x),
    "EQ": partial(apply, "equal"),
    "NEQ": lambda x, y: 1 - apply("equal", x, y),
    "IsNan": lambda x: 1 - apply("equal", x, x),
    "IsInf": lambda x: apply("equal", _abs(x), np.inf),
    "Sign": lambda x: _less(0, x) - _less(x, 0),
    "AND": _and,
    "OR": _or,
    "Invert": lambda x: 1 - x,
}
_MOVES = (
    "DimShuffle",
    "Subtensor",
    "AdvancedSubtensor",
    "AdvancedSubtensor1",
    "MakeVector",
    "Join",
    "Alloc",
    "Reshape",
)
_INCREMENTS = ("IncSubtensor", "AdvancedIncSubtensor", "AdvancedIncSubtensor1")
_PASSES_FIRST = (
    "CheckParameterValue",
    "CheckAndRaise",
    "Assert",
    "SpecifyShape",
    "ViewOp",
    "ScalarFromTensor",
    "TensorFromScalar",
)


def boxed(value: Any) -> Array:
    """As an array of objects."""
    return np.asarray(value).astype(object)


def _is_symbolic(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.dtype == object


def _performed(node: Any, inputs: Sequence[Any]) -> list[Any]:
    outputs: list[list[Any]] = [[None] for _ in node.outputs]
    try:
        with np.errstate(all="ignore"):
            node.op.perform(node, list(inputs), outputs)
    except Exception as error:  # an operation that has only compiled code may fail in any way
        raise Unsupported(f"{node.op}: {error}") from error
    return [output for (output,) in outputs]


def _moved(node: Any, inputs: Sequence[Any]) -> Array:
    """For an operation that only rearranges numbers: give it a ticket for each, and see where the tickets go."""
    held, tickets = list[Value](), []
    for variable, value in zip(node.inputs, inputs, strict=True):
        is_data = _is_symbolic(value) or getattr(variable, "dtype", "").startswith("float")
        if _is_symbolic(value) and variable.dtype.startswith("int"):
            raise Unsupported("A position is not known in advance.")
        tickets.append(
            len(held) + np.arange(np.size(value), dtype=float).reshape(np.shape(value)) if is_data else value
        )
        held += list(boxed(value).flat) if is_data else []
    if node.outputs[0].dtype == "bool" and type(node.op).__name__ == "MakeVector":  # it would round the tickets
        return np.array([boxed(x).item() for x in inputs], dtype=object)
    return boxed(np.array(held, dtype=object)[np.asarray(_performed(node, tickets)[0]).astype(int)])


def _incremented(node: Any, base: Any, change: Any, *places: Any) -> Array:
    if node.op.set_instead_of_inc:
        return _moved(node, [base, change, *places])
    result, change = boxed(base), boxed(change)
    for index, amount in enumerate(change.flat):
        unit = (np.arange(change.size) == index).reshape(change.shape).astype(float)
        result = boxed(result + boxed(_performed(node, [np.zeros(result.shape), unit, *places])[0]) * amount)
    return result


def _scanned(node: Any, inputs: Sequence[Any]) -> list[Array]:
    """A loop of a fixed length, whose state passes from each step to the next, written out in full."""
    scan = node.op
    states = [[boxed(x)[0, ...]] for x in scan.outer_sitsot(inputs)]
    if len(states) != len(node.outputs) or scan.outer_seqs(inputs):
        raise Unsupported("A loop of another kind.")
    for _ in range(int(inputs[0])):
        known = dict(zip(scan.inner_inputs, [*(x[-1] for x in states), *scan.outer_non_seqs(inputs)], strict=True))
        for state, value in zip(states, worked_through(scan.inner_outputs, known), strict=True):
            state.append(boxed(value))
    return [np.stack(state) for state in states]


def _results(node: Any, inputs: Sequence[Any]) -> list[Any]:
    op, name = node.op, type(node.op).__name__
    if name in _PASSES_FIRST:
        return [inputs[0]]
    if name == "Scan":
        return _scanned(node, inputs)
    if hasattr(op, "inner_outputs"):
        return worked_through(op.inner_outputs, dict(zip(op.inner_inputs, inputs, strict=True)))
    if name == "_Held":
        return [boxed(np.frompyfunc(partial(apply, "held"), 1, 1)(inputs[0]))]
    if name in ("Shape", "Shape_i"):
        inputs = [np.zeros(np.shape(inputs[0]))]
    if not any(map(_is_symbolic, inputs)):
        return _performed(node, inputs)
    if name in _MOVES:
        return [_moved(node, inputs)]
    if name in _INCREMENTS:
        return [_incremented(node, *inputs)]
    if "Dot" in (name, type(getattr(op, "core_op", None)).__name__):
        return [boxed(np.matmul(*map(boxed, inputs)))]
    if (rule := _SCALAR.get(type(getattr(op, "scalar_op", None)).__name__)) is None:
        raise Unsupported(f"There is no rule for {op}.")
    if name == "Elemwise":
        if type(op.scalar_op).__name__ == "Cast" and node.outputs[0].dtype.startswith("int"):
            return (
                [np.asarray(inputs[0].tolist(), dtype=node.outputs[0].dtype)] if _all_known(inputs[0]) else [inputs[0]]
            )
        with np.errstate(all="ignore"):
            return [
                boxed(np.frompyfunc(rule, len(inputs), 1)(*(x if _is_symbolic(x) else boxed(1.0 * x) for x in inputs)))
            ]
    result = inputs[0]  # a reduction
    for axis in sorted(range(result.ndim) if op.axis is None else op.axis, reverse=True):
        result = boxed(np.frompyfunc(rule, 2, 1).reduce(result, axis=axis))
    return [result]


def _all_known(values: Array) -> bool:
    return not any(isinstance(x, Symbol) for x in values.flat)


def worked_through(outputs: Sequence[Any], known: Mapping[Any, Any]) -> list[Any]:
    """The outputs, given an array for each input."""
    values = dict(known)

    def value_of(variable: Any) -> Any:
        if variable in values:
            return values[variable]
        if not isinstance(variable, Constant):
            raise Unsupported(f"It reads {variable}, which can change.")
        return variable.data

    for node in io_toposort(list(known), list(outputs)):
        values.update(zip(node.outputs, _results(node, list(map(value_of, node.inputs))), strict=True))
    return list(map(value_of, outputs))
