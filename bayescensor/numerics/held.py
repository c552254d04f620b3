"""A PyTensor value through which no gradient passes. This module imports PyTensor, so import it only when needed."""

from typing import Any

import pytensor.tensor as pt
from pytensor.compile.ops import TypeCastingOp
from pytensor.graph.basic import Apply


class _Held(TypeCastingOp):
    """PyTensor's own `disconnected_grad` will not do: PyMC's rewrites remove it before they take the gradient."""

    def make_node(self, x: Any) -> Apply:
        return Apply(self, [x], [x.type()])

    def connection_pattern(self, node: Apply) -> list[list[bool]]:
        return [[False]]

    def infer_shape(self, *arguments: Any) -> Any:
        return arguments[-1]  # the input's shape, which comes last in both generations of PyTensor


def held(x: Any) -> Any:
    return _Held()(pt.as_tensor(x).astype("float64"))
