"""Pauli twirling of two-qubit gates.

A twirling Pauli is run as `rz(π)` if it is Y or Z, then `x` if it is X or Y; those gates carry
their noise. Each copy of a repeated gate has Paulis of its own, unmerged, so that a noise level
scales the twirl's noise along with the gate's.
"""

from collections.abc import Sequence
from functools import cache

import numpy as np

from vncdr.noise import ptm
from vncdr.noise.folding import folding
from vncdr.noise.model import GateNoise


@cache
def closing_paulis(gate: str) -> np.ndarray:
    """For each two-qubit Pauli before `gate`, the index of the one after it that undoes it."""
    return np.abs(ptm.ideal(gate)).argmax(axis=0)


def _noisy_paulis(noise: GateNoise, qubit: int) -> list[np.ndarray]:
    x, z = noise.gate("x", (qubit,)), noise.gate("rz", (qubit,)) @ np.diag([1.0, -1, -1, 1])
    return [np.eye(4), x, x @ z, z]


def _twirled(noise: GateNoise, gate: str, qubits: tuple[int, ...]) -> np.ndarray:
    first, second = (np.array(_noisy_paulis(noise, qubit)) for qubit in qubits)
    paulis = np.einsum("iab,jcd->ijacbd", second, first).reshape(16, 16, 16)
    return (paulis[closing_paulis(gate)] @ noise.gate(gate, qubits) @ paulis).mean(axis=0)


def amplified(
    noise: GateNoise, gate: str, qubits: tuple[int, ...], levels: Sequence[float], twirl: bool
) -> np.ndarray:
    """A two-qubit gate at each noise level, averaged over folds and twirls: (levels, 16, 16)."""
    once = _twirled(noise, gate, qubits) if twirl else noise.gate(gate, qubits)
    channels = []
    for copies, chance in map(folding, levels):
        channel = np.linalg.matrix_power(once, copies)
        channels.append(channel + chance * (once @ once @ channel - channel) if chance else channel)
    return np.array(channels)
