"""One training set for many terms: each Clifford circuit follows a Pauli path of every term.

A path fixes only the `rz` gates that it anticommutes with. So the terms take turns, in random
order, each drawing a path through the gates as the earlier ones left them. Paths are only drawn,
never summed: the target's value stays unknown.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from vncdr.circuits.cone import Cone
from vncdr.circuits.pauli import Pauli
from vncdr.circuits.template import nearest_quarter_turns
from vncdr.engines.near_clifford.simulator import Branchings, compact
from vncdr.training.kernels import FREE, pack_paths, trace_paths
from vncdr.training.paths import is_mostly_t, turns_following

_WALKERS, _WALKERS_ON_RETRY = 32, 512


class Law(NamedTuple):
    """A way to draw paths, and how much its paths say of the target."""

    power: float  # a branch's chance goes as this power of its amplitude
    reach: float  # 0 gives every branching the same total weight, which favours short paths
    share: float  # in the damping that is expected of the target


# Squared amplitudes say where the value mostly lies. Plain ones also find the many faint paths
# that add up in structured circuits. The shares minimise the error on Trotter, QAOA, chemistry
# and random circuits together, and the optimum is broad.
_CYCLE = (Law(2, 0, 0.7), Law(1, 0, 0.3))
# In Clifford+T circuits such as arithmetic, short paths cancel and long ones add up.
_CYCLE_WITH_T_GATES = (Law(1, 0, 0.35), Law(1, 1, 0.35), Law(1, 0.6, 0.3))


class Paths(NamedTuple):
    """One term's path in each circuit."""

    gates: np.ndarray  # the two-qubit gates that act on it
    pulses: np.ndarray  # the `sx` and `x` gates that do
    first: np.ndarray  # the first circuit with the same path
    arrives: np.ndarray  # it reaches |0…0⟩, so the circuit's value is ±1 and not 0


def laws_for(angles: np.ndarray, circuits: int) -> list[Law]:
    """Interleaved, so that any first few circuits are a fair sample."""
    cycle = _CYCLE_WITH_T_GATES if is_mostly_t(angles) else _CYCLE
    return [cycle[row % len(cycle)] for row in range(circuits)]


def shares_of(laws: Sequence[Law]) -> np.ndarray:
    """Each circuit's part of its law's share."""
    counts = {law: laws.count(law) for law in set(laws)}
    return np.array([law.share / counts[law] for law in laws])


def packed_circuits(
    terms: Sequence[Branchings], angles: np.ndarray, laws: Sequence[Law], rng: np.random.Generator
) -> np.ndarray:
    """Quarter turns, with a row for each law. The terms' slots must index `angles`."""
    branches = np.full((len(laws), len(angles)), FREE, dtype=np.int8)
    if terms:
        words = max(term.xs.shape[1] for term in terms)
        starts = np.cumsum([0, *(len(term.slots) for term in terms)])
        axes = np.zeros((starts[-1], 2, words), dtype=np.uint64)
        for start, term in zip(starts, terms, strict=False):
            count, width = term.xs.shape
            axes[start : start + count, :, :width] = np.stack([term.xs, term.zs], axis=1)
        strings = (
            axes.reshape(len(axes), -1),
            np.concatenate([term.pivots for term in terms]),
            np.concatenate([term.slots for term in terms]),
        )
        size = 2 * words + int(np.diff(starts).max()) // 64 + 1
        state, spare = np.empty((2, _WALKERS_ON_RETRY, size), dtype=np.uint64)
        room = (state, spare, np.empty(_WALKERS_ON_RETRY))
        tables = {law: _table(law, angles) for law in set(laws)}
        seed = rng.integers(2**64, size=1, dtype=np.uint64)
        for row, law in zip(branches, laws, strict=True):
            order = rng.permutation(len(terms))
            pack_paths(strings, starts, order, tables[law], row, room, _WALKERS, seed)
    following = turns_following(angles, branches == 1)
    return np.where(branches == FREE, nearest_quarter_turns(angles), following).astype(np.int8)


def _table(law: Law, angles: np.ndarray) -> np.ndarray:
    sines, cosines = np.abs(np.sin(angles)) ** law.power, np.abs(np.cos(angles)) ** law.power
    return np.array([sines / (sines + cosines), (sines + cosines) ** law.reach])


def paths_of(cone: Cone, term: Pauli, turns: np.ndarray) -> Paths:
    """The columns of `turns` follow the cone's slots."""
    qubits, letters = compact(cone, term)
    found, (x, z) = np.empty((len(turns), 4), np.int64), np.empty((2, len(letters)), np.int8)
    trace_paths(cone.template.gates, qubits, np.ascontiguousarray(turns), letters, x, z, found)
    _, first, same = np.unique(found[:, 2], return_index=True, return_inverse=True)
    return Paths(found[:, 0], found[:, 1], first[same], found[:, 3] == 1)
