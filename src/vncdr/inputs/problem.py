"""A circuit's observables, on the circuit's own qubits."""

from collections.abc import Sequence
from dataclasses import replace

from qiskit.circuit import Qubit

from vncdr.circuits.pauli import Observable, support
from vncdr.errors import InputError
from vncdr.inputs import refusals
from vncdr.inputs.circuits.cautions import cautions
from vncdr.inputs.circuits.source import Source, final_layout
from vncdr.inputs.observables.numbering import Numbering
from vncdr.inputs.observables.sources import read_all_observables


def observables_of(
    source: Source, observables: Sequence[object], notes: list[str], follow_layout: bool = True
) -> tuple[list[Observable], int]:
    """On the circuit's own qubits, and how many qubits the two take together."""
    numbering = _numbering(source) if follow_layout else replace(_numbering(source), layout=None)
    read = read_all_observables(observables, numbering, notes)
    if not read:
        raise InputError(f"{source.where}: has no observables. Give at least one, such as 'Z0 Z1'.")
    notes += cautions(source, read)
    last = max(support(term for each in read for term in each.terms), default=0)
    return read, max(source.circuit.num_qubits, last + 1)


def _numbering(source: Source) -> Numbering:
    circuit = source.circuit
    if not circuit.num_qubits:
        raise InputError(f"{source.where}: has no qubits. Give a circuit with at least one.")
    refusals.require_qubits(circuit.num_qubits, source.where)
    registers = {
        register.name: [circuit.find_bit(qubit).index for qubit in register]
        for register in circuit.qregs
    }
    return Numbering(
        circuit.num_qubits, final_layout(circuit), source.is_physical, source.cirq_names, registers
    )


def widened(source: Source, width: int) -> Source:
    """With the physical qubits that only an observable names."""
    if (lacking := width - source.circuit.num_qubits) <= 0:
        return source
    circuit = source.circuit.copy()
    circuit.add_bits([Qubit() for _ in range(lacking)])
    return replace(source, circuit=circuit)
