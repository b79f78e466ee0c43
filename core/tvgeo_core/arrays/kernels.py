"""What compiled code is written with: names for array types, numba decorators and low-level operations."""

import logging
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.core import cgutils, event
from numba.extending import intrinsic, register_jitable
from numpy.typing import NDArray

Bools = NDArray[np.bool_]
Bytes = NDArray[np.uint8]
Ints = NDArray[np.int64]
Indices = NDArray[np.int32]
Floats = NDArray[np.float64]
Singles = NDArray[np.float32]
Records = NDArray[np.void]

COMPILING = "tvgeo is compiling its numerical code for this processor; later runs will not wait for that"

_OPTIONS: dict[str, Any] = {
    "cache": True,
    "nogil": True,
    "error_model": "numpy",
    "no_cfunc_wrapper": True,
    "_nrt": False,
}
_Function = TypeVar("_Function", bound=Callable[..., object])


class _FirstCompilation(event.Listener):
    """Says once why the program is about to wait. A kernel loaded from the cache raises no event."""

    _has_spoken = False

    def on_start(self, started: Any) -> None:
        if not self._has_spoken and started.data["dispatcher"].py_func.__module__.startswith("tvgeo"):
            self._has_spoken = True
            logging.getLogger(__name__).warning(COMPILING)

    def on_end(self, ended: Any) -> None:
        pass


event.register("numba:compile", _FirstCompilation())  # type: ignore[no-untyped-call]


def lean_kernel(function: _Function) -> _Function:
    """Compile on first use, cache on disk, and release the GIL so that plain threads run it in parallel.

    It may make no arrays, so that neither it nor its parts need count references to them.
    """
    return cast(_Function, numba.njit(**_OPTIONS)(function))


def inlined(function: _Function) -> _Function:
    """Compile a part of a kernel, which only other kernels call."""
    return register_jitable(error_model="numpy", forceinline=True)(function)


def subroutine(function: _Function) -> _Function:
    """As `inlined`, for a part that is too long to copy into each place that calls it."""
    return register_jitable(error_model="numpy", forceinline=False)(function)


@inlined
def to_bits(value: float) -> int:
    """A float's bits, which from 0.0 up sort as it does. A minimum vectorises only over integers."""
    return int(np.float64(value).view(np.int64))


@inlined
def from_bits(bits: int) -> float:
    return float(np.int64(bits).view(np.float64))


def _prefetch_row(_typing: Any, table: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        array = context.make_array(table)(context, builder, arguments[0])
        offset = builder.mul(arguments[1], builder.extract_value(array.strides, 0))
        address = builder.gep(builder.bitcast(array.data, cgutils.voidptr_t), [offset])
        kind = ir.FunctionType(ir.VoidType(), [cgutils.voidptr_t, *[cgutils.int32_t] * 3])
        prefetch = builder.module.declare_intrinsic("llvm.prefetch.p0", fnty=kind)
        for_reading, into_every_level, of_data = map(cgutils.int32_t, (0, 3, 1))
        builder.call(prefetch, [address, for_reading, into_every_level, of_data])

    return numba.void(table, numba.intp), generate


prefetch_row = cast(Callable[[NDArray[Any], int | np.integer], None], intrinsic(_prefetch_row))
"""For kernels: start loading `table[row]` into the cache, without waiting for it."""
