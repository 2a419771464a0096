"""The inputs that we and the peers share: the paper's random circuits and their central ZZ."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from vncdr.circuits.cone import Cone, causal_cone
from vncdr.circuits.families import random_template
from vncdr.circuits.pauli import Pauli, support
from vncdr.circuits.template import Template
from vncdr.engines.contraction.engine import ContractionEngine
from vncdr.noise.builtin import builtin_noise
from vncdr.noise.model import NOISELESS
from vncdr.training.substitution import gaussian, to_angles

NOISE = "ourense"
LEVELS = (1, 3, 5, 7, 9)
TRAINING_CIRCUITS, NON_CLIFFORD, SIGMA = 100, 20, 0.5


@dataclass(frozen=True)
class Case:
    qubits: int
    layers: int
    seed: int = 1

    def __str__(self) -> str:
        return f"Q = {self.qubits}, p = {self.layers}"

    @property
    def template(self) -> Template:
        return random_template(self.qubits, self.layers)

    @property
    def term(self) -> Pauli:
        return (self.qubits // 2 - 1, "Z"), (self.qubits // 2, "Z")

    @property
    def cone(self) -> Cone:
        return causal_cone(self.template, support([self.term]))

    @cached_property
    def target(self) -> np.ndarray:
        rng = np.random.default_rng([self.seed, self.qubits, self.layers])
        return rng.uniform(0, 2 * np.pi, self.template.num_angles)

    @property
    def cone_target(self) -> np.ndarray:
        return self.target[self.cone.slots]

    @cached_property
    def turns(self) -> np.ndarray:
        rng = np.random.default_rng(self.seed)
        return gaussian(self.cone_target, TRAINING_CIRCUITS, NON_CLIFFORD, SIGMA, rng)

    @cached_property
    def cone_batch(self) -> np.ndarray:
        """The cone's angles in the target, then in each training circuit."""
        return np.vstack([self.cone_target, to_angles(self.cone_target, self.turns)])

    def whole(self, cone_angles: Any) -> np.ndarray:
        angles = np.tile(self.target, (len(cone_angles), 1))
        angles[:, self.cone.slots] = cone_angles
        return angles

    def values(self, angles: np.ndarray, noisy: bool = True) -> np.ndarray:
        """Our contraction engine's values, by circuit and level."""
        engine = ContractionEngine(builtin_noise(NOISE) if noisy else NOISELESS)
        levels = LEVELS if noisy else (1,)
        return engine.simulate(self.template, angles, [self.term], levels, False).values[..., 0]

    def for_peers(self) -> dict[str, Any]:
        """The cone alone, with its qubits numbered from 0."""
        wire = self.cone.qubits.index
        return {
            "width": len(self.cone.qubits),
            "gates": [(name, [*map(wire, qubits)]) for name, qubits in self.cone.template],
            "term": [(wire(qubit), letter) for qubit, letter in self.term],
            "noise": {name: builtin_noise(NOISE).gate(name, ()) for name in ("sx", "cx")},
        }


WIDE, DEEP, SMALL = Case(64, 6), Case(8, 16), Case(8, 6)
