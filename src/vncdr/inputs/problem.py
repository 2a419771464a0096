"""A circuit and its observables, together on a device's qubits."""

import os
from collections.abc import Sequence
from pathlib import Path

from qiskit import QuantumCircuit

from vncdr.circuits.architecture import Architecture
from vncdr.circuits.pauli import Observable
from vncdr.errors import InputError
from vncdr.inputs.circuits.files import read_circuit
from vncdr.inputs.compiling.translate import Placed, place
from vncdr.inputs.observables.sources import read_all_observables


def load_problem(
    circuit: QuantumCircuit | Path,
    observables: Sequence[object],
    architecture: Architecture,
    where: str,
) -> tuple[Placed, list[Observable], int]:
    """The placed circuit, the observables on its qubits, and the user's number of qubits.

    Messages name a circuit's file if it has one, and `where` if not.
    """
    if isinstance(circuit, str | os.PathLike):
        circuit, where = read_circuit(Path(circuit)), str(circuit)
    if not isinstance(circuit, QuantumCircuit):
        raise InputError(
            f"{where}: cannot be a {type(circuit).__name__}. Give a QuantumCircuit, or the path "
            "of an OpenQASM or QPY file."
        )
    placed = place(circuit, architecture, where)
    layout = circuit.layout.final_index_layout() if circuit.layout else None
    read = read_all_observables(observables, circuit.num_qubits, layout)
    if not read:
        raise InputError(f"{where}: has no observables. Give at least one, such as 'Z0 Z1'.")
    return placed, [each.moved(placed.positions) for each in read], circuit.num_qubits
