"""The `pauli` engine's accuracy and scaling: python -m benchmarks.wide [part ...]"""

import argparse
import resource
import time
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from itertools import combinations
from multiprocessing import get_context
from typing import Any

import numpy as np
import rustworkx
from qiskit import QuantumCircuit
from qiskit.quantum_info import Clifford, SparsePauliOp, Statevector
from qiskit.quantum_info import Pauli as Operator

import vncdr
from benchmarks import workloads
from vncdr.circuits.architecture import Architecture
from vncdr.circuits.families import random_template
from vncdr.circuits.kicked_ising import bond_layers, heavy_hex
from vncdr.circuits.pauli import Observable, from_label
from vncdr.engines.pauli.engine import PauliEngine
from vncdr.execution.simulate_target import simulate_target
from vncdr.inputs.compiling.translate import to_qiskit
from vncdr.noise.model import NOISELESS
from vncdr.noise.twirl import Twirl
from vncdr.report.formats import to_text
from vncdr.stages.generate_circuits import kicked_problem, user_problem

WEIGHT_10 = "Z8 Y9 Z12 X13 Z17 Z28 X29 Y30 X31 Z32"
_METHODS = ["noisy", "zne_exponential", "vncdr"]
Row = dict[str, Any]


def kicked_circuit(qubits: int, steps: int, theta: float) -> QuantumCircuit:
    """As a user would write it."""
    circuit = QuantumCircuit(qubits)
    bonds = [bond for layer in bond_layers(heavy_hex(qubits)) for bond in layer]
    for _ in range(steps):
        circuit.rx(theta, range(qubits))
        circuit.rzz(-np.pi / 2, *zip(*bonds, strict=True))
    return circuit


def _exact(qubits: int, theta: float, labels: list[str]) -> np.ndarray:
    observables = [Observable(label, {from_label(label): 1.0}) for label in labels]
    return simulate_target(kicked_problem(qubits, 5, theta, Architecture(), observables)).values


def _score(results: list[vncdr.Result], exact: np.ndarray) -> Row:
    low, high = np.transpose([result.interval for result in results])
    errors = {m: np.abs([r.estimates[m] for r in results] - exact).mean() for m in _METHODS}
    return errors | {"covered": np.mean((low <= exact) & (exact <= high))}


def _every_z(qubits: int) -> tuple[list[str], SparsePauliOp]:
    total = SparsePauliOp.from_sparse_list([("Z", [q], 1 / qubits) for q in range(qubits)], qubits)
    return [f"Z{qubit}" for qubit in range(qubits)], total


def every_z(seeds: int) -> Iterator[Row]:
    """At 5 steps and θ = 0.7, on 10⁶ shots."""
    circuit, (labels, total) = kicked_circuit(127, 5, 0.7), _every_z(127)
    exact, options = _exact(127, 0.7, labels), {"budget": 10**6, "methods": _METHODS}
    each = [vncdr.mitigate(circuit, [*labels, total], seed=n, **options) for n in range(seeds)]
    singles = [result for results in each for result in results[:-1]]
    yield {"observable": "every Z"} | _score(singles, np.tile(exact, seeds))
    yield {"observable": "their mean"} | _score([results[-1] for results in each], exact.mean())


def high_weight(seeds: int) -> Iterator[Row]:
    """Stabilisers of the circuit at θ = π/2, one of each weight, each on 3·10⁶ shots."""
    clifford, labels = Clifford(kicked_circuit(127, 5, np.pi / 2)), {}
    for qubit in range(127):
        image = Operator("I" * (126 - qubit) + "Z" + "I" * qubit).evolve(clifford, frame="s")
        letters = image.to_label().lstrip("-")[::-1]
        words = [f"{letter}{q}" for q, letter in enumerate(letters) if letter != "I"]
        labels.setdefault(len(words), " ".join(words))
    for weight, label in sorted((labels | {10: WEIGHT_10}).items()):
        if 10 <= weight <= 20:
            results, exact = [], []
            for seed, theta in enumerate(np.tile([1.27, 1.37, 1.47], seeds)):
                circuit = kicked_circuit(127, 5, theta)
                options = {"device": {"optimization_level": 1}, "budget": 3 * 10**6, "seed": seed}
                results.append(vncdr.mitigate(circuit, label, methods=_METHODS, **options))
                exact += [*_exact(127, theta, [label])]
            yield {"weight": weight} | _score(results, np.array(exact))


def _hard_circuits() -> Iterator[tuple[str, QuantumCircuit, list[str]]]:
    """Too deep to propagate whole, and narrow enough for a state vector."""
    for kick, coupling, steps in ((0.2, 0.2, 10), (0.6, 0.3, 6)):
        square = QuantumCircuit(16)
        for _ in range(steps):
            square.rx(kick, range(16))
            square.rzz(
                coupling, *zip(*rustworkx.generators.grid_graph(4, 4).edge_list(), strict=True)
            )
        yield "Ising on 4 × 4", square, ["Z5", "X6"]
    yield "Heisenberg", workloads.heisenberg(16, 8, 0.3)[0], ["Z7", "Z7 Z8"]
    for theta in (0.5, 0.9):
        yield "kicked Ising", kicked_circuit(18, 12, theta), ["Z4"]
    rng, template = np.random.default_rng(1), random_template(16, 12)
    yield "random", to_qiskit(template, rng.uniform(0, 7, template.num_angles)), ["Z8", "X3"]
    template = random_template(14, 7)
    half = to_qiskit(template, rng.uniform(0, 7, template.num_angles))
    echo = half.copy()
    echo.rz(0.3, 6)
    yield "echo", echo.compose(half.inverse()), ["Z6"]


def truncation(seeds: int) -> Iterator[Row]:
    """True errors over their estimates, at thresholds from 10⁻² to 10⁻⁵."""
    for name, circuit, labels in _hard_circuits():
        problem, ratios = user_problem(name, circuit, labels, Architecture()), []
        state = Statevector(to_qiskit(problem.template, problem.angles))
        exact = [
            state.expectation_value(
                Operator("".join(p for _, p in term[::-1])), [q for q, _ in term]
            )
            for term in problem.paulis
        ]
        for threshold in 10 ** -np.arange(2, 5.1, 0.5):
            found = PauliEngine(NOISELESS, threshold).simulate(
                problem.template, problem.angles[None], problem.paulis, [1], Twirl.NONE
            )
            ratios += [*np.abs(found.values[0, 0] - exact) / np.maximum(found.errors[0, 0], 1e-12)]
        yield {
            "circuit": name,
            "values": len(ratios),
            "median": np.median(ratios),
            "most": max(ratios),
        }


def _measured(qubits: int, terms: int) -> Row:
    labels, total = _every_z(qubits)
    graph = rustworkx.PyGraph()
    graph.extend_from_edge_list(heavy_hex(qubits))
    distances = rustworkx.distance_matrix(graph)
    pairs = sorted(combinations(range(qubits), 2), key=lambda pair: distances[pair])
    labels += [f"Z{a} Z{b}" for a, b in pairs[: terms - qubits]]
    circuit, started = kicked_circuit(qubits, 5, 0.7), time.process_time()
    results = vncdr.mitigate(circuit, [*labels, total], budget=10**6, methods=_METHODS)
    seconds, peak = (
        time.process_time() - started,
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss,
    )
    row = {"qubits": qubits, "terms": terms, "CPU s": seconds, "MB": peak // 1024}
    row |= _score(results[:-1], _exact(qubits, 0.7, labels))
    return row | {"warnings on the sum": len(results[-1].warnings)}


def scaling(seeds: int) -> Iterator[Row]:
    """One `mitigate` call in a new process: every Z, then ZZ on the nearest pairs."""
    for size in ((127, 127), (127, 1270), (1000, 1000)):
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            yield process.submit(_measured, *size).result()


def main() -> None:
    parts = {part.__name__: part for part in (every_z, high_weight, truncation, scaling)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", choices=[*parts, []], help="by default, all")
    parser.add_argument("--seeds", type=int, default=3)
    options = parser.parse_args()
    for name in options.parts or parts:
        rows = list(parts[name](options.seeds))
        print(f"{parts[name].__doc__}\n{to_text([*rows[0]], rows)}\n", flush=True)


if __name__ == "__main__":
    main()
