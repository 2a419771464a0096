"""The deep case's arithmetic rate beside this machine's dgemm."""

from collections.abc import Iterator

import numpy as np

from benchmarks.speed.cases import DEEP, LEVELS, NOISE
from benchmarks.speed.findings import Finding, Measurement
from benchmarks.speed.timing import median_seconds
from vncdr.engines.contraction import program as columns
from vncdr.engines.contraction.engine import _noise_tables
from vncdr.engines.contraction.program import Program, compile_terms
from vncdr.noise.builtin import builtin_noise

_PER_SINGLE_GATE, _PER_ROTATION = 48, 16
_RUNS_PER_SLICE = 96  # two trace-preserving 4 × 4 matrices on 16 entries
_DENSE_PER_SLICE = 256


def multiply_adds(program: Program) -> tuple[float, float]:
    """For one value: the kernels' own count, and the count with each segment a dense matrix.

    A lone multiplication counts as one. Work on padding, in lanes or in tiles, does not count.
    """
    tables = program.tables
    row_starts = _noise_tables(program, builtin_noise(NOISE), LEVELS, False)[1]
    channel_entries = (row_starts[..., -1] - row_starts[..., 0]).mean(axis=0)
    rotations = np.count_nonzero(tables.singles[:, 1] >= 0)
    runs = _PER_SINGLE_GATE * len(tables.singles) + _PER_ROTATION * rotations
    real = dense = runs / len(LEVELS)  # the levels share them
    for step in tables.steps.tolist():
        if step[columns.IN_PLACE]:
            slices, joining = 4 ** (step[columns.FREE] + step[columns.OUTER]), 0
        else:
            slices = 4 ** step[columns.OPEN_INPUTS].bit_count()
            joining = 4 ** (step[columns.SHARED] + step[columns.NEW] + step[columns.FREE])
        channels = tables.segments[step[columns.FIRST_SEGMENT] : step[columns.LAST_SEGMENT], 2]
        real += joining + slices * (_RUNS_PER_SLICE + channel_entries[channels]).sum()
        dense += joining + slices * _DENSE_PER_SLICE * len(channels)
    return real, dense


def _dgemm_rate(size: int) -> float:
    left, right, product = np.random.default_rng(0).random((3, size, size))
    return size**3 / median_seconds(lambda: np.matmul(left, right, out=product), 5)


def measure(quick: bool) -> Iterator[Finding]:
    peak, size = max((_dgemm_rate(n), n) for n in ([500] if quick else [500, 1000, 2000]))
    yield Measurement("dgemm rate", peak / 1e9, "G multiply-adds/s", f"NumPy, n = {size}")
    # Near-Clifford circuits take a shorter way, which this count does not follow.
    angles = np.random.default_rng(0).uniform(0, 2 * np.pi, (104, DEEP.template.num_angles))
    seconds = median_seconds(lambda: DEEP.values(angles), 3 if quick else 15)
    (program,) = compile_terms(DEEP.template, (DEEP.term,))
    for kind, count in zip(("real", "dense-equivalent"), multiply_adds(program), strict=True):
        rate = count * len(angles) * len(LEVELS) / seconds
        note = f"{rate / 1e9:.1f} G multiply-adds/s; {count:.3g} for one value"
        yield Measurement(
            f"Arithmetic rate at {DEEP}, {kind}", 100 * rate / peak, "% of dgemm", note
        )
