"""Time pauli-prop's exact values, by each of the routes that its interface offers."""

from collections.abc import Callable
from functools import partial

import numpy as np
from pauli_prop.propagation import (
    RotationGates,
    circuit_to_rotation_gates,
    evolve_through_cliffords,
    propagate_through_circuit,
    propagate_through_rotation_gates,
)
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp

from benchmarks.speed.peers.channel import Message, serve
from benchmarks.speed.timing import median_seconds

_QUARTER = np.pi / 2
_DUST = 1e-13  # drops the cos(π/2) branches of Clifford rotations
Values = Callable[[int], list[float]]  # of max_terms


def _observable(cone: Message) -> SparsePauliOp:
    wires, letters = zip(*cone["term"], strict=True)
    return SparsePauliOp.from_sparse_list([("".join(letters), wires, 1)], cone["width"])


def _on_zero_state(operator: SparsePauliOp) -> float:
    return float(operator.coeffs[~operator.paulis.x.any(axis=1)].sum().real)


def _with_named_cliffords(cone: Message, angles: np.ndarray) -> QuantumCircuit:
    circuit, turns = QuantumCircuit(cone["width"]), iter(angles)
    for name, wires in cone["gates"]:
        if name != "rz":
            getattr(circuit, name)(*wires)
        elif (angle := next(turns)) % _QUARTER:
            circuit.rz(angle, *wires)
        elif angle:
            getattr(circuit, ("s", "z", "sdg")[round(angle / _QUARTER) - 1])(*wires)
    return circuit


def clifford_helper(cone: Message, angles: np.ndarray) -> Values:
    circuits, observable = [_with_named_cliffords(cone, row) for row in angles], _observable(cone)

    def value(circuit: QuantumCircuit, max_terms: int) -> float:
        clifford, rotations = evolve_through_cliffords(circuit)
        evolved, _ = propagate_through_circuit(observable, rotations, max_terms, _DUST, "h")
        paulis = evolved.paulis.evolve(clifford, frame="h")
        return _on_zero_state(SparsePauliOp(paulis, evolved.coeffs))

    return lambda max_terms: [value(circuit, max_terms) for circuit in circuits]


def shared_rotations(cone: Message, angles: np.ndarray) -> Values:
    circuit, slots = QuantumCircuit(cone["width"]), []
    for name, wires in cone["gates"]:
        if name == "rz":
            slots.append(len(circuit))
            circuit.rz(1.0, *wires)
        elif name == "sx":
            circuit.rx(_QUARTER, *wires)
        else:
            control, target = wires
            circuit.ry(-_QUARTER, target)
            circuit.rzz(-_QUARTER, control, target)
            circuit.rz(_QUARTER, wires)
            circuit.ry(_QUARTER, target)
    # Converted once and outside the timing, since our template is also built beforehand.
    shared, observable = circuit_to_rotation_gates(circuit), _observable(cone)
    gates, thetas = np.array(shared.gates), np.array(shared.thetas)

    def value(row: np.ndarray, max_terms: int) -> float:
        thetas[slots] = row
        kept = np.flatnonzero(thetas)
        own = RotationGates(gates[kept], [shared.qargs[i] for i in kept], thetas[kept].tolist())
        evolved, _ = propagate_through_rotation_gates(observable, own, max_terms, _DUST, "h")
        return _on_zero_state(evolved)

    return lambda max_terms: [value(row, max_terms) for row in angles]


_ROUTES = {route.__name__: route for route in (clifford_helper, shared_rotations)}


def main(
    cone: Message, angles: list, route: str, expected: list, tolerance: float, repeats: int
) -> Message:
    values_at = _ROUTES[route](cone, np.array(angles))
    # It allocates room for max_terms, so it gets the least that leaves its values right.
    for max_terms in (4**power for power in range(4, 11)):
        values = values_at(max_terms)
        if np.allclose(values, expected, rtol=0, atol=tolerance):
            break
    seconds = median_seconds(partial(values_at, max_terms), repeats)
    return {"seconds": seconds, "values": values, "max_terms": max_terms}


if __name__ == "__main__":
    serve(main)
