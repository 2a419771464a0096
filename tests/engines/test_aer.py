import numpy as np
import pytest

from vncdr.circuits.families import random_template
from vncdr.circuits.pauli import from_label
from vncdr.circuits.template import Template
from vncdr.engines.aer import AerEngine
from vncdr.errors import InputError
from vncdr.noise import ptm
from vncdr.noise.builtin import builtin_noise
from vncdr.noise.model import NOISELESS, GateNoise


def values(noise, template, labels, levels=(1,), twirl=False):
    angles = 0.1 * np.arange(1, template.num_angles + 1)[None]
    terms = [from_label(label) for label in labels]
    return AerEngine(noise).simulate(template, angles, terms, levels, twirl).values[0]


def test_noise_and_readout_follow_the_device_qubits():
    damped = np.diag([1, 0.9, 0.9, 0.9]) @ ptm.ideal("x")
    noise = GateNoise({("x", (70,)): damped}, readout={70: 0.5, None: 0.8})
    template = Template.from_gates(100, [("x", (70,)), ("sx", (3,)), ("cx", (70, 41))])
    found = values(noise, template, ["Z70", "Z41", "Y3", "Z99", "Y3 Z70", "X3", ""])
    assert found[0] == pytest.approx([-0.45, -0.72, -0.8, 0.8, 0.36, 0, 1])


def test_twirling_turns_a_coherent_error_into_decay():
    over_rotation = np.kron(np.eye(4), ptm.rz(0.2))
    noise = GateNoise({("cz", ()): over_rotation @ ptm.ideal("cz")})
    template = Template.from_gates(2, [("sx", (0,)), ("cz", (0, 1))])
    assert values(noise, template, ["Y0"], [3]).item() == pytest.approx(-np.cos(0.6))
    assert values(noise, template, ["Y0"], [3], True).item() == pytest.approx(-(np.cos(0.2) ** 3))


def test_terms_together_equal_terms_apart():
    noise, template = builtin_noise("ourense-zz"), random_template(5, 3)
    labels = ["X0", "Y1 Z2", "Z1 X2", "Y4"]
    apart = [values(noise, template, [label]).item() for label in labels]
    assert values(noise, template, labels)[0] == pytest.approx(apart, abs=1e-12)


def test_only_the_cone_must_fit_in_memory():
    engine, term = AerEngine(NOISELESS), from_label("Z31 Z32")
    engine.check(random_template(64, 2), [term])
    with pytest.raises(InputError, match=r"cone of Z31 Z32 needs .* GB.*max_bond"):
        engine.check(random_template(64, 20), [term])
