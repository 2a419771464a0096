"""Compile the Numba kernels into their cache: `python -m vncdr.warm_up`.

Otherwise each of a first run's parallel jobs would compile them for itself.
"""

import numpy as np

from vncdr.circuits.cone import causal_cone
from vncdr.circuits.families import random_template
from vncdr.engines.contraction.engine import ContractionEngine
from vncdr.engines.near_clifford.simulator import branchings, exact_values
from vncdr.engines.pauli.engine import PauliEngine
from vncdr.noise.model import NOISELESS
from vncdr.noise.twirl import Twirl
from vncdr.training.packing import Packer, laws_for, paths_of
from vncdr.training.paths import path_circuits


def warm_up() -> None:
    term, cone = ((0, "Z"),), causal_cone(random_template(2, 1), (0,))
    angles = np.ones(len(cone.slots))
    ContractionEngine(NOISELESS).simulate(cone.template, angles[None], [term], [1], Twirl.NONE)
    both = np.array([angles, 0 * angles])
    PauliEngine(NOISELESS).simulate(cone.template, both, [term], [1], Twirl.NONE)
    exact_values(cone, term, angles, np.zeros((1, len(angles)), dtype=np.int8))
    path_circuits(cone, term, angles, 1, 0.0, np.random.default_rng(0))
    terms = [found] if (found := branchings(cone, term, angles)) else []
    turns = Packer(terms, angles, np.random.default_rng(0)).circuits(laws_for(angles, 1))
    paths_of(cone, term, turns)


if __name__ == "__main__":
    warm_up()
