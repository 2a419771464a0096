"""Replay a compiled program on four or eight circuits at a time.

Every array of numbers here holds vectors (see `lanes`), and every index counts vectors. A *quad*
is a tuple of four vectors: one leg of a tensor.
"""

from typing import Any

import numpy as np
from numba import njit
from numba.np.unsafe.ndarray import to_fixed_tuple

from vncdr.engines.contraction.lanes import LANES, fma, load, mul, splat, store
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
    OUTER,
    PASS_STEPS,
    SHARED,
    SHARED_LEGS,
)
from vncdr.engines.near_clifford.bits import ONE

Array = np.ndarray
Quad = tuple[Any, Any, Any, Any]
Gaps = tuple[int, int, int]  # along a gate's two legs, and from one slice of a tile to the next
_TILE = 66  # 64 vectors, and padding that spreads tiles over the cache's sets
_TILES_AT_ONCE = 16 // LANES  # they and their copies fill half of the first-level cache
SCRATCH = _TILE * _TILES_AT_ONCE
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


@_part
def _rows(runs: Array, run: int) -> tuple[Quad, Quad, Quad]:
    one = np.int64(1)
    return _get(runs, run, one), _get(runs, run + 4, one), _get(runs, run + 8, one)


@_part
def _runs_together(
    tensor: Array, bases: Array, gaps: Gaps, width: int, runs: Array, pair: Array, scratch: Array
) -> None:
    """Both one-qubit runs on each slice, from the tensor to `scratch`: for 32 registers."""
    gap_a, gap_b, gap_free = gaps
    four = np.int64(4)
    for tile in range(len(bases)):
        for free in range(width):
            at, to = bases[tile] + free * gap_free, _TILE * tile + free
            x, y, z = _rows(runs, 12 * pair[0])
            a = _transform(x, y, z, _get(tensor, at, gap_a))
            b = _transform(x, y, z, _get(tensor, at + gap_b, gap_a))
            c = _transform(x, y, z, _get(tensor, at + 2 * gap_b, gap_a))
            d = _transform(x, y, z, _get(tensor, at + 3 * gap_b, gap_a))
            _put(scratch, to, four, a)
            for row in range(3):
                mixed = _mix(_get(runs, 12 * pair[1] + 4 * row, np.int64(1)), a, b, c, d)
                _put(scratch, to + 16 * (row + 1), four, mixed)


@_part
def _runs_in_turn(
    tensor: Array, bases: Array, gaps: Gaps, width: int, runs: Array, pair: Array, scratch: Array
) -> None:
    """The same in two passes, so that each run's matrix stays in 16 registers."""
    gap_a, gap_b, gap_free = gaps
    x, y, z = _rows(runs, 12 * pair[0])
    for tile in range(len(bases)):
        base = bases[tile]
        for free in range(width):
            for b in range(4):
                quad = _transform(x, y, z, _get(tensor, base + free * gap_free + b * gap_b, gap_a))
                _put(scratch, _TILE * tile + free + 16 * b, np.int64(4), quad)
    x, y, z = _rows(runs, 12 * pair[1])
    for tile in range(len(bases)):
        for at in range(_TILE * tile, _TILE * tile + 16, 1 if width == 4 else 4):
            quad = _get(scratch, at, np.int64(16))
            store(scratch, at + 16, _dot(x, quad))
            store(scratch, at + 32, _dot(y, quad))
            store(scratch, at + 48, _dot(z, quad))


_apply_runs = _runs_together if LANES == 8 else _runs_in_turn


@_part
def _put_slices(tensor: Array, at: int, gap: int, quad: Quad) -> None:
    """Backwards, so that with no gap the first slice is the one that stays."""
    _put(tensor, at + 3 * gap, -gap, (quad[3], quad[2], quad[1], quad[0]))


@_part
def _apply_channel(
    tensor: Array, bases: Any, gaps: Gaps, channel: tuple[Array, Array, Array], scratch: Array
) -> None:
    """From `scratch` back to the tensor. Most rows have one entry or two, which need no loop."""
    gap_a, gap_b, gap_free = gaps
    row_starts, columns, entries = channel
    one, zero = np.int64(1), splat(0.0)
    for row in range(16):
        start, end = row_starts[row], row_starts[row + 1]
        to = (row & 3) * gap_a + (row >> 2) * gap_b
        if end - start == 1:
            factor, column = splat(entries[start]), columns[start]
            for tile in range(len(bases)):
                total = _scale(factor, _get(scratch, _TILE * tile + column, one))
                _put_slices(tensor, bases[tile] + to, gap_free, total)
        elif end - start == 2:
            factor, column = splat(entries[start]), columns[start]
            other, beside = splat(entries[start + ONE]), columns[start + ONE]
            for tile in range(len(bases)):
                total = _scale(factor, _get(scratch, _TILE * tile + column, one))
                total = _add_scaled(other, _get(scratch, _TILE * tile + beside, one), total)
                _put_slices(tensor, bases[tile] + to, gap_free, total)
        else:
            for tile in range(len(bases)):
                total = (zero, zero, zero, zero)
                for entry in range(start, end):
                    quad = _get(scratch, _TILE * tile + columns[entry], one)
                    total = _add_scaled(splat(entries[entry]), quad, total)
                _put_slices(tensor, bases[tile] + to, gap_free, total)


@_kernel
def _apply_segment(
    tensor: Array,
    bases: Array,
    gaps: Gaps,
    width: int,
    runs: Array,
    pair: Array,
    channel: tuple[Array, Array, Array],
    scratch: Array,
) -> None:
    """Two one-qubit runs, then a sparse two-qubit channel, in place on tiles of 1 or 4 slices.

    Kept apart they take about 7.5 multiply-adds an entry; fused into one matrix, 16.
    """
    gaps = (gaps[0], gaps[1], gaps[2] * (width == 4))
    for first in range(0, len(bases), _TILES_AT_ONCE):
        some = bases[first : first + _TILES_AT_ONCE]
        _apply_runs(tensor, some, gaps, width, runs, pair, scratch)
        if len(bases) == 1:  # tuples, so that the loops over tiles are unrolled
            _apply_channel(tensor, (some[0],), gaps, channel, scratch)
        else:
            _apply_channel(tensor, to_fixed_tuple(some, _TILES_AT_ONCE), gaps, channel, scratch)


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


@_part
def _tile_at_once(
    block: Array, tensor: Array, result: Array, offsets: Array, places: Gaps, gaps: Quad
) -> None:
    """Sixteen sums, for 32 registers."""
    (row, source, to), (tensor_gap, free_gap, block_gap, new_gap) = places, gaps
    zero = splat(0.0)
    a = b = c = d = (zero, zero, zero, zero)
    for index in range(np.uint64(len(offsets) // 2)):
        factors = _get(block, row + offsets[index + index], block_gap)
        quad = _get(tensor, source + offsets[index + index + ONE], tensor_gap)
        a, b = _add_scaled(factors[0], quad, a), _add_scaled(factors[1], quad, b)
        c, d = _add_scaled(factors[2], quad, c), _add_scaled(factors[3], quad, d)
    _put(result, to, free_gap, a)
    _put(result, to + new_gap, free_gap, b)
    _put(result, to + 2 * new_gap, free_gap, c)
    _put(result, to + 3 * new_gap, free_gap, d)


@_part
def _tile_in_halves(
    block: Array, tensor: Array, result: Array, offsets: Array, places: Gaps, gaps: Quad
) -> None:
    """Eight sums at a time, for 16 registers."""
    (row, source, to), (tensor_gap, free_gap, block_gap, new_gap) = places, gaps
    zero = splat(0.0)
    for half in range(2 if new_gap else 1):
        a = b = (zero, zero, zero, zero)
        for index in range(np.uint64(len(offsets) // 2)):
            at = row + 2 * half * block_gap + offsets[index + index]
            quad = _get(tensor, source + offsets[index + index + ONE], tensor_gap)
            a = _add_scaled(load(block, at), quad, a)
            b = _add_scaled(load(block, at + block_gap), quad, b)
        _put(result, to + 2 * half * new_gap, free_gap, a)
        _put(result, to + (2 * half + 1) * new_gap, free_gap, b)


_join_tile = _tile_at_once if LANES == 8 else _tile_in_halves


@_kernel
def _contract(step: Array, block: Array, tensor: Array, result: Array, offsets: Array) -> None:
    """result[new, free] = Σ block[new, shared] · tensor[shared, free], in tiles of 4 × 4.

    A missing leg has stride 0, so its copies of a tile entry coincide.
    """
    shared = 1 << 2 * step[SHARED]
    for index in range(shared):
        offsets[2 * index], offsets[2 * index + 1] = _offsets(
            step, np.int64(SHARED_LEGS), step[SHARED], index
        )
    free_legs, new_legs = max(step[FREE] - 1, 0), max(step[NEW] - 1, 0)
    gaps = (step[FREE_LEGS], step[FREE_LEGS + 1], step[NEW_LEGS], step[NEW_LEGS + 1])
    for free in range(1 << 2 * free_legs):
        source, target = _offsets(step, FREE_LEGS + 2, free_legs, free)
        for new in range(1 << 2 * new_legs):
            row, shift = _offsets(step, NEW_LEGS + 2, new_legs, new)
            places = (step[OFFSET] + row, source, target + shift)
            _join_tile(block, tensor, result, offsets[: 2 * shared], places, gaps)


@njit(cache=True, nogil=True, _nrt=False)
def replay(
    tables: tuple[Array, Array, Array, Array, Array],
    noise: tuple[Array, Array, Array, Array],
    room: tuple[Array, Array, Array, Array, Array, Array, Array],
    trig: Array,
    values: Array,
) -> None:
    """Fill `values` (levels, terms × lanes) from `trig`, each slot's cosine and sine."""
    singles, run_starts, segments, steps, readings = tables
    matrices, row_starts, columns, entries = noise
    tensor, spare, block, scratch, runs, offsets, bases = room
    _multiply_runs(singles, run_starts, matrices, trig, runs, np.int64(1))
    for level in range(len(values)):
        store(tensor, 0, splat(1.0))
        first = 0
        while first < len(steps):
            head = steps[first]
            for turn in range(head[PASS_STEPS] << 2 * head[OUTER]):
                outer, step = turn // head[PASS_STEPS], steps[first + turn % head[PASS_STEPS]]
                if step[IN_PLACE]:
                    gaps = (step[SHARED_LEGS + 1], step[SHARED_LEGS + 3], step[FREE_LEGS])
                    target, slices = tensor, 1 << 2 * step[FREE]
                else:
                    gaps = (np.int64(1), np.int64(4), np.int64(16))
                    target, slices = block, _seed_block(block, step[OPEN_INPUTS])
                tiles = 1
                bases[0] = _offsets(step, FREE_LEGS + 2 * step[FREE], step[OUTER], outer)[0]
                for leg in range(1, step[FREE] if step[IN_PLACE] else 1 + (slices > 4)):
                    gap = step[FREE_LEGS + 2 * leg] if step[IN_PLACE] else 64
                    for tile in range(3 * tiles):
                        bases[tiles + tile] = bases[tile] + gap
                    tiles *= 4
                for segment in range(step[FIRST_SEGMENT], step[LAST_SEGMENT]):
                    pair, width = segments[segment], min(slices, 4)
                    channel = (row_starts[pair[2], level], columns, entries)
                    _apply_segment(target, bases[:tiles], gaps, width, runs, pair, channel, scratch)
            if not head[IN_PLACE]:
                _contract(head, block, tensor, spare, offsets)
                tensor, spare = spare, tensor
            first += head[PASS_STEPS]
        for term in range(len(readings)):
            store(values[level], term, load(tensor, readings[term]))
