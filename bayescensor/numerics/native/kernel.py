"""Machine code, loaded into this process and bound to its data."""

import ctypes
import re
import sys
from collections.abc import Sequence
from functools import cache
from typing import Any

import numpy as np

from bayescensor.numerics.native.llvm import MATH, PREFIX, SPECIAL, header_size
from bayescensor.numerics.native.symbols import Unsupported
from bayescensor.numerics.taylor import Floats

_QUICKLY_ABOVE = 25_000  # lines. Optimising more would take longer than it saves: most time then goes in exp and log
_EVALUATE = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_uint64, *[ctypes.c_void_p] * 4)


def _address_in_scipy(name: str) -> int:
    from scipy.special import cython_special

    signature = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
    pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
        ("PyCapsule_GetPointer", ctypes.pythonapi)
    )
    for key, capsule in vars(cython_special)["__pyx_capi__"].items():
        if (
            key.endswith(name)
            and re.fullmatch(rf"(__pyx_fuse_[0-9_]+)?{name}", key)
            and signature(capsule).startswith(b"double (" + b"double, " * SPECIAL[name] + b"int")
        ):
            return int(pointer(capsule, signature(capsule)))
    raise Unsupported(f"SciPy does not export {name}.")


@cache
def _llvm() -> Any:
    """The library, told where the mathematical functions are."""
    try:
        from llvmlite import binding

        binding.initialize_native_target()
        binding.initialize_native_asmprinter()
        library = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)
        addresses = {name: ctypes.cast(getattr(library, name), ctypes.c_void_p).value for name in MATH}
    except (ImportError, OSError, AttributeError, RuntimeError) as error:
        raise Unsupported(str(error)) from error
    for name, address in (addresses | {name: _address_in_scipy(name) for name in SPECIAL}).items():
        binding.add_symbol(PREFIX + name, address)
    return binding


def _machine(optimise: bool = False) -> Any:
    """For any processor of this kind, so that a cache can be shared."""
    return _llvm().Target.from_default_triple().create_target_machine(opt=2 * optimise, jit=True)


def platform() -> str:
    """All that machine code depends on, besides its formula."""
    return f"{_llvm().get_default_triple()} {_llvm().llvm_version_info}"


def compiled(text: str) -> bytes:
    module = _llvm().parse_assembly(text)
    module.triple = _llvm().get_default_triple()
    module.verify()
    return bytes(_machine(text.count("\n") < _QUICKLY_ABOVE).emit_object(module))


class Code:
    """The functions of `llvm.module_text`."""

    def __init__(self, machine_code: bytes) -> None:
        llvm = _llvm()
        try:
            self._engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), _machine())
        except (OSError, RuntimeError) as error:  # some systems forbid memory that is both written and run
            raise Unsupported(str(error)) from error
        self._engine.add_object_file(llvm.ObjectFileRef.from_data(machine_code))
        self._engine.finalize_object()
        self.evaluate, self.record = map(self._engine.get_function_address, ("evaluate", "record"))
        self.prepare = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(self._engine.get_function_address("prepare"))
        self.further = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64)(self._engine.get_function_address("further"))


class Kernel:
    """Call it with a point, for the gradient followed by the value. It keeps no state, so threads can share it."""

    def __init__(self, code: Code, numbers: Floats, loops: Sequence[Floats]) -> None:
        """`numbers` are at the positions from `header_size` on. Each loop has an array of (rows, columns)."""
        loops = [np.pad(rows, [(0, 0), (0, code.further(loop))]) for loop, rows in enumerate(loops)]
        starts = header_size(len(loops)) + len(numbers) + np.cumsum([0, *(rows.size for rows in loops[:-1])])
        header = np.column_stack([starts, list(map(len, loops))])
        self.code, self.data = code, np.concatenate([[0.0], header.ravel(), numbers, *(rows.ravel() for rows in loops)])
        self._address, self._evaluate = self.data.ctypes.data, _EVALUATE(code.evaluate)
        code.prepare(self._address)

    def __call__(self, point: Floats) -> Floats:
        both = np.concatenate([point, point, [0.0]])
        start, step = both.ctypes.data, 8 * len(point)
        self._evaluate(len(point), start, start + step, start + 2 * step, self._address)
        return both[len(point) :]

    @property
    def draws(self) -> int:
        """How many a sampler has recorded."""
        return int(self.data[0])
