"""Replay a compiled program on eight circuits at a time.

Every array of numbers here holds vectors (see `lanes`), and every index counts vectors. A *quad*
is a tuple of four vectors: one leg of a tensor.
"""

from typing import Any

import numpy as np
from numba import njit

from vncdr.engines.contraction.lanes import fma, load, mul, splat, store
from vncdr.engines.contraction.program import (
    FIRST_SEGMENT,
    FREE,
    FREE_LEGS,
    IN_PLACE,
    LAST_SEGMENT,
    NEW,
    NEW_LEGS,
    OFFSET,
    OPEN_INPUTS,
    SHARED,
    SHARED_LEGS,
)

Array = np.ndarray
Quad = tuple[Any, Any, Any, Any]
# Without reference counting, which would otherwise run in the innermost loops.
_part = njit(_nrt=False, forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True)
_kernel = njit(_nrt=False, no_cpython_wrapper=True, no_cfunc_wrapper=True)


@_part
def _get(array: Array, at: int, gap: int) -> Quad:
    return (
        load(array, at),
        load(array, at + gap),
        load(array, at + 2 * gap),
        load(array, at + 3 * gap),
    )


@_part
def _put(array: Array, at: int, gap: int, quad: Quad) -> None:
    store(array, at, quad[0])
    store(array, at + gap, quad[1])
    store(array, at + 2 * gap, quad[2])
    store(array, at + 3 * gap, quad[3])


@_part
def _scale(factor: Any, quad: Quad) -> Quad:
    return mul(factor, quad[0]), mul(factor, quad[1]), mul(factor, quad[2]), mul(factor, quad[3])


@_part
def _add_scaled(factor: Any, quad: Quad, total: Quad) -> Quad:
    return (
        fma(factor, quad[0], total[0]),
        fma(factor, quad[1], total[1]),
        fma(factor, quad[2], total[2]),
        fma(factor, quad[3], total[3]),
    )


@_part
def _mix(row: Quad, a: Quad, b: Quad, c: Quad, d: Quad) -> Quad:
    return _add_scaled(row[3], d, _add_scaled(row[2], c, _add_scaled(row[1], b, _scale(row[0], a))))


@_part
def _dot(row: Quad, quad: Quad) -> Any:
    return fma(row[3], quad[3], fma(row[2], quad[2], fma(row[1], quad[1], mul(row[0], quad[0]))))


@_part
def _transform(x: Quad, y: Quad, z: Quad, quad: Quad) -> Quad:
    """A trace-preserving matrix, given by its X, Y and Z rows, times a quad."""
    return quad[0], _dot(x, quad), _dot(y, quad), _dot(z, quad)


@_part
def _splat_row(matrices: Array, gate: int, row: int) -> Quad:
    return (
        splat(matrices[gate, row, 0]),
        splat(matrices[gate, row, 1]),
        splat(matrices[gate, row, 2]),
        splat(matrices[gate, row, 3]),
    )


@_part
def _offsets(step: Array, start: int, legs: int, index: int) -> tuple[int, int]:
    """Where the `index`-th entry over some legs lies in each of their two arrays."""
    first = second = 0
    for leg in range(legs):
        digit = (index >> 2 * leg) & 3
        first += digit * step[start + 2 * leg]
        second += digit * step[start + 2 * leg + 1]
    return first, second


@_kernel
def _multiply_runs(
    singles: Array, run_starts: Array, matrices: Array, trig: Array, runs: Array, one: int
) -> None:
    zero, unit = splat(0.0), splat(1.0)
    for run in range(len(run_starts) - 1):
        i, x = (unit, zero, zero, zero), (zero, unit, zero, zero)
        y, z = (zero, zero, unit, zero), (zero, zero, zero, unit)
        for index in range(run_starts[run], run_starts[run + 1]):
            gate, slot = singles[index, 0], singles[index, 1]
            if slot >= 0:
                cos, sin = load(trig, 2 * slot), load(trig, 2 * slot + 1)
                x, y = (
                    _add_scaled(mul(splat(-1.0), sin), y, _scale(cos, x)),
                    _add_scaled(sin, x, _scale(cos, y)),
                )
            x, y, z = (
                _mix(_splat_row(matrices, gate, one), i, x, y, z),
                _mix(_splat_row(matrices, gate, one + 1), i, x, y, z),
                _mix(_splat_row(matrices, gate, one + 2), i, x, y, z),
            )
        _put(runs, 12 * run, one, x)
        _put(runs, 12 * run + 4, one, y)
        _put(runs, 12 * run + 8, one, z)


@_kernel
def _apply_segment(
    tensor: Array,
    base: int,
    gaps: tuple[int, int, int],
    width: int,
    runs: Array,
    first: int,
    second: int,
    row_starts: Array,
    columns: Array,
    entries: Array,
    scratch: Array,
) -> None:
    """Two one-qubit runs, then a sparse two-qubit channel, in place on `width` ≤ 4 slices.

    Kept apart they take about 7.5 multiply-adds an entry; fused into one matrix, 16.
    """
    gap_a, gap_b, gap_free = gaps
    one, four = np.int64(1), np.int64(4)
    for free in range(width):
        at = base + free * gap_free
        x, y, z = _get(runs, first, one), _get(runs, first + 4, one), _get(runs, first + 8, one)
        a = _transform(x, y, z, _get(tensor, at, gap_a))
        b = _transform(x, y, z, _get(tensor, at + gap_b, gap_a))
        c = _transform(x, y, z, _get(tensor, at + 2 * gap_b, gap_a))
        d = _transform(x, y, z, _get(tensor, at + 3 * gap_b, gap_a))
        _put(scratch, free, four, a)
        _put(scratch, free + 16, four, _mix(_get(runs, second, one), a, b, c, d))
        _put(scratch, free + 32, four, _mix(_get(runs, second + 4, one), a, b, c, d))
        _put(scratch, free + 48, four, _mix(_get(runs, second + 8, one), a, b, c, d))
    zero = splat(0.0)
    for row in range(np.uint64(16)):
        total = (zero, zero, zero, zero)
        for entry in range(row_starts[row], row_starts[row + np.uint64(1)]):
            total = _add_scaled(splat(entries[entry]), _get(scratch, columns[entry], one), total)
        to: Any = (
            base + np.int64(row & np.uint64(3)) * gap_a + np.int64(row >> np.uint64(2)) * gap_b
        )
        if width == 4:
            _put(tensor, to, gap_free, total)
        else:
            store(tensor, to, total[0])


@_kernel
def _seed_block(block: Array, open_inputs: int) -> int:
    """Write the identity on open inputs and |0⟩ on closed ones. Returns the columns written."""
    first_open, second_open = open_inputs & 1, open_inputs >> 1
    count = 1 << 2 * (first_open + second_open)
    for column in range(count):
        for row in range(16):
            a, b = row & 3, row >> 2
            on_first = a == column & 3 if first_open else a % 3 == 0
            on_second = b == column >> 2 * first_open if second_open else b % 3 == 0
            store(block, 16 * column + row, splat(1.0 if on_first and on_second else 0.0))
    return count


@_kernel
def _contract(step: Array, block: Array, tensor: Array, result: Array, offsets: Array) -> None:
    """result[new, free] = Σ block[new, shared] · tensor[shared, free], in tiles of 4 × 4.

    A missing leg has stride 0, so its four copies of a tile entry coincide.
    """
    shared = 1 << 2 * step[SHARED]
    for index in range(shared):
        offsets[2 * index], offsets[2 * index + 1] = _offsets(
            step, np.int64(SHARED_LEGS), step[SHARED], index
        )
    free_legs, new_legs = max(step[FREE] - 1, 0), max(step[NEW] - 1, 0)
    tensor_gap, free_gap = step[FREE_LEGS], step[FREE_LEGS + 1]
    block_gap, new_gap = step[NEW_LEGS], step[NEW_LEGS + 1]
    zero = splat(0.0)
    for free in range(1 << 2 * free_legs):
        source, target = _offsets(step, FREE_LEGS + 2, free_legs, free)
        for new in range(1 << 2 * new_legs):
            row, shift = _offsets(step, NEW_LEGS + 2, new_legs, new)
            a = b = c = d = (zero, zero, zero, zero)
            for index in range(np.uint64(shared)):
                at = np.uint64(2) * index
                factors = _get(block, step[OFFSET] + row + offsets[at], block_gap)
                quad = _get(tensor, source + offsets[at + np.uint64(1)], tensor_gap)
                a, b = _add_scaled(factors[0], quad, a), _add_scaled(factors[1], quad, b)
                c, d = _add_scaled(factors[2], quad, c), _add_scaled(factors[3], quad, d)
            _put(result, target + shift, free_gap, a)
            if new_gap:
                _put(result, target + shift + new_gap, free_gap, b)
                _put(result, target + shift + 2 * new_gap, free_gap, c)
                _put(result, target + shift + 3 * new_gap, free_gap, d)


@njit(cache=True, nogil=True, _nrt=False)
def replay(
    tables: tuple[Array, Array, Array, Array, Array],
    noise: tuple[Array, Array, Array, Array],
    room: tuple[Array, Array, Array, Array, Array, Array],
    trig: Array,
    values: Array,
) -> None:
    """Fill `values` (levels, terms × lanes) from `trig`, each slot's cosine and sine."""
    singles, run_starts, segments, steps, readings = tables
    matrices, row_starts, columns, entries = noise
    tensor, spare, block, scratch, runs, offsets = room
    _multiply_runs(singles, run_starts, matrices, trig, runs, np.int64(1))
    for level in range(len(values)):
        store(tensor, 0, splat(1.0))
        for number in range(len(steps)):
            step = steps[number]
            if step[IN_PLACE]:
                gaps = (step[SHARED_LEGS + 1], step[SHARED_LEGS + 3], step[FREE_LEGS])
                target, slices = tensor, 1 << 2 * step[FREE]
            else:
                gaps = (np.int64(1), np.int64(4), np.int64(16))
                target, slices = block, _seed_block(block, step[OPEN_INPUTS])
            for segment in range(step[FIRST_SEGMENT], step[LAST_SEGMENT]):
                first, second = 12 * segments[segment, 0], 12 * segments[segment, 1]
                starts = row_starts[segments[segment, 2], level]
                for tile in range(max(slices // 4, 1)):
                    base = 64 * tile
                    if step[IN_PLACE]:
                        base = _offsets(step, FREE_LEGS + 2, step[FREE] - 1, tile)[0]
                    _apply_segment(
                        target, base, gaps, min(slices, 4), runs, first, second,
                        starts, columns, entries, scratch,
                    )  # fmt: skip
            if not step[IN_PLACE]:
                _contract(step, block, tensor, spare, offsets)
                tensor, spare = spare, tensor
        for term in range(len(readings)):
            store(values[level], term, load(tensor, readings[term]))
