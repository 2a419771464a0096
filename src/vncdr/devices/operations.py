"""The gates of one instance: noise amplified, twirled, and turned to the measurement basis."""

from collections.abc import Iterator
from functools import cache, lru_cache
from math import pi

import numpy as np

from vncdr.devices.instances import Instance, two_qubit_copies
from vncdr.identity import stream
from vncdr.noise.twirl import closing_paulis

# A name, its qubits, and the angle of an `rz`.
Operation = tuple[str, tuple[int, ...], float | None]

_TWO_QUBIT_PAULIS = 16
# The `rz` before the `sx` that turns a basis to Z. Half a turn more flips the bit at no cost.
_BASIS_ANGLES = {"X": (pi / 2, -pi / 2), "Y": (0.0, pi)}


def operations(instance: Instance) -> list[Operation]:
    """Everything before the measurements. Barriers keep any compiler from merging copies."""
    run = instance.run
    angles, twirls = iter(run.angles.tolist()), iter(_twirls(instance))
    sequence: list[Operation] = []
    for name, qubits in run.template:
        if len(qubits) == 1:
            sequence.append((name, qubits, float(next(angles)) if name == "rz" else None))
            continue
        for _ in range(run.level):
            sequence += _twirled_copy(name, qubits, next(twirls), instance.has_x)
    for bit, (qubit, letter) in enumerate(instance.basis):
        sequence += _basis_change(qubit, letter, instance.flips >> bit & 1, instance.has_x)
    # Idle qubits stay out of the barrier, so that simulators can leave them out too.
    used = np.union1d(run.template.qubits, [qubit for qubit, _ in instance.basis])
    sequence.append(("barrier", tuple(used[used >= 0].tolist()), None))
    return sequence


def _twirls(instance: Instance) -> list[int]:
    """The Pauli before each copy of each two-qubit gate."""
    copies = two_qubit_copies(instance.run)
    if instance.twirl is None:
        return [0] * copies
    block, row = divmod(instance.twirl, _TWO_QUBIT_PAULIS)
    return _balanced_twirls(instance.run.stream, block, copies)[row].tolist()


@lru_cache(maxsize=4)
def _balanced_twirls(seed: str, block: int, copies: int) -> np.ndarray:
    """Sixteen twirls in which every gate meets every Pauli once, in an order of its own.

    Each twirl is still uniformly random, and errors of first order cancel within the block.
    """
    paulis = np.repeat(np.arange(_TWO_QUBIT_PAULIS, dtype=np.uint8)[:, None], copies, axis=1)
    return stream(seed, "twirl", block).permuted(paulis, axis=0)


@cache
def _twirled_copy(
    gate: str, qubits: tuple[int, ...], pauli: int, has_x: bool
) -> tuple[Operation, ...]:
    return (
        *_pauli(pauli, qubits, has_x),
        (gate, qubits, None),
        ("barrier", qubits, None),
        *_pauli(int(closing_paulis(gate)[pauli]), qubits, has_x),
    )


def _pauli(index: int, qubits: tuple[int, ...], has_x: bool) -> Iterator[Operation]:
    for qubit, letter in zip(qubits, ("IXYZ"[index % 4], "IXYZ"[index // 4]), strict=True):
        if letter in "YZ":
            yield "rz", (qubit,), pi
        if letter in "XY":
            yield from _x(qubit, has_x)


def _x(qubit: int, has_x: bool) -> list[Operation]:
    return [("x", (qubit,), None)] if has_x else [("sx", (qubit,), None)] * 2


def _basis_change(qubit: int, letter: str, flip: int, has_x: bool) -> list[Operation]:
    if letter == "Z":
        return _x(qubit, has_x) if flip else []
    angle = _BASIS_ANGLES[letter][flip]
    turn: list[Operation] = [("rz", (qubit,), angle)] if angle else []
    return [*turn, ("sx", (qubit,), None)]
