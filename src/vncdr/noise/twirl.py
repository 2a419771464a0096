"""The channels that twirled gates average to.

A twirling Pauli is run as `rz(π)` for its Z part and `x` for its X part; those gates carry their
noise. Each copy of a repeated gate has Paulis of its own, unmerged, so that a noise level scales
the twirl's noise along with the gate's.
"""

from collections.abc import Sequence
from enum import IntEnum
from functools import cache

import numpy as np

from vncdr.noise import ptm
from vncdr.noise.folding import folding
from vncdr.noise.model import GateNoise


class Twirl(IntEnum):
    NONE = 0
    GATES = 1  # two-qubit gates, between Paulis that undo each other
    FRAMES = 2  # every gate, in a random Pauli frame that is undone in the counts


@cache
def closing_paulis(gate: str) -> np.ndarray:
    """For each two-qubit Pauli before `gate`, the index of the one after it that undoes it."""
    return np.abs(ptm.ideal(gate)).argmax(axis=0)


def _noisy_paulis(noise: GateNoise, qubit: int) -> list[np.ndarray]:
    x, z = noise.gate("x", (qubit,)), noise.gate("rz", (qubit,)) @ np.diag([1.0, -1, -1, 1])
    return [np.eye(4), x, x @ z, z]


def _between_paulis(noise: GateNoise, gate: str, qubits: tuple[int, ...]) -> np.ndarray:
    first, second = (np.array(_noisy_paulis(noise, qubit)) for qubit in qubits)
    paulis = np.einsum("iab,jcd->ijacbd", second, first).reshape(16, 16, 16)
    return (paulis[closing_paulis(gate)] @ noise.gate(gate, qubits) @ paulis).mean(axis=0)


def _in_frames(noise: GateNoise, gate: str, qubits: tuple[int, ...]) -> np.ndarray:
    """Only the entries of the ideal gate survive. Each change of frame is needed half the time."""
    kept = noise.gate(gate, qubits) * np.abs(ptm.ideal(gate))
    if gate == "rz":
        return kept
    changes = [(1 + noise.gate("rz", (qubit,)).diagonal()) / 2 for qubit in qubits]
    if len(qubits) == 1:
        return kept * changes[0]
    first, second = (
        change * (1 + (_in_frames(noise, "x", (qubit,)) @ ptm.ideal("x")).diagonal()) / 2
        for qubit, change in zip(qubits, changes, strict=True)
    )
    return kept * np.kron(second, first)


def averaged(noise: GateNoise, gate: str, qubits: tuple[int, ...], twirl: Twirl) -> np.ndarray:
    """One copy of a gate."""
    if twirl == Twirl.FRAMES:
        return _in_frames(noise, gate, qubits)
    if twirl and len(qubits) == 2:
        return _between_paulis(noise, gate, qubits)
    return noise.gate(gate, qubits)


def amplified(
    noise: GateNoise, gate: str, qubits: tuple[int, ...], levels: Sequence[float], twirl: Twirl
) -> np.ndarray:
    """A two-qubit gate at each noise level, averaged over folds and twirls: (levels, 16, 16)."""
    once, channels = averaged(noise, gate, qubits, twirl), []
    for copies, chance in map(folding, levels):
        channel = np.linalg.matrix_power(once, copies)
        channels.append(channel + chance * (once @ once @ channel - channel) if chance else channel)
    return np.array(channels)
