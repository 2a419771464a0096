import numpy as np
import pytest
from hypothesis import given

from tests.oracles import cases, statevector_value
from vncdr.circuits.cone import causal_cone
from vncdr.circuits.pauli import support
from vncdr.circuits.template import Template
from vncdr.training.paths import path_circuits
from vncdr.training.substitution import KEPT, gaussian, nearest, to_angles


def test_nearest_rounds_all_but_n_uniformly_chosen_gates():
    angles = np.array([0.1, 1.4, 3.3, -1.5, np.pi, -7.0])
    turns = nearest(angles, 5000, 2, np.random.default_rng(0))
    assert ((turns == KEPT).sum(axis=1) == 2).all()
    assert (turns == KEPT).mean(axis=0) == pytest.approx([0.4, 0.4, 0.4, 0.4, 0, 0.4], abs=0.03)
    assert turns.max(axis=0).tolist() == [0, 1, 2, 3, 2, 0]


def test_gaussian_matches_drawing_pairs_one_at_a_time():
    angles, draws, rng = np.array([0.2, 0.75, 2.0, -2.5, 6.1]), 6000, np.random.default_rng(0)

    def rz(angle):
        return np.diag(np.exp([-0.5j * angle, 0.5j * angle]))

    overlaps = [[np.trace(rz(a).conj() @ rz(n * np.pi / 2)) for n in range(4)] for a in angles]
    weights = np.exp(-(4 - 2 * np.abs(overlaps)) / 0.5**2)
    slow = np.full((draws, 5), KEPT)
    for row in slow:
        for _ in range(3):
            chances = (weights * (row == KEPT)[:, None]).ravel()
            gate, turn = divmod(rng.choice(20, p=chances / chances.sum()), 4)
            row[gate] = turn
    fast = gaussian(angles, draws, 2, 0.5, rng)
    for turn in range(-1, 4):
        assert (fast == turn).mean(axis=0) == pytest.approx((slow == turn).mean(axis=0), abs=0.03)


def test_half_are_kept_when_n_would_keep_them_all():
    turns = gaussian(np.full(7, 0.3), 10, 20, 0.5, np.random.default_rng(0))
    assert ((turns == KEPT).sum(axis=1) == 3).all()


@given(cases(qubits=5, gates=250))
def test_path_circuits_are_clifford_with_full_signal(case):
    template, angles, (term,) = case
    cone = causal_cone(template, support([term]))
    turns = path_circuits(cone, term, angles[cone.slots], 3, 0.5, np.random.default_rng(0))
    if turns is None:
        assert statevector_value(template, angles, term) == pytest.approx(0, abs=1e-9)
        return
    assert turns.min(initial=0) >= 0
    values = [statevector_value(cone.template, to_angles(0, row), term) for row in turns]
    assert np.abs(values) == pytest.approx(1)


def test_path_circuits_on_more_qubits_than_bits_in_a_word():
    gates = [(name, (q,)) for q in range(70) for name in ("sx", "rz", "sx")]
    cone = causal_cone(Template.from_gates(70, gates), tuple(range(70)))
    term = tuple((q, "ZX"[q % 2]) for q in range(70))
    turns = path_circuits(cone, term, np.full(70, 0.4), 2, 0.0, np.random.default_rng(0))
    assert (turns % 2 == np.arange(70) % 2).all()
