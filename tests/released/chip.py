"""A backend on a line of five qubits that bills each shot, and can break down or be calibrated."""

import os
from pathlib import Path

from qiskit.circuit import Measure, Parameter, library
from qiskit.providers import BackendV2, Options
from qiskit.transpiler import InstructionProperties, Target
from qiskit_aer import AerSimulator


class Chip(BackendV2):
    max_circuits = None

    def __init__(self, errors=(0.05, 0.04, 0.01, 0.02), name="chip"):
        super().__init__(name=name)
        self._target = Target(num_qubits=5)
        for gate in (library.RZGate(Parameter("a")), library.SXGate(), library.XGate(), Measure()):
            self._target.add_instruction(gate, {(qubit,): None for qubit in range(5)})
        pairs = {(q, q + 1): InstructionProperties(error=error) for q, error in enumerate(errors)}
        self._target.add_instruction(library.CZGate(), pairs)

    @property
    def target(self):
        return self._target

    @classmethod
    def _default_options(cls):
        return Options(shots=1)

    def run(self, circuits, shots, **_):
        bill = Path(os.environ.get("BILL") or Path(__file__).with_name("bill"))
        earlier = bill.read_text().splitlines() if bill.exists() else []
        if len(earlier) >= int(os.environ.get("BREAK_AFTER", 10**9)):
            raise RuntimeError("the fridge warmed up")
        with bill.open("a") as file:
            file.writelines(f"{circuit.name} {shots}\n" for circuit in circuits)
        simulator = AerSimulator(method="statevector", max_parallel_threads=1)
        return simulator.run(circuits, shots=shots, seed_simulator=len(circuits))
