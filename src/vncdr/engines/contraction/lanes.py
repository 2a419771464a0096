"""A SIMD vector for Numba: one number from each of several circuits.

Numba's auto-vectoriser gives up on kernels that read sixteen strided streams. LLVM splits this
explicit type into whatever registers the processor has.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core import cgutils, codegen
from numba.extending import intrinsic, models, register_model

_FEATURES = codegen.get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
# One register's worth: with more, a kernel's sums no longer fit in the registers.
LANES = 8 if "+avx512f" in _FEATURES else 4
VECTOR_BYTES = 8 * LANES
CACHED_RANK = 6 if LANES == 8 else 7  # the largest tensor within 512 kB, for a second-level cache
_VECTOR = ir.VectorType(ir.DoubleType(), LANES)


class _VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__(name="Lanes")


_vector = _VectorType()


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _VECTOR)


def vectors(*counts: int) -> Iterator[np.ndarray]:
    """For each count, room for that many vectors, none of which straddles a cache line."""
    room = np.empty((sum(counts) + 1) * LANES)
    start = -room.ctypes.data % VECTOR_BYTES // 8
    for count in counts:
        yield room[start : (start := start + count * LANES)]


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
    return builder.gep(builder.bitcast(data, _VECTOR.as_pointer()), [arguments[1]])


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=8)

    return _vector(array, types.intp), emit


@intrinsic
def store(_: Any, array: Any, index: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=8)

    return types.void(array, types.intp, _vector), emit


@intrinsic
def splat(_: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        blank = ir.Constant(_VECTOR, ir.Undefined)
        first = builder.insert_element(blank, arguments[0], ir.Constant(ir.IntType(32), 0))
        zeros = ir.Constant(ir.VectorType(ir.IntType(32), LANES), None)
        return builder.shuffle_vector(first, blank, zeros)

    return _vector(types.float64), emit


@intrinsic
def mul(_: Any, left: Any, right: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fmul(*arguments)

    return _vector(_vector, _vector), emit


@intrinsic
def fma(_: Any, left: Any, right: Any, addend: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        function = cgutils.get_or_insert_function(
            builder.module, ir.FunctionType(_VECTOR, [_VECTOR] * 3), f"llvm.fmuladd.v{LANES}f64"
        )
        return builder.call(function, arguments)

    return _vector(_vector, _vector, _vector), emit


@intrinsic
def transpose(_: Any, array: Any, index: Any, shifts: Any) -> Any:
    """Exchange lane and vector among the `LANES` vectors at `index` plus each of `shifts`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        first = _address(context, builder, signature, arguments)
        places = [builder.gep(first, [by]) for by in cgutils.unpack_tuple(builder, arguments[2])]
        rows = [builder.load(place, align=8) for place in places]
        for bit in (1 << power for power in range(LANES.bit_length() - 1)):
            rows = [
                builder.shuffle_vector(rows[row & ~bit], rows[row | bit], _exchange(row, bit))
                for row in range(LANES)
            ]
        for row, place in zip(rows, places, strict=True):
            builder.store(row, place, align=8)

    return types.void(array, types.intp, shifts), emit


def _exchange(row: int, bit: int) -> Any:
    """The shuffle that swaps one bit of the row's number with that bit of the lane's."""
    picks = [(lane & ~bit | row & bit) + (LANES if lane & bit else 0) for lane in range(LANES)]
    return ir.Constant(ir.VectorType(ir.IntType(32), LANES), picks)
