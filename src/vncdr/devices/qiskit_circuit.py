"""Instances as Qiskit circuits."""

from functools import lru_cache

from qiskit.circuit import (
    Barrier,
    CircuitInstruction,
    ClassicalRegister,
    QuantumCircuit,
    QuantumRegister,
)
from qiskit.circuit.library import CXGate, CZGate, ECRGate, RZGate, SXGate, XGate

from vncdr.devices.instances import Instance
from vncdr.devices.operations import operations
from vncdr.devices.pulses import Operation

REGISTER = "c"

_FIXED_GATES = {"sx": SXGate(), "x": XGate(), "cx": CXGate(), "cz": CZGate(), "ecr": ECRGate()}


def to_circuit(instance: Instance) -> QuantumCircuit:
    width = instance.run.template.num_qubits
    circuit = QuantumCircuit(
        _qubits(width), ClassicalRegister(len(instance.basis), REGISTER), name=instance.key
    )
    for operation in operations(instance):
        circuit._append(_instruction(width, operation))  # Qiskit's documented unchecked path
    for bit, (qubit, _) in enumerate(instance.basis):
        circuit.measure(qubit, bit)
    return circuit


@lru_cache(maxsize=8)
def _qubits(width: int) -> QuantumRegister:
    return QuantumRegister(width, "q")


@lru_cache(maxsize=2**14)
def _instruction(width: int, operation: Operation) -> CircuitInstruction:
    name, qubits, angle = operation
    if name == "barrier":
        gate = Barrier(len(qubits))
    else:
        gate = RZGate(angle) if name == "rz" else _FIXED_GATES[name]
    register = _qubits(width)
    return CircuitInstruction(gate, [register[qubit] for qubit in qubits])
