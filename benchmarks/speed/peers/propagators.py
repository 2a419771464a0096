"""Time truncated propagation by pauli-prop or monoprop, at the cheapest setting that is accurate.

A circuit's gates are `rx` and `rzz`, which take the next angle, and `quarter`, an rzz(−π/2).
"""

from collections.abc import Callable
from functools import partial
from itertools import product

import monoprop
import numpy as np
from pauli_prop.propagation import (
    NoisyRotationGates,
    circuit_to_rotation_gates,
    evolve_through_cliffords,
    propagate_through_rotation_gates,
)
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp, pauli_basis
from qiskit_aer.noise import PauliLindbladError

from benchmarks.speed.peers.channel import Message, serve
from benchmarks.speed.thresholds import cheapest
from benchmarks.speed.timing import timed

_DUST = 1e-13  # drops the cos(π/2) branches of Clifford rotations
_MOST_TERMS = 4**10
_MARK = 1.0  # the angle of a rotation whose real angle comes later
Values = Callable[[float], list[float]]  # of the threshold


def _rotations(circuit: Message, rate: float, commuted: bool) -> object:
    """If `commuted`, the quarter turns move to the start, where they leave |0…0⟩ as it is."""
    built = QuantumCircuit(circuit["width"])
    for name, wires in circuit["gates"]:
        if name != "quarter":
            getattr(built, name)(_MARK, *wires)
        elif commuted:
            built.cz(*wires)
            built.sdg(wires)
        else:
            built.rzz(-np.pi / 2, *wires)
        if rate and len(wires) == 2:
            built.append(PauliLindbladError(pauli_basis(2)[1:], [rate] * 15), wires)
    return circuit_to_rotation_gates(evolve_through_cliffords(built)[1] if commuted else built)


def _angles(marked: list[float], row: list[float]) -> np.ndarray:
    thetas = np.array(marked)
    thetas[np.isclose(np.abs(thetas), _MARK)] *= row
    return thetas


def _bound(marked: NoisyRotationGates, row: list[float], level: int) -> NoisyRotationGates:
    """Without the rotations by 0."""
    thetas, turns = _angles(marked.thetas, row), np.flatnonzero(np.logical_not(marked.gate_types))
    kept = np.ones(len(marked.gate_types), bool)
    kept[turns] = thetas != 0
    return NoisyRotationGates(
        np.array(marked.gates)[thetas != 0],
        [wires for wires, keep in zip(marked.qargs, kept, strict=True) if keep],
        thetas[thetas != 0].tolist(),
        marked.generators,
        [[level * rate for rate in rates] for rates in marked.rates],
        np.array(marked.gate_types)[kept].tolist(),
    )


def _letters(circuit: Message) -> tuple[str, tuple[int, ...]]:
    wires, letters = zip(*circuit["term"], strict=True)
    return "".join(letters), wires


def _by_pauli_prop(
    observable: SparsePauliOp, circuits: list[NoisyRotationGates], most: int, threshold: float
) -> list[float]:
    evolved = (
        propagate_through_rotation_gates(observable, gates, most, threshold, "h")[0]
        for gates in circuits
    )
    return [float(each.coeffs[~each.paulis.x.any(axis=1)].sum().real) for each in evolved]


def noisy(
    circuit: Message, angles: list, rate: float, levels: list, expected: list, tolerance: float
) -> Message:
    """The first row of `angles` is the target, and the others are Clifford."""
    observable = SparsePauliOp.from_sparse_list([(*_letters(circuit), 1)], circuit["width"])
    targets, trainings = [], []
    for commuted in (True, False):
        marked = _rotations(circuit, rate, commuted)
        bound = [_bound(marked, row, level) for row, level in product(angles, levels)]
        clifford = partial(_by_pauli_prop, observable, bound[len(levels) :], 4, _DUST)
        trainings.append(timed(clifford))
        values, most = partial(_by_pauli_prop, observable, bound[: len(levels)]), _MOST_TERMS
        found = cheapest(partial(values, most), expected, tolerance, targets)
        # It allocates room for max_terms, so it gets the least that is enough.
        while found:
            targets.append(found | {"setting": f"max_terms = {most}, commuted = {commuted}"})
            most //= 4
            seconds, own = timed(partial(values, most, found["threshold"]))
            error = np.abs(np.subtract(own, expected)).max()
            found = found | {"seconds": seconds, "error": error} if error <= tolerance else None
    best = min(targets, key=lambda found: found["seconds"])
    return best | dict(zip(("training_seconds", "training"), min(trainings), strict=True))


def noiseless(circuit: Message, angles: list, expected: float, tolerance: float) -> Message:
    width, found = circuit["width"], []
    observable = monoprop.PauliOperator({monoprop.Pauli(*_letters(circuit)): 1.0}, width)

    def values(gates: monoprop.Circuit, cutoff: int, threshold: float) -> list[float]:
        propagator = monoprop.PauliPropagator(observable, [], cutoff=cutoff, lower_atol=threshold)
        propagator.propagate(gates)
        return [propagator.expectation_value()]

    for commuted in (True, False)[: 1 + any(name == "quarter" for name, _ in circuit["gates"])]:
        marked, gates = _rotations(circuit, 0, commuted), []
        for bits, wires in zip(marked.gates, marked.qargs, strict=True):
            letters = "".join("IXZY"[bits[q] + 2 * bits[width + q]] for q in wires)
            generator = monoprop.PauliOperator({monoprop.Pauli(letters, wires): -0.5}, width)
            gates.append(monoprop.ExpGate(generator))
        thetas = _angles(marked.thetas, angles).tolist()
        bound = monoprop.Circuit(gates=gates, system_size=width, parameters=thetas)
        weight = len(circuit["term"])
        for cutoff in (width, *range(weight + 12, weight + 3, -4)):
            if best := cheapest(
                partial(values, bound, min(cutoff, width)), [expected], tolerance, found
            ):
                found.append(best | {"setting": f"cutoff = {cutoff}, commuted = {commuted}"})
    return min(found, key=lambda each: each["seconds"])


def main(task: str, **request: object) -> Message:
    return {"noisy": noisy, "noiseless": noiseless}[task](**request)


if __name__ == "__main__":
    serve(main)
