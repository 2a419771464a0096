"""The one interface of the devices that return counts."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from vncdr.circuits.pauli import Pauli
from vncdr.circuits.template import Template


@dataclass(frozen=True)
class Run:
    """One circuit at one noise level, measured in the common basis of its terms."""

    template: Template  # on the device's qubits, in the device's gates
    angles: np.ndarray
    terms: tuple[Pauli, ...]
    level: int
    shots: int
    randomizations: int  # Pauli twirls to spread the shots over; 0 for no twirling
    stream: str  # seeds the twirls and readout flips, and tells apart runs that are otherwise equal


@dataclass(frozen=True)
class Outcome:
    means: np.ndarray  # (terms,)
    scatter: np.ndarray  # (terms,): what differences between twirls add to the means' variance


class Device(Protocol):
    def measure(self, runs: Sequence[Run], later_shots: int = 0) -> list[Outcome]:
        """Measure one round. `later_shots` more will follow in the next, and need approval too."""
