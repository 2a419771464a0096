from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.stats import unitary_group

from vncdr.circuits.families import random_template
from vncdr.circuits.pauli import from_label
from vncdr.circuits.template import TWO_QUBIT_GATES, Template
from vncdr.engines.aer import AerEngine
from vncdr.engines.mpo import MpoEngine
from vncdr.errors import InputError
from vncdr.noise import ptm
from vncdr.noise.builtin import builtin_noise
from vncdr.noise.model import GateNoise

NOISE = builtin_noise("ourense-zz")


def random_angles(template, rows=1):
    return np.random.default_rng(1).uniform(0, 2 * np.pi, (rows, template.num_angles))


def simulate(engine, template, labels, levels=(1,), twirl=False, rows=1):
    terms = [from_label(label) for label in labels]
    return engine.simulate(template, random_angles(template, rows), terms, levels, twirl)


def test_check_values():
    template = random_template(4, 3)
    angles = 0.1 * np.arange(1, template.num_angles + 1)[None]
    found = MpoEngine(NOISE).simulate(template, angles, [from_label("Z1 Z2")], [1, 3, 5], False)
    expected = [0.0108223883, -0.0127419769, -0.0323250918]
    assert found.values.ravel() == pytest.approx(expected, abs=1e-9)


@given(st.integers(0, 2**32), st.booleans())
def test_any_chain_agrees_with_aer(seed, twirl):
    random = np.random.default_rng(seed)
    chain = random.permutation(9)[:5].tolist()
    bonds = [*pairwise(chain), *pairwise(chain[::-1])]
    gates = []
    for bond in random.choice(bonds, random.integers(14)).tolist():
        for qubit in bond:
            gates += [(name, (qubit,)) for name in ("sx", "rz", random.choice(["x", "sx"]))]
        gates += [(random.choice(TWO_QUBIT_GATES), tuple(bond)), ("rz", (bond[0],))]
    lopsided = np.kron(ptm.rz(0.3), np.diag([1, 0.9, 0.9, 1]))
    own = {(name, bonds[1]): lopsided @ ptm.ideal(name) for name in TWO_QUBIT_GATES}
    own["rz", (chain[2],)] = NOISE.gate("x", ()) @ ptm.ideal("x")
    noise = GateNoise({**NOISE.gates, **own}, readout={chain[0]: 0.9, None: 0.97})
    labels = [
        " ".join(f"{random.choice(list('XYZ'))}{q}" for q in sorted(random.permutation(chain)[:n]))
        for n in (0, 1, 1, 2, 3, 5)
    ]
    case = Template.from_gates(9, gates), [*labels, "Z8"], (1, 3), twirl, 2
    found = simulate(MpoEngine(noise), *case)
    assert found.values == pytest.approx(simulate(AerEngine(noise), *case).values, abs=1e-12)
    assert found.discarded_weight == 0


@pytest.mark.parametrize(
    ("qubits", "layers", "labels"), [(8, 16, ["X0", "Z3 Z4"]), (64, 4, ["X0", "Z31 Z32", "Y63"])]
)
def test_deep_and_wide_circuits_agree_with_aer(qubits, layers, labels):
    case = random_template(qubits, layers), labels
    found = simulate(MpoEngine(NOISE), *case).values
    assert found == pytest.approx(simulate(AerEngine(NOISE), *case).values, abs=1e-12)


def test_a_cone_of_hundreds_of_qubits_keeps_its_precision():
    gates = [("sx", (0,)), *(("cx", pair) for pair in pairwise(range(300)))]
    noise = GateNoise({("cx", ()): np.diag([1] + [0.999] * 15) @ ptm.ideal("cx")})
    stabilizer = " ".join(["Y0", *(f"X{qubit}" for qubit in range(1, 300))])
    found = simulate(MpoEngine(noise), Template.from_gates(300, gates), [stabilizer, "Z0 Z299"])
    assert found.values.ravel() == pytest.approx([-(0.999**299), 0.999**299], abs=1e-12)


@pytest.mark.parametrize("layers", [2, 4])
def test_the_bond_is_at_most_sixteen_to_half_the_layers(layers):
    # A generic error, unlike the built-in ones, lets each gate multiply its bond by the full 16.
    error = ptm.from_unitary(unitary_group.rvs(4, random_state=1))
    noise = GateNoise({("cx", ()): NOISE.gate("cx", ()) @ error})
    template = random_template(8, layers)
    bound = 16 ** (layers // 2)
    bonds = MpoEngine(noise).bond_dimensions(template, random_angles(template)[0])
    assert len(bonds) == 7
    assert max(bonds) == bound

    # These terms leave no qubit out, and the bound costs them nothing.
    labels = [" ".join(f"{letter}{qubit}" for qubit in range(8)) for letter in "XYZ"]
    capped = simulate(MpoEngine(noise, bound), template, labels)
    assert capped.discarded_weight == 0
    exact = simulate(AerEngine(noise), template, labels).values
    assert capped.values == pytest.approx(exact, abs=1e-12)


def test_a_bond_limit_reports_what_it_discards():
    template = random_template(6, 10)
    exact, loose, tight = (
        simulate(MpoEngine(NOISE, bond), template, ["Z2 Z3"], rows=4) for bond in (None, 48, 6)
    )
    assert 0 == exact.discarded_weight < loose.discarded_weight < tight.discarded_weight
    loose_error, tight_error = (np.abs(one.values - exact.values).max() for one in (loose, tight))
    assert 0 < loose_error < tight_error / 10
    assert max(MpoEngine(NOISE, 6).bond_dimensions(template, random_angles(template)[0])) == 6


@pytest.mark.parametrize(
    ("bonds", "cause"),
    [([(0, 1), (1, 2), (3, 1)], r"qubit 1 .* \[0, 2, 3\]"), ([(1, 2), (2, 3), (3, 1)], "ring")],
)
def test_what_is_not_a_chain_is_refused(bonds, cause):
    template = Template.from_gates(4, [("cx", bond) for bond in bonds])
    with pytest.raises(InputError, match=f"{cause}.*contraction"):
        MpoEngine(NOISE).check(template, [from_label("Z1")])


def test_a_bond_too_large_for_memory_is_refused():
    template, terms = random_template(64, 30), [from_label("Z31 Z32")]
    with pytest.raises(InputError, match=r"lossless state for Z31 Z32.* GB.*max_bond"):
        MpoEngine(NOISE).check(template, terms)
    MpoEngine(NOISE, 64).check(template, terms)
