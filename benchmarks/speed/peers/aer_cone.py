"""A cone's expectation values on Aer, under one choice of Aer's options."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Instruction, ParameterVector
from qiskit.circuit.library import CXGate, RZGate, SXGate
from qiskit.quantum_info import PTM, Kraus, Pauli, SuperOp
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, QuantumError

from benchmarks.speed.peers.channel import Message

_GATES = {"sx": SXGate(), "cx": CXGate()}
_ERRORS = {
    "model": "errors as a noise model",
    "kraus": "errors as Kraus instructions",
    "superop": "errors as superoperator instructions",
    "whole": "each noisy gate as one superoperator",
    "prefused": "two-qubit superoperators fused and raised to the level beforehand",
    "none": "noiseless state vector",
}
_BATCHING = {
    "single": "one run per circuit",
    "list": "circuits batched in one run",
    "binds": "one parameterised circuit per level, bound by Aer in one run",
}


@dataclass(frozen=True)
class Setting:
    errors: str
    fusion_width: int  # 0 turns fusion off
    batching: str

    def __str__(self) -> str:
        width = self.fusion_width
        fusion = f"fusion of width {width} from threshold 1" if width else "fusion off"
        return f"{_ERRORS[self.errors]}; {fusion}; {_BATCHING[self.batching]}"


def _superop(channel: SuperOp) -> Instruction:
    return Instruction("superop", channel.num_qubits, 0, [channel.data])


class AerCone:
    def __init__(self, cone: Message, setting: Setting) -> None:
        self.cone, self.setting = cone, setting
        self._whole = {name: SuperOp(PTM(np.array(cone["noise"][name]))) for name in _GATES}
        errors = {
            name: SuperOp(gate.inverse()) & self._whole[name] for name, gate in _GATES.items()
        }
        self._steps: dict[str, list[Instruction]] = {name: [gate] for name, gate in _GATES.items()}
        model = NoiseModel() if setting.errors == "model" else None
        for name, error in errors.items():
            if model is not None:
                model.add_all_qubit_quantum_error(QuantumError(Kraus(error)), name)
            elif setting.errors == "kraus":
                self._steps[name].append(Kraus(error).to_instruction())
            elif setting.errors == "superop":
                self._steps[name].append(_superop(error))
            elif setting.errors == "whole":
                self._steps[name] = [_superop(self._whole[name])]
        self._simulator = AerSimulator(
            method="statevector" if setting.errors == "none" else "density_matrix",
            noise_model=model,
            enable_truncation=False,
            fusion_enable=bool(setting.fusion_width),
            fusion_max_qubit=max(setting.fusion_width, 1),
            fusion_threshold=1,
            max_parallel_threads=1,
        )
        self._parameters = ParameterVector("a", sum(name == "rz" for name, _ in cone["gates"]))
        self._parameterised = cache(partial(self._circuit, self._parameters))

    def prepare(self, angles: np.ndarray, levels: Sequence[int]) -> Callable[[], np.ndarray]:
        """Build the circuits. The function returned runs them: values by circuit and level."""
        if self.setting.batching == "binds":
            binds = dict(zip(self._parameters, angles.T.tolist(), strict=True))
            circuits = [self._parameterised(level) for level in levels]
            runs = [(circuits, [binds] * len(levels))]
        else:
            circuits = [self._circuit(row, level) for level in levels for row in angles.tolist()]
            one_run = self.setting.batching == "list"
            runs = [(circuits, None)] if one_run else [([circuit], None) for circuit in circuits]

        def run() -> np.ndarray:
            values = []
            for batch, bound in runs:
                result = self._simulator.run(batch, parameter_binds=bound, shots=1).result()
                values += [each.data.expectation_value for each in result.results]
            return np.reshape(values, (len(levels), len(angles))).T

        return run

    def _circuit(self, angles: Sequence[float], level: int) -> QuantumCircuit:
        circuit, turns = QuantumCircuit(self.cone["width"]), iter(angles)
        if self.setting.errors == "prefused":
            for wires, channel in self._fused(angles, level):
                circuit.append(_superop(channel), wires)
        else:
            for name, wires in self.cone["gates"]:
                steps = [RZGate(next(turns))] if name == "rz" else self._steps[name]
                for step in steps * (level if name == "cx" else 1):
                    circuit.append(step, wires, copy=False)
        wires, letters = zip(*self.cone["term"], strict=True)
        circuit.save_expectation_value(Pauli("".join(reversed(letters))), list(wires))
        return circuit

    def _fused(self, angles: Sequence[float], level: int) -> list[tuple[list[int], SuperOp]]:
        """One channel for each CNOT, holding its copies and the one-qubit gates around it."""
        turns, blocks = iter(angles), []
        waiting = [SuperOp(np.eye(4)) for _ in range(self.cone["width"])]
        for name, wires in self.cone["gates"]:
            if name == "cx":
                before = waiting[wires[0]].expand(waiting[wires[1]])
                blocks.append((wires, before & self._whole[name].power(level)))
                waiting[wires[0]] = waiting[wires[1]] = SuperOp(np.eye(4))
            else:
                gate = SuperOp(RZGate(next(turns))) if name == "rz" else self._whole[name]
                waiting[wires[0]] = waiting[wires[0]] & gate
        for wire, after in enumerate(waiting):
            last = max(index for index, (wires, _) in enumerate(blocks) if wire in wires)
            wires, channel = blocks[last]
            blocks[last] = (wires, channel.compose(after, [wires.index(wire)]))
        return blocks
