"""Untidy noise for the stress benchmark. Each call draws its strengths anew, qubit by qubit."""

from collections.abc import Callable, Sequence
from itertools import permutations

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import RZXGate, RZZGate
from qiskit.quantum_info import PTM, Kraus
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, QuantumError
from scipy.linalg import expm

from vncdr.circuits.template import Gate
from vncdr.noise import ptm
from vncdr.noise.builtin import builtin_noise
from vncdr.noise.model import GateNoise

Rng = np.random.Generator
Fault = Callable[[Rng, Gate], np.ndarray | None]  # the channel that it adds after a gate
PULSE_ANGLES = {"sx": np.pi / 2, "x": np.pi}


def _signed(rng: Rng, least: float, most: float) -> float:
    return rng.choice([-1, 1]) * rng.uniform(least, most)


def _turn(vector: np.ndarray) -> np.ndarray:
    return ptm.from_unitary(expm(-0.5j * np.tensordot(vector, ptm.PAULIS[1:], 1)))


def _decay(chance: float) -> np.ndarray:
    channel = np.diag([1, *[np.sqrt(1 - chance)] * 2, 1 - chance])
    channel[3, 0] = chance
    return channel


def rotation(rng: Rng, gate: Gate) -> np.ndarray | None:
    """Pulses turn 1–3% too far or too short."""
    if gate[0] not in PULSE_ANGLES:
        return None
    return _turn(np.array([_signed(rng, 0.01, 0.03) * PULSE_ANGLES[gate[0]], 0, 0]))


def any_axis(rng: Rng, gate: Gate) -> np.ndarray | None:
    """The same, about a random axis."""
    if gate[0] not in PULSE_ANGLES:
        return None
    axis = rng.normal(size=3)
    return _turn(axis / np.linalg.norm(axis) * rng.uniform(0.01, 0.03) * PULSE_ANGLES[gate[0]])


def zz(rng: Rng, gate: Gate) -> np.ndarray | None:
    angle = rng.uniform(0.05, 0.15)
    return ptm.from_unitary(RZZGate(angle).to_matrix()) if gate[0] == "cx" else None


def zx(rng: Rng, gate: Gate) -> np.ndarray | None:
    angle = _signed(rng, 0.05, 0.15)
    return ptm.from_unitary(RZXGate(angle).to_matrix()) if gate[0] == "cx" else None


def damping(rng: Rng, gate: Gate) -> np.ndarray:
    """Each qubit decays with a chance of 0.3–1.5% in a `cx`, and a tenth of that in a pulse."""
    first, second = rng.uniform(0.003, 0.015, 2)
    return np.kron(_decay(first), _decay(second)) if gate[0] == "cx" else _decay(first / 10)


def local_noise(
    rng: Rng,
    width: int,
    faults: Sequence[Fault] = (),
    lopsided: bool = False,
    bad_pair: tuple[int, ...] = (),
) -> GateNoise:
    """`ourense` with these faults. Both pulses of a qubit draw the same numbers."""
    base, gates = builtin_noise("ourense"), {}
    places = [("cx",)] * (width * (width - 1)) + [tuple(PULSE_ANGLES)] * width
    singles = [(qubit,) for qubit in range(width)]
    for names, qubits in zip(places, [*permutations(range(width), 2), *singles], strict=True):
        seed = rng.integers(2**32)
        for name in names:
            channel, own = base.gate(name, qubits), np.random.default_rng(seed)
            for fault in faults:
                if (error := fault(own, (name, qubits))) is not None:
                    channel = error @ channel
            if sorted(qubits) == sorted(bad_pair):
                channel = np.diag([1] + [1 - own.uniform(0.05, 0.12)] * 15) @ channel
            gates[name, qubits] = channel
    readout = {qubit: float(np.linalg.det(_misreading(rng))) for qubit in range(width)}
    return GateNoise(gates, {**readout} if lopsided else {})


def _misreading(rng: Rng) -> np.ndarray:
    up, down = rng.uniform(0.002, 0.015), rng.uniform(0.03, 0.1)
    return np.array([[1 - up, down], [up, 1 - down]])


class AerDevice:
    """A callable device on Aer's density matrix, with lopsided readout and what no engine takes.

    `crosstalk`: a `cx` turns each neighbour of its qubits about Z, and about ZZ with that qubit.
    `correlated`: a 1 drags its neighbours' readings with it, and neighbours flip together.
    """

    def __init__(
        self,
        rng: Rng,
        width: int,
        noise: GateNoise,
        crosstalk: bool = False,
        correlated: bool = False,
    ) -> None:
        self._rng, model = rng, NoiseModel()
        self._after: dict[tuple[int, ...], QuantumCircuit] = {}
        for (name, qubits), channel in noise.gates.items():
            error = QuantumError(Kraus(PTM(channel @ ptm.ideal(name).T)))
            model.add_quantum_error(error, name, qubits)
            if name == "cx":
                self._after[qubits] = after = QuantumCircuit(width)
                for qubit in qubits if crosstalk else ():
                    for other in sorted({qubit - 1, qubit + 1} & set(range(width)) - set(qubits)):
                        after.rzz(rng.uniform(0.02, 0.06), qubit, other)
                        after.rz(rng.uniform(0.005, 0.02), other)
        self._confusion = np.eye(1)
        for _ in range(width):
            self._confusion = np.kron(_misreading(rng), self._confusion)
        states = np.arange(2**width)
        for low in range(width - 1 if correlated else 0):
            dragged = states | (states & 1 << low) << 1
            for becomes, most in ((dragged, 0.06), (states ^ 3 << low, 0.02)):
                chance = rng.uniform(most / 3, most)
                moved = np.eye(len(states))[:, becomes] @ self._confusion
                self._confusion = (1 - chance) * self._confusion + chance * moved
        self._simulator = AerSimulator(
            method="density_matrix",
            noise_model=model,
            fusion_enable=False,
            enable_truncation=False,
            max_parallel_threads=1,
        )

    def __call__(self, circuits: list[QuantumCircuit], shots: int) -> list[dict[str, int]]:
        noisy, reads = zip(*map(self._with_noise, circuits), strict=True)
        result, replies = self._simulator.run(list(noisy), shots=1).result(), []
        states = np.arange(len(self._confusion))
        for number, read in enumerate(reads):
            chances = np.maximum(self._confusion @ result.data(number)["probabilities"], 0)
            outcomes = sum((states >> qubit & 1) << bit for bit, qubit in enumerate(read))
            counts = np.bincount(outcomes, self._rng.multinomial(shots, chances / chances.sum()))
            replies.append({f"{k:0{len(read)}b}": int(n) for k, n in enumerate(counts) if n})
        return replies

    def _with_noise(self, circuit: QuantumCircuit) -> tuple[QuantumCircuit, list[int]]:
        noisy, read = QuantumCircuit(circuit.num_qubits), []
        index = {qubit: number for number, qubit in enumerate(circuit.qubits)}
        add = noisy._data.append
        for step in circuit.data:
            if step.name == "measure":
                read.append(index[step.qubits[0]])
            elif step.name != "barrier":
                add(step)
            if step.name == "cx":
                noisy._data.extend(self._after[index[step.qubits[0]], index[step.qubits[1]]]._data)
        noisy.save_probabilities()
        return noisy, read
