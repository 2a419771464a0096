"""Warnings that a circuit's numbering or basis may not be what its observables assume."""

import math
from collections.abc import Iterable, Iterator

from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction

from vncdr.circuits.pauli import Observable
from vncdr.circuits.template import GATES
from vncdr.inputs.circuits.source import Source

_MOST_LISTED = 8
_IDLE = ("barrier", "delay", "id", "reset")
_KEEP_THE_BASIS = (*_IDLE, "x", "z", "s", "sdg", "rz", "p", "u1")


def cautions(source: Source, observables: Iterable[Observable]) -> Iterator[str]:
    """`observables` are on the circuit's qubits."""
    factors = {factor for each in observables for term in each.terms for factor in term}
    read = {qubit for qubit, _ in factors}
    if any(name != f"q({qubit})" for qubit, name in enumerate(source.cirq_names)):
        pairs = (f"{name} is qubit {qubit}" for qubit, name in enumerate(source.cirq_names))
        yield f"Cirq renumbered the file's qubits, so that {_listed(pairs)}"
    elif _bits_mislead(source.qubit_of_bit, read):
        pairs = (f"qubit {q} into bit {bit}" for bit, q in sorted(source.qubit_of_bit.items()))
        yield f"observables name qubits, not bits, and the file measures {_listed(pairs)}"
    elif source.is_physical and (idle := read - _busy(source.circuit)):
        yield f"observables name physical qubits, and no gate acts on {_qubits(idle)}"
    if turned := _turned(source.circuit, {qubit for qubit, letter in factors if letter != "Z"}):
        yield (
            f"the circuit changes the basis of {_qubits(turned)} before measuring, and X or Y is "
            "taken after that change (remove it, or ask for Z)"
        )


def _bits_mislead(qubit_of_bit: dict[int, int], read: set[int]) -> bool:
    """As after routing: the order differs, or an observable fits the bits and not the qubits."""
    qubits = [qubit for _, qubit in sorted(qubit_of_bit.items())]
    return qubits != sorted(qubits) or not (read - set(qubits)).isdisjoint(qubit_of_bit)


def _busy(circuit: QuantumCircuit) -> set[int]:
    used = {q for each in circuit.data if each.name not in (*_IDLE, "measure") for q in each.qubits}
    return {circuit.find_bit(qubit).index for qubit in used}


def _turned(circuit: QuantumCircuit, qubits: set[int]) -> set[int]:
    """Those whose last rotation before a measurement takes Z to the equator."""
    names = circuit.count_ops().keys()
    # In a device's gates, nearly every qubit ends on an sx.
    if "measure" not in names or names <= {*GATES, *_IDLE, "measure"}:
        return set()
    waiting = {bit: qubit for qubit, bit in enumerate(circuit.qubits) if qubit in qubits}
    measured, turned = set(), set()
    for instruction in reversed(circuit.data):
        if not waiting:
            break
        if instruction.name == "measure":
            measured.update(instruction.qubits)
        elif instruction.name not in _KEEP_THE_BASIS:
            for bit in waiting.keys() & instruction.qubits:
                qubit = waiting.pop(bit)
                if bit in measured and _is_quarter_turn(instruction):
                    turned.add(qubit)
    return turned


def _is_quarter_turn(instruction: CircuitInstruction) -> bool:
    if not instruction.is_standard_gate() or instruction.is_parameterized():
        return False
    if instruction.name in ("rx", "ry", "r", "u", "u3"):
        return abs(math.cos(instruction.params[0])) < 1e-7
    return instruction.name in ("h", "sx", "sxdg", "u2")


def _qubits(qubits: set[int]) -> str:
    return f"qubit{'s' * (len(qubits) > 1)} {_listed(map(str, sorted(qubits)))}"


def _listed(items: Iterable[str]) -> str:
    listed = list(items)
    more = len(listed) - _MOST_LISTED
    return ", ".join(listed[:_MOST_LISTED]) + (f" and {more} more" if more > 0 else "")
