"""The exact stage's simulator."""

from typing import NamedTuple

import numpy as np

from vncdr.circuits.cone import Cone
from vncdr.circuits.pauli import LETTERS, Pauli, to_label
from vncdr.circuits.template import is_non_clifford, nearest_quarter_turns
from vncdr.engines.near_clifford.kernels import reduced_strings, sum_paths
from vncdr.errors import InputError
from vncdr.limits import MAX_PAULI_STRINGS


class Branchings(NamedTuple):
    """The term, then the axis of each non-Clifford gate, as `reduced_strings` gives them."""

    xs: np.ndarray
    zs: np.ndarray
    pivots: np.ndarray
    slots: np.ndarray


def compact(cone: Cone, term: Pauli) -> tuple[np.ndarray, np.ndarray]:
    """The cone's qubit pairs and the term's letters, with the cone's qubits numbered from 0."""
    letters = np.zeros(len(cone.qubits), dtype=np.int8)
    for qubit, letter in term:
        letters[cone.qubits.index(qubit)] = LETTERS.index(letter)
    return np.searchsorted(cone.qubits, cone.template.qubits), letters


def branchings(cone: Cone, term: Pauli, angles: np.ndarray) -> Branchings | None:
    """Where the term's Pauli paths may branch. None if, at any angles, none can reach |0…0⟩."""
    qubits, letters = compact(cone, term)
    turns = np.where(is_non_clifford(angles), -1, nearest_quarter_turns(angles)).astype(np.int8)
    xs, zs, _, pivots, slots = reduced_strings(cone.template.gates, qubits, turns, letters)
    return None if pivots[0] >= 0 else Branchings(xs, zs, pivots, slots)


def exact_values(cone: Cone, term: Pauli, angles: np.ndarray, turns: np.ndarray) -> np.ndarray:
    """The term's noiseless value for each row of `turns`.

    `angles` and the columns of `turns` follow the cone's slots. A turn of 0 to 3 sets that many
    quarter turns, and -1 keeps the angle.
    """
    qubits, letters = compact(cone, term)
    trig = np.column_stack([np.cos(angles), np.sin(angles)])
    turns = np.ascontiguousarray(turns)
    values = np.full(len(turns), np.nan)
    for strings in (2**12, MAX_PAULI_STRINGS):
        x, z = np.empty((2, 3 * strings), dtype=np.uint64)
        room = (x, z, np.empty(3 * strings), np.empty(4 * strings, dtype=np.int32))
        first = int(np.isnan(values).argmax())
        sum_paths(cone.template.gates, qubits, turns[first:], letters, trig, room, values[first:])
        if not np.isnan(values).any():
            return values
    raise InputError(
        f"The exact value of {to_label(term)[:60]} with {(turns < 0).sum(axis=1).max()} "
        f"non-Clifford gates in its cone is over the limit of {MAX_PAULI_STRINGS:,} Pauli strings. "
        "Try a smaller `training.non_clifford`; up to 22 always fits."
    )
