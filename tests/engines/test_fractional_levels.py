from itertools import product

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.oracles import density_matrix_value
from vncdr.circuits.template import Template
from vncdr.engines.aer import AerEngine
from vncdr.engines.contraction.engine import ContractionEngine
from vncdr.engines.mpo import MpoEngine
from vncdr.noise.builtin import builtin_noise

NOISE, TERM = builtin_noise("ourense-zz"), ((0, "Z"), (2, "X"))
PAIRS = [("cx", (0, 1)), ("ecr", (2, 1)), ("cz", (0, 1))]


def template(copies):
    turn = [(name, (qubit,)) for qubit in range(3) for name in ("sx", "rz", "sx", "rz")]
    gates = [g for pair, n in zip(PAIRS, copies, strict=True) for g in [*turn, *[pair] * n]]
    return Template.from_gates(3, gates + turn)


@settings(max_examples=8)
@given(st.floats(1, 6), st.integers(0, 99))
def test_a_level_is_the_mean_over_which_gates_are_folded(level, seed):
    angles = np.random.default_rng(seed).uniform(-3, 3, 24)
    odd = level - (level - 1) % 2
    chances = {int(odd): 1 - (level - odd) / 2, int(odd) + 2: (level - odd) / 2}
    expected = sum(
        np.prod([chances[n] for n in copies])
        * density_matrix_value(template(copies), angles, TERM, NOISE)
        for copies in product(chances, repeat=3)
    )
    for engine in (ContractionEngine, MpoEngine, AerEngine):
        found = engine(NOISE).simulate(template([1, 1, 1]), angles[None], [TERM], [level], False)
        assert found.values.item() == pytest.approx(expected, abs=1e-9)
