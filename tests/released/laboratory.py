"""A noiseless device that writes down each shot it is asked for, and can break down."""

import json
import os
from pathlib import Path

from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator


def counts_of(circuit, shots):
    simulator = AerSimulator(method="statevector", max_parallel_threads=1)
    return simulator.run(circuit, shots=shots, seed_simulator=len(circuit)).result().get_counts()


def measure(circuits, shots):
    bill = Path(__file__).with_name("bill")
    earlier = bill.read_text().splitlines() if bill.exists() else []
    if len(earlier) >= int(os.environ.get("BREAK_AFTER", 10**9)):
        raise RuntimeError("the fridge warmed up")
    with bill.open("a") as file:
        file.writelines(f"{circuit.name} {shots}\n" for circuit in circuits)
    return [counts_of(circuit, shots) for circuit in circuits]


def make():
    return measure


def fill_in_counts(folder):
    counts = {
        entry["name"]: counts_of(
            QuantumCircuit.from_qasm_file(str(folder / entry["file"])), entry["shots"]
        )
        for entry in json.loads((folder / "manifest.json").read_text())["circuits"]
    }
    (folder / "counts.json").write_text(json.dumps(counts))
