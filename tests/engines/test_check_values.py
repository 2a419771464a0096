"""Values that were worked out apart from this code, on every engine."""

import numpy as np
import pytest

from vncdr.circuits.families import random_template
from vncdr.circuits.pauli import from_label
from vncdr.engines.aer import AerEngine
from vncdr.engines.contraction.engine import ContractionEngine
from vncdr.engines.mpo import MpoEngine
from vncdr.engines.pauli.engine import PauliEngine
from vncdr.noise.builtin import builtin_noise
from vncdr.noise.model import NOISELESS
from vncdr.noise.twirl import Twirl


@pytest.mark.parametrize("engine", [AerEngine, ContractionEngine, MpoEngine, PauliEngine])
@pytest.mark.parametrize(
    ("noise", "expected"),
    [
        (NOISELESS, [0.045639414] * 3),
        (builtin_noise("ourense"), [0.0427590192, 0.0384370523, 0.0345741169]),
        (builtin_noise("ourense-zz"), [0.0108223883, -0.0127419769, -0.0323250918]),
    ],
)
def test_check_values(engine, noise, expected):
    template = random_template(4, 3)
    angles = 0.1 * np.arange(1, template.num_angles + 1)[None]
    found = engine(noise).simulate(template, angles, [from_label("Z1 Z2")], [1, 3, 5], Twirl.NONE)
    assert found.values.ravel() == pytest.approx(expected, abs=1e-9)
