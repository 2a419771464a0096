"""How noisy a device is said to be, in three numbers. They serve forecasts, never estimates."""

from typing import NamedTuple

import numpy as np

from vncdr.circuits.architecture import ErrorRates
from vncdr.circuits.template import Template
from vncdr.noise import ptm
from vncdr.noise.model import GateNoise


class Losses(NamedTuple):
    """The share of a Pauli's value that each takes. The defaults are those of a poor device."""

    gate: float = 0.025  # on two qubits
    pulse: float = 0.001
    readout: float = 0.08

    @classmethod
    def as_reported(cls, rates: ErrorRates | None, template: Template) -> "Losses":
        """From the average errors of the gates and qubits that the template uses."""
        if rates is None:
            return cls()
        pairs = [rates.of_pair(qubits) for _, qubits in template if len(qubits) == 2]
        used = np.unique(template.qubits[template.qubits >= 0]).tolist()
        pulses, readout = ([each.get(q, 0) for q in used] for each in (rates.pulses, rates.readout))
        return cls(4 / 3 * _typical(pairs), 2 * _typical(pulses), 2 * _typical(readout))

    @classmethod
    def of_model(cls, noise: GateNoise, template: Template) -> "Losses":
        losses: dict[int, list[float]] = {1: [], 2: []}
        for name, qubits in set(template):
            if name != "rz":
                kept = np.sum(noise.gate(name, qubits) * ptm.ideal(name), axis=0)[1:]
                losses[len(qubits)].append(1 - kept.mean())
        readout = [
            1 - noise.readout_factor(q) for q in np.unique(template.qubits).tolist() if q >= 0
        ]
        return cls(_typical(losses[2]), _typical(losses[1]), _typical(readout))


def _typical(losses: list[float]) -> float:
    """The root mean square, since the worst observable sets a job's shots."""
    return float(np.sqrt(np.mean(np.minimum(losses or [0], 1) ** 2)))
