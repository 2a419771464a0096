"""The kicked Ising circuit of Kim et al., Nature 618, 500 (2023), on heavy-hex lattices."""

from functools import lru_cache

import numpy as np

from vncdr.circuits.pauli import Observable
from vncdr.circuits.template import QUARTER_TURN, Gate, Template

Bond = tuple[int, int]
_LAYERS = 3


def heavy_hex(qubits: int) -> list[Bond]:
    """The first `qubits` of the smallest lattice of IBM's shape that has as many.

    Lattices have 23, 65, 127, 209, 311, 433, … qubits. At 127 the numbering is Eagle's.
    """
    rows = 3
    while (5 * rows**2 + 2 * rows - 5) // 2 < qubits:
        rows += 2
    last, bonds, count = 2 * rows, [], 0
    above: dict[int, int] = {}  # the qubits that join this row to the one before, by column
    for row in range(rows):
        columns = range(row == rows - 1, last + (row > 0))
        number = {column: count + place for place, column in enumerate(columns)}
        count += len(number)
        bonds += [(number[column], number[column] + 1) for column in columns[:-1]]
        bonds += [(bridge, number[column]) for column, bridge in above.items()]
        joined = range(2 * (row % 2), last + 1, 4) if row < rows - 1 else ()
        above = {column: count + place for place, column in enumerate(joined)}
        count += len(above)
        bonds += [(number[column], bridge) for column, bridge in above.items()]
    return sorted(bond for bond in bonds if max(bond) < qubits)


def bond_layers(bonds: list[Bond]) -> list[list[Bond]]:
    """Three layers of disjoint bonds, by König's colouring of a bipartite graph."""
    partners: list[dict[int, int]] = [{} for _ in range(_LAYERS)]
    for first, second in bonds:
        mine, yours = (next(p for p in partners if qubit not in p) for qubit in (first, second))
        # Swapping the two layers along this path frees the second qubit in the first's layer.
        path, qubit, here, there = [], second, mine, yours
        while qubit in here:
            path.append((qubit, here[qubit], here, there))
            qubit, here, there = here[qubit], there, here
        for a, b, old, _ in path:
            del old[a], old[b]
        for a, b, _, new in path:
            new[a], new[b] = b, a
        mine[first], mine[second] = second, first
    return [sorted((a, b) for a, b in layer.items() if a < b) for layer in partners]


@lru_cache(maxsize=8)
def _circuit(qubits: int, steps: int) -> tuple[Template, np.ndarray, np.ndarray]:
    """With the angles at θ = 0, and which of them θ adds to."""
    bonds = heavy_hex(qubits)
    degrees = np.bincount(np.ravel(bonds), minlength=qubits)
    kick: list[Gate] = [
        (name, (qubit,)) for qubit in range(qubits) for name in ("rz", "sx", "rz", "sx", "rz")
    ]
    pairs: list[Gate] = [("cz", bond) for layer in bond_layers(bonds) for bond in layer]
    # rzz(−π/2) is cz and an rz(−π/2) on each qubit, which joins the kick's last rz.
    turns = np.column_stack([np.ones(qubits), np.full(qubits, 2), 1 - degrees]).ravel()
    return (
        Template.from_gates(qubits, (kick + pairs) * steps),
        np.tile(turns * QUARTER_TURN, steps),
        np.tile([0, 1, 0], qubits * steps),
    )


def kicked_ising(qubits: int, steps: int, theta: float) -> tuple[Template, np.ndarray]:
    """Each step is rx(θ) on every qubit, then rzz(−π/2) on every bond."""
    template, fixed, kicked = _circuit(qubits, steps)
    return template, fixed + theta * kicked


def magnetisation(qubits: int) -> Observable:
    return Observable("magnetisation", {((qubit, "Z"),): 1 / qubits for qubit in range(qubits)})
