"""A backend's calibration as the noise that Aer makes of it, converted one gate at a time.

Aer takes seconds over a whole device, of which a circuit may use a few qubits.
"""

from collections.abc import Iterator, Mapping

import numpy as np
from qiskit.exceptions import QiskitError
from qiskit.providers import BackendV2
from qiskit.transpiler import Target
from qiskit_aer.noise import NoiseModel
from qiskit_aer.noise.device import basic_device_gate_errors

from vncdr.circuits.template import GATES, TWO_QUBIT_GATES, Gate
from vncdr.errors import InputError
from vncdr.inputs.noise.aer_noise import from_aer, noisy_gate
from vncdr.noise.model import GateNoise

_CLEAR_ERROR = 1e-6  # a gate with such an error is noisy, and need not be converted to tell


def from_calibration(backend: BackendV2) -> GateNoise:
    gates = _CalibratedGates(backend)
    if not gates.is_ordinary():
        return from_aer(NoiseModel.from_backend(backend))
    readout_only = NoiseModel.from_backend(backend, gate_error=False, thermal_relaxation=False)
    return GateNoise(gates, from_aer(readout_only).readout)


def unusable(backend: BackendV2, error: QiskitError) -> InputError:
    return InputError(
        f"The backend '{backend.name}' has no usable calibration ({error.message}). Give a "
        "noise file, or run on it as a sampler device."
    )


class _CalibratedGates(Mapping[Gate, np.ndarray]):
    """To the last bit what `from_aer` gives, since artifacts are named by their digest."""

    def __init__(self, backend: BackendV2) -> None:
        self._backend, target = backend, backend.target
        self._qubits = target.qubit_properties
        self._stated = {
            (name, qubits): properties
            for name in GATES
            for qubits, properties in target.get(name, {}).items()
            if properties is not None and (properties.error or properties.duration)
        }
        self._converted: dict[Gate, np.ndarray | None] = {}

    def is_ordinary(self) -> bool:
        """Whether noise is stated by qubit, for both kinds of gate that circuits run in."""
        if not self._qubits or any(qubits is None for _, qubits in self._stated):
            return False
        return all(
            any(
                (stated.error or 0) > _CLEAR_ERROR or gate in self
                for gate, stated in self._stated.items()
                if gate[0] in names
            )
            for names in (("sx",), TWO_QUBIT_GATES)
        )

    def __getitem__(self, gate: Gate) -> np.ndarray:
        if gate not in self._converted:
            self._converted[gate] = self._convert(*gate) if gate in self._stated else None
        if (matrix := self._converted[gate]) is None:
            raise KeyError(gate)
        return matrix

    def __iter__(self) -> Iterator[Gate]:
        return (gate for gate in self._stated if gate in self)

    def __len__(self) -> int:
        return sum(1 for _ in self)

    def _convert(self, name: str, qubits: tuple[int, ...]) -> np.ndarray | None:
        alone = Target(qubit_properties=[self._qubits[qubit] for qubit in qubits])
        alone.add_instruction(
            self._backend.target.operation_from_name(name),
            {tuple(range(len(qubits))): self._stated[name, qubits]},
            name=name,
        )
        try:
            for *_, error in basic_device_gate_errors(target=alone):
                if not error.ideal():
                    return noisy_gate(name, error)
        except QiskitError as error:
            raise unusable(self._backend, error) from None
        return None
