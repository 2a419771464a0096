"""The paper's two circuit families: random hardware-efficient circuits, and Ising QAOA."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np

from vncdr.circuits.pauli import Observable, Pauli, to_label
from vncdr.circuits.template import QUARTER_TURN, Gate, Template

_DIFFERENCE_STEP = 1e-5


def _unitary(qubit: int) -> list[Gate]:
    return [(name, (qubit,)) for name in ("rz", "sx", "rz", "sx", "rz")]


@lru_cache(maxsize=32)
def random_template(qubits: int, layers: int) -> Template:
    gates = [gate for qubit in range(qubits) for gate in _unitary(qubit)]
    for layer in range(layers):
        for low in range(layer % 2, qubits - 1, 2):
            gates += [("cx", (low, low + 1)), *_unitary(low), *_unitary(low + 1)]
    return Template.from_gates(qubits, gates)


def random_observables(qubits: int) -> list[Observable]:
    middle = qubits // 2 - 1
    terms: list[Pauli] = [((0, "X"),), ((middle, "X"),)]
    terms += [((low, "Z"), (low + 1, "Z")) for low in (0, middle)]
    return [Observable(to_label(term), {term: 1.0}) for term in dict.fromkeys(terms)]


def ising_hamiltonian(qubits: int, field: float) -> Observable:
    terms: dict[Pauli, float] = {((qubit, "X"),): -field for qubit in range(qubits) if field}
    terms |= {((low, "Z"), (low + 1, "Z")): -1.0 for low in range(qubits - 1)}
    return Observable("energy", terms)


def ising_qaoa(qubits: int, parameters: np.ndarray) -> tuple[Template, np.ndarray]:
    """The circuit for each row of `parameters`: γ then β for each layer in turn."""
    template, offsets, columns = _ising_shape(qubits, parameters.shape[1] // 2)
    doubled = np.column_stack([2 * parameters, np.zeros(len(parameters))])
    return template, np.ascontiguousarray(doubled[:, columns] + offsets)


@lru_cache(maxsize=32)
def _ising_shape(qubits: int, layers: int) -> tuple[Template, np.ndarray, np.ndarray]:
    """Each angle is an offset plus twice the parameter in some column, or in none (−1)."""
    gates: list[Gate] = []
    offsets, columns = [], []

    def rz(qubit: int, offset: float, column: int = -1) -> None:
        gates.append(("rz", (qubit,)))
        offsets.append(offset)
        columns.append(column)

    def sx(qubit: int) -> None:
        gates.append(("sx", (qubit,)))

    for qubit in range(qubits):
        rz(qubit, QUARTER_TURN)
        sx(qubit)
        rz(qubit, QUARTER_TURN)
    for layer in range(layers):
        for low in (*range(0, qubits - 1, 2), *range(1, qubits - 1, 2)):
            gates.append(("cx", (low, low + 1)))
            rz(low + 1, 0, 2 * layer)
            gates.append(("cx", (low, low + 1)))
        for qubit in range(qubits):
            rz(qubit, QUARTER_TURN)
            sx(qubit)
            rz(qubit, np.pi, 2 * layer + 1)
            sx(qubit)
            rz(qubit, QUARTER_TURN)
    return Template.from_gates(qubits, gates), np.array(offsets), np.array(columns)


def minimize_energy(energies: Callable[[np.ndarray], np.ndarray], start: np.ndarray) -> np.ndarray:
    """BFGS. A gradient's central differences go to `energies` as one batch of parameter rows."""
    from scipy.optimize import minimize

    shifts = _DIFFERENCE_STEP * np.eye(len(start))

    def value_and_gradient(point: np.ndarray) -> tuple[float, np.ndarray]:
        above, below = np.split(energies(np.vstack([point + shifts, point - shifts])), 2)
        return (above + below).mean() / 2, (above - below) / (2 * _DIFFERENCE_STEP)

    return minimize(value_and_gradient, start, jac=True, method="BFGS", options={"gtol": 1e-4}).x
