"""A user's circuit as a template in a device's gates, on its qubits."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from qiskit import QuantumCircuit

from vncdr.circuits.architecture import Architecture
from vncdr.circuits.template import TWO_QUBIT_GATES, Template
from vncdr.errors import InputError
from vncdr.inputs import refusals
from vncdr.inputs.compiling.flatten import Step, flatten
from vncdr.inputs.compiling.one_qubit import ONE_QUBIT_GATES, merged
from vncdr.inputs.compiling.routing import initial_positions, route

# Each identity is in time order, on the gate's first (0) and second (1) qubit.
_Identity = tuple[tuple[str, tuple[int, ...]], ...]
_HADAMARDS: _Identity = (("h", (0,)), ("h", (1,)))
_REVERSED_CX: _Identity = (*_HADAMARDS, ("cx", (1, 0)), *_HADAMARDS)
_THROUGH_CX: dict[str, _Identity] = {
    "cz": (("h", (1,)), ("cx", (0, 1)), ("h", (1,))),
    "ecr": (("s", (0,)), ("sx", (1,)), ("cx", (0, 1)), ("x", (0,))),
}
_CX_THROUGH: dict[str, _Identity] = {
    "cz": (("h", (1,)), ("cz", (0, 1)), ("h", (1,))),
    "ecr": (("sdg", (0,)), ("sxdg", (1,)), ("ecr", (0, 1)), ("x", (0,))),
}


@dataclass(frozen=True, eq=False)
class Placed:
    template: Template
    angles: np.ndarray
    positions: tuple[int, ...]  # the template qubit on which each of the user's qubits ends


def place(circuit: QuantumCircuit, architecture: Architecture, where: str) -> Placed:
    """The same unitary for the device. What the device can already run is left as written."""
    if not circuit.num_qubits:
        raise InputError(f"{where}: has no qubits. Give a circuit with at least one.")
    written = flatten(circuit, where)
    start = initial_positions(written, circuit.num_qubits, architecture, where)
    routed, positions = route(written, start, architecture.couplings, where)
    gate_set = _GateSet(architecture, where)
    steps = [gate_set.oriented(step) for step in routed]
    if len(steps) > len(written) or not all(s.name == "barrier" or gate_set.has(s) for s in steps):
        steps = list(gate_set.translated(steps))
    steps = [step for step in steps if step.name != "barrier"]
    refusals.require_gates(len(steps), f"{where}, in the device's gates")
    width = 1 + max(*start, *positions, *(max(step.qubits) for step in steps))
    return Placed(
        Template.from_gates(width, ((step.name, step.qubits) for step in steps)),
        np.array([step.angles[0] for step in steps if step.name == "rz"], dtype=float),
        tuple(positions),
    )


def to_qiskit(template: Template, angles: np.ndarray) -> QuantumCircuit:
    circuit = QuantumCircuit(template.num_qubits)
    remaining = iter(np.asarray(angles).tolist())
    for name, qubits in template:
        if name == "rz":
            circuit.rz(next(remaining), qubits[0])
        else:
            getattr(circuit, name)(*qubits)
    return circuit


class _GateSet:
    def __init__(self, architecture: Architecture, where: str) -> None:
        self.gates = architecture.gates
        self.couplings = None if architecture.couplings is None else set(architecture.couplings)
        self.where = where

    def has(self, step: Step) -> bool:
        return step.name in self.gates and self._coupled(step.qubits)

    def oriented(self, step: Step) -> Step:
        """A cz is the same gate either way round."""
        if step.name == "cz" and not self._coupled(step.qubits):
            return Step("cz", step.qubits[::-1])
        return step

    def translated(self, steps: list[Step]) -> Iterator[Step]:
        runs: dict[int, list[float | str]] = defaultdict(list)
        for written in steps:
            for step in self._with_native_pairs(written):
                if step.name in ONE_QUBIT_GATES:
                    runs[step.qubits[0]] += ONE_QUBIT_GATES[step.name](*step.angles)
                else:
                    for qubit in step.qubits:
                        yield from self._run(runs.pop(qubit, ()), qubit)
                    yield step
        for qubit in sorted(runs):
            yield from self._run(runs[qubit], qubit)

    def _coupled(self, qubits: tuple[int, ...]) -> bool:
        return len(qubits) == 1 or self.couplings is None or qubits in self.couplings

    def _with_native_pairs(self, step: Step) -> Iterator[Step]:
        step = self.oriented(step)
        if len(step.qubits) == 1 or self.has(step):
            yield step
            return
        native = next((gate for gate in self.gates if gate in TWO_QUBIT_GATES), None)
        if native is None:
            raise self._lacks("cx, cz or ecr")
        if step.name != "cx":
            identity = _THROUGH_CX[step.name]
        elif native == "cz" or self._coupled(step.qubits):
            identity = _CX_THROUGH[native]
        else:
            identity = _REVERSED_CX
        for name, operands in identity:
            yield from self._with_native_pairs(Step(name, tuple(step.qubits[i] for i in operands)))

    def _run(self, pulses: Iterable[float | str], qubit: int) -> Iterator[Step]:
        for pulse in merged(pulses):
            if not isinstance(pulse, str):
                steps = [Step("rz", (qubit,), (pulse,))]
            elif pulse == "x" and "x" not in self.gates:
                steps = [Step("sx", (qubit,))] * 2
            else:
                steps = [Step(pulse, (qubit,))]
            if steps[0].name not in self.gates:
                raise self._lacks(steps[0].name)
            yield from steps

    def _lacks(self, gate: str) -> InputError:
        return InputError(
            f"{self.where}: needs {gate}, but the device's gates are {', '.join(self.gates)}. "
            "Choose a device with rz, sx and one of cx, cz and ecr."
        )
