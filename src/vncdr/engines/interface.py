"""The one interface of the simulating engines."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from vncdr.circuits.pauli import Pauli
from vncdr.circuits.template import Template
from vncdr.noise.model import GateNoise
from vncdr.noise.twirl import Twirl


@dataclass(frozen=True)
class Simulation:
    values: np.ndarray  # (circuits, levels, terms)
    discarded_weight: float = 0.0  # the most that any one value lost to a bond limit
    errors: np.ndarray | None = None  # of the values, estimated, if Pauli strings were dropped
    threshold: float = 0.0  # that of the value with the largest error


class Engine(Protocol):
    name: str
    noise: GateNoise
    threads: int

    def check(self, template: Template, terms: Sequence[Pauli]) -> None:
        """Raise `InputError` if the work is beyond this engine or this machine."""

    def simulate(
        self,
        template: Template,
        angles: np.ndarray,
        terms: Sequence[Pauli],
        levels: Sequence[float],
        twirl: Twirl,
    ) -> Simulation:
        """Noisy values at unlimited shots, for each row of `angles`, level and term."""
