"""CPU time of `vncdr.mitigate`, each case in new processes."""

import json
import pickle
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp, Statevector

from benchmarks.speed.cases import DEEP, SMALL
from benchmarks.speed.findings import Gain, agreement
from benchmarks.speed.mitigation import options_of, qiskit_circuit
from benchmarks.speed.release.trees import TURNS, Tree, pairs, scratch
from benchmarks.workloads import molecule
from vncdr.circuits.pauli import to_label


def measure(quick: bool) -> Iterator[Gain]:
    small = QuantumCircuit(3)
    small.ry(0.4, small.qubits)
    small.cx([0, 1], [1, 2])
    small.rx(0.3, small.qubits)
    ansatz, (energy,) = molecule(0, 2 if quick else 3)
    backend = "FakeManilaV2" if quick else "FakeTorino"
    for pair in pairs():
        for case in (SMALL,) if quick else (DEEP, SMALL):
            request = qiskit_circuit(case), to_label(case.term), options_of(case, "paper")
            ours, theirs = _called(pair, *request, calls=5 if case is DEEP else 80)
            yield Gain(
                f"A whole call at {case}, paper recipe",
                pair[0].code,
                *(median(each["seconds"][1:]) for each in (ours, theirs)),
                f"values differ by {agreement(str(case), ours['values'], theirs['values']):.0e}",
            )
            term = SparsePauliOp.from_sparse_list(
                [("ZZ", [qubit for qubit, _ in case.term], 1)], case.qubits
            )
            yield from _by_default(f"One term at {case}", pair, request[0], term, {})
        yield from _by_default(f"A molecule's {len(energy) - 1} terms", pair, ansatz, energy, {})
        options = {"fake_backend": backend}
        yield from _by_default(f"One term on {backend}", pair, small, SparsePauliOp("IZZ"), options)


def _by_default(
    work: str,
    pair: tuple[Tree, Tree],
    circuit: QuantumCircuit,
    observable: SparsePauliOp,
    options: dict[str, Any],
) -> Iterator[Gain]:
    """The defaults have changed, so each value is held against the exact one."""
    both = _called(pair, circuit, observable, options, calls=2)
    exact = Statevector(circuit).expectation_value(observable).real
    errors = " and ".join(f"{abs(each['values'][0] - exact):.1g}" for each in both)
    imports = " and ".join(f"{each['importing']:.2f}" for each in both)
    note = f"errors {errors}; importing took {imports} s more"
    yield Gain(f"{work}, first call", pair[0].code, *(each["seconds"][0] for each in both), note)
    second = (each["seconds"][1] for each in both)
    yield Gain(f"{work}, second call", pair[0].code, *second, "with another seed")


def _called(pair: tuple[Tree, Tree], *request: Any, calls: int) -> list[dict[str, Any]]:
    """Times are medians over the turns."""
    (path := scratch() / "request").write_bytes(pickle.dumps((*request, calls)))
    caller = Path(__file__).with_name("caller.py")
    turns = [[json.loads(tree.python(caller, path).output) for tree in pair] for _ in range(TURNS)]
    return [
        {key: np.median([each[key] for each in own], axis=0).tolist() for key in own[0]}
        for own in zip(*turns, strict=True)
    ]
