"""The `contraction` engine."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from math import prod

import numpy as np

from vncdr.circuits.pauli import Pauli
from vncdr.circuits.template import Template
from vncdr.engines.contraction.program import Program, compile_terms, require_room, stride
from vncdr.engines.interface import Simulation
from vncdr.noise import ptm
from vncdr.noise.model import GateNoise
from vncdr.noise.twirl import Twirl, amplified, averaged

_ROUNDING_DUST = 1e-15


class ContractionEngine:
    name = "contraction"

    def __init__(self, noise: GateNoise, threads: int = 1) -> None:
        self.noise, self.threads = noise, threads

    def check(self, template: Template, terms: Sequence[Pauli]) -> None:
        # The first term alone may be hopeless, and there may be thousands to compile.
        for some in (terms[:1], terms):
            for program in compile_terms(template, tuple(some)):
                require_room(program)

    def simulate(
        self,
        template: Template,
        angles: np.ndarray,
        terms: Sequence[Pauli],
        levels: Sequence[float],
        twirl: Twirl,
    ) -> Simulation:
        self.check(template, terms)
        parts = [
            self._values(program, angles[:, program.cone.slots], tuple(levels), twirl)
            for program in compile_terms(template, tuple(terms))
        ]
        readout = [prod(self.noise.readout_factor(qubit) for qubit, _ in term) for term in terms]
        return Simulation(np.concatenate(parts, axis=2) * readout)

    def _values(
        self, program: Program, angles: np.ndarray, levels: tuple[float, ...], twirl: Twirl
    ) -> np.ndarray:
        # Imported late: planning a sweep checks sizes, and need not wait for Numba.
        from vncdr.engines.contraction.kernels import replay
        from vncdr.engines.contraction.lanes import LANES, vectors

        t = program.tables
        tables = (t.singles, t.run_starts, t.segments, t.steps, t.readings)
        noise = _noise_tables(program, self.noise, levels, twirl)
        batches = -(-len(angles) // LANES)
        values = np.empty((batches, len(levels), len(program.terms) * LANES))

        def work(share: range) -> None:
            sizes = (*[stride(program.order.rank)] * 2, 256, 64, 12 * len(t.run_starts))
            tensor, spare, block, scratch, runs = map(vectors, sizes)
            scratch[:] = 0
            room = (tensor, spare, block, scratch, runs, np.empty(512, dtype=np.int64))
            trig = np.zeros((angles.shape[1], 2, LANES))
            for batch in share:
                rows = angles[batch * LANES : (batch + 1) * LANES]
                trig[:, 0, : len(rows)], trig[:, 1, : len(rows)] = np.cos(rows.T), np.sin(rows.T)
                replay(tables, noise, room, trig.ravel(), values[batch])

        threads = min(self.threads, batches)
        if threads > 1:
            with ThreadPoolExecutor(threads) as pool:
                list(pool.map(work, [range(first, batches, threads) for first in range(threads)]))
        else:
            work(range(batches))
        by_lane = values.reshape(batches, len(levels), -1, LANES).transpose(0, 3, 1, 2)
        return by_lane.reshape(batches * LANES, len(levels), -1)[: len(angles)]


@lru_cache(maxsize=4096)
def _noise_tables(
    program: Program, noise: GateNoise, levels: tuple[float, ...], twirl: Twirl
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """The one-qubit matrices, and each two-qubit channel at each level as sparse rows."""
    singles = np.array(
        [averaged(noise, *gate, twirl) for gate in program.tables.single_gates], float
    )
    channels = np.empty((len(program.tables.double_gates), len(levels), 16, 16))
    for channel, (gate, swapped) in zip(channels, program.tables.double_gates, strict=True):
        channel[:] = np.eye(16) if gate is None else amplified(noise, *gate, levels, twirl)
        if swapped:
            channel[:] = [ptm.swap_qubits(matrix) for matrix in channel]
    present = np.abs(channels) > _ROUNDING_DUST
    counts = present.sum(axis=3)
    ends = counts.cumsum().reshape(counts.shape)
    row_starts = np.concatenate([ends[..., :1] - counts[..., :1], ends], axis=2).astype(np.uint64)
    return singles.reshape(-1, 4, 4), row_starts, 4 * np.nonzero(present)[3], channels[present]
