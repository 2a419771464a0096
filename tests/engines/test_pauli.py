import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.quantum_info import PTM, SuperOp, random_quantum_channel
from qiskit_aer.noise import amplitude_damping_error

from tests.oracles import cases, density_matrix_value, random_case, statevector_value
from vncdr.circuits.architecture import Architecture
from vncdr.circuits.families import random_template
from vncdr.circuits.kicked_ising import kicked_ising
from vncdr.circuits.pauli import from_label
from vncdr.circuits.template import QUARTER_TURN, Template
from vncdr.engines.aer import AerEngine
from vncdr.engines.contraction.engine import ContractionEngine
from vncdr.engines.pauli import growth, ladder
from vncdr.engines.pauli.effort import FULL_EFFORT
from vncdr.engines.pauli.engine import PauliEngine
from vncdr.errors import InputError
from vncdr.noise.builtin import BUILTIN_NOISE, builtin_noise
from vncdr.noise.model import NOISELESS, GateNoise
from vncdr.noise.twirl import Twirl
from vncdr.stages.generate_circuits import user_problem

LEVELS = st.sampled_from([[1], [1, 3], [1, 1.5, 2], [1, 1.5, 3, 5], [1, 1.5, 2, 3, 5, 7, 9, 11]])


def one_value(engine, template, angles, label):
    found = engine.simulate(template, angles[None], [from_label(label)], [1], Twirl.NONE)
    return found.values.item(), 0 if found.errors is None else found.errors.item()


def with_cliffords(angles):
    return np.array([angles, QUARTER_TURN * np.rint(3 * angles)])


@settings(max_examples=40)
@given(cases(6, 120, 6), st.sampled_from(BUILTIN_NOISE), LEVELS, st.sampled_from(Twirl))
def test_untruncated_it_agrees_with_contraction(case, name, levels, twirl):
    template, angles, terms = case
    noise = GateNoise(builtin_noise(name).gates, {0: 0.9, None: 0.97})
    arguments = (template, with_cliffords(angles), terms, levels, twirl)
    ours = PauliEngine(noise, 0).simulate(*arguments)
    assert ours.errors is None
    assert ours.values == pytest.approx(
        ContractionEngine(noise).simulate(*arguments).values, abs=1e-11
    )


@settings(max_examples=8)
@given(cases(4, 60, 3), st.sampled_from(Twirl))
def test_untruncated_it_agrees_with_aer_under_coherent_noise_and_relaxation(case, twirl):
    template, angles, terms = case
    noise, arguments = builtin_noise("ourense-zz"), (template, angles[None], terms, [1, 3], twirl)
    assert PauliEngine(noise, 0).simulate(*arguments).values == pytest.approx(
        AerEngine(noise).simulate(*arguments).values, abs=1e-10
    )


@settings(max_examples=20)
@given(cases(qubits=4, gates=40), st.sampled_from([0.02, 0.3, 1]), st.booleans())
def test_any_channel_on_each_gate_and_qubit(case, strength, damping):
    template, angles, (term,) = case
    gates, decay = {}, SuperOp(amplitude_damping_error(strength).to_quantumchannel())
    for number, (name, qubits) in enumerate(sorted(set(template))):
        channel = PTM(random_quantum_channel(2 ** len(qubits), seed=number)).data.real
        error = (1 - strength) * np.eye(len(channel)) + strength * channel
        if damping:
            error = PTM(decay if len(qubits) == 1 else decay.tensor(decay)).data.real
        gates[name, qubits] = error @ NOISELESS.gate(name, qubits)
    noise = GateNoise(gates)
    ours = PauliEngine(noise, 0).simulate(template, angles[None], [term], [3], Twirl.NONE).values
    assert ours.item() == pytest.approx(
        density_matrix_value(template, angles, term, noise, 3), abs=1e-10
    )


@pytest.mark.parametrize("twirl", [Twirl.NONE, Twirl.FRAMES])
def test_strings_of_several_words(twirl):
    template, noise = random_template(70, 2), builtin_noise("ourense")
    rng = np.random.default_rng(0)
    clifford = np.pi * rng.integers(2, size=template.num_angles)
    angles = np.array([clifford, clifford + rng.uniform(-0.15, 0.15, len(clifford))])
    terms = [tuple((q, "Z") for q in range(2, 68)), *(((q, "Z"),) for q in range(70))]
    arguments = (template, angles, terms, [1, 2], twirl)
    expected = ContractionEngine(noise).simulate(*arguments).values
    assert np.abs(expected).min() > 0.01
    assert PauliEngine(noise).simulate(*arguments).values == pytest.approx(expected, abs=1e-4)


def test_a_wide_ghz_state_has_the_product_of_its_gates_fidelities():
    gates = [("rz", (0,)), ("sx", (0,)), ("rz", (0,)), *(("cx", (q, q + 1)) for q in range(999))]
    template, angles = Template.from_gates(1000, gates), np.full(2, QUARTER_TURN)
    noise = GateNoise({("cx", ()): np.diag([1] + [0.999] * 15) @ NOISELESS.gate("cx", ())})
    label = " ".join(f"X{qubit}" for qubit in range(1000))
    for turn in (0, 0.3):
        value, error = one_value(PauliEngine(noise), template, angles + turn, label)
        assert (value, error) == pytest.approx((np.cos(turn) * 0.999**999, 0))


def test_a_term_that_a_product_state_puts_far_below_the_smallest_float():
    gates = [("sx", (0,)), ("rz", (0,)), ("sx", (0,)), *(("cx", (q, q + 1)) for q in range(599))]
    template, label = Template.from_gates(600, gates), " ".join(f"X{q}" for q in range(600))
    for threshold in (None, 0):
        value, error = one_value(
            PauliEngine(NOISELESS, threshold), template, np.array([0.5]), label
        )
        assert (abs(value), error) == pytest.approx((np.sin(0.5), 0))


def test_threads_change_nothing():
    template, angles, terms = random_case(3, qubits=7, gates=300, terms=5)
    arguments = (template, np.array([angles, -angles]), terms, [1, 3], Twirl.NONE)
    one, four = (
        PauliEngine(builtin_noise("ourense"), 1e-3, threads).simulate(*arguments)
        for threads in (1, 4)
    )
    assert np.array_equal(one.values, four.values) and np.array_equal(one.errors, four.errors)


def echo():
    """Everything that truncation drops would have come back."""
    forwards = QuantumCircuit(10)
    for layer, row in enumerate(np.random.default_rng(1).uniform(0, 6, (8, 10))):
        for qubit, angle in enumerate(row):
            forwards.u(angle, 2 * angle, layer, qubit)
        forwards.cz(range(layer % 2, 9, 2), range(1 + layer % 2, 10, 2))
    return forwards.compose(forwards.inverse()), "Z5"


def cat():
    """A product state puts the value of X…X, which is 0.6, near 0."""
    circuit = QuantumCircuit(12)
    circuit.cx(range(11, 0, -1), range(10, -1, -1))  # so that no qubit closes early
    circuit.ry(0.65, 0)
    circuit.cx(range(11), range(1, 12))
    circuit.ry(1.3, range(12))
    circuit.cz(range(11), range(1, 12))
    return circuit, " ".join(f"Z{qubit}" for qubit in range(12))


def small_steps():
    """Each branch is far below the threshold, and they add up."""
    circuit = QuantumCircuit(3)
    for _ in range(150):
        circuit.rx(0.005, range(3))
        circuit.rzz(0.001, [0, 1], [1, 2])
    return circuit, "Z1"


@pytest.mark.parametrize("kick", [0.003, 0.006])
def test_the_estimate_covers_an_order_of_small_rotations_that_is_yet_to_come(kick, monkeypatch):
    """The first order, once won back, hardly moves the value. The second does."""
    monkeypatch.setattr(ladder, "_FEW_PLACES", 0)
    circuit = QuantumCircuit(12)
    for _ in range(3):
        circuit.rx(kick, range(12))
        circuit.rzz(0.3, range(11), range(1, 12))
    label = " ".join(f"Z{qubit}" for qubit in range(12))
    problem = user_problem("it", circuit, [label], Architecture())
    exact = statevector_value(problem.template, problem.angles, from_label(label))
    for threshold in (1e-3, 3e-4, 1e-4):
        engine = PauliEngine(NOISELESS, threshold)
        value, error = one_value(engine, problem.template, problem.angles, label)
        assert abs(value - exact) <= error + 1e-12


@pytest.mark.parametrize("build", [echo, cat, small_steps])
def test_the_estimate_covers_errors_that_comparing_thresholds_would_miss(build, monkeypatch):
    monkeypatch.setattr(ladder, "_FEW_PLACES", 0)
    circuit, label = build()
    problem = user_problem("it", circuit, [label], Architecture())
    exact, worst = statevector_value(problem.template, problem.angles, from_label(label)), 0
    for threshold in (1e-2, 1e-3, 1e-4):
        engine = PauliEngine(NOISELESS, threshold)
        value, error = one_value(engine, problem.template, problem.angles, label)
        assert abs(value - exact) <= error + 1e-12
        worst = max(worst, abs(value - exact))
    assert worst > 0.1


def test_by_default_relaxation_converges_to_the_tolerance():
    template, angles = kicked_ising(14, 4, 0.7)
    noise, terms = builtin_noise("ourense-zz"), [from_label("Z9"), from_label("Z3 Z9")]
    arguments = (template, angles[None], terms, [1], Twirl.NONE)
    found = PauliEngine(noise, effort=FULL_EFFORT._replace(untruncated=0)).simulate(*arguments)
    exact = ContractionEngine(noise).simulate(*arguments)
    assert 0 < found.errors.max() <= 1e-4
    assert found.values == pytest.approx(exact.values, abs=1e-4)


def test_little_memory_coarsens_the_default_and_refuses_a_stated_threshold(monkeypatch):
    template, angles = kicked_ising(127, 20, 0.7)
    monkeypatch.setenv("VNCDR_MEMORY_MB", "4")
    assert one_value(PauliEngine(NOISELESS), template, angles, "Z62")[1] > 0.1
    with pytest.raises(InputError, match=r"Z62: at a threshold of 1e-09.*Raise `device.threshold`"):
        one_value(PauliEngine(NOISELESS, 1e-9), template, angles, "Z62")
    monkeypatch.setenv("VNCDR_MEMORY_MB", "1000000")  # foreseen, since it could never be filled
    monkeypatch.setattr(growth, "_TELLING", 2**14)
    with pytest.raises(InputError, match=r"needs about \de\+\d\d Pauli strings.*such as"):
        one_value(PauliEngine(NOISELESS, 0), template, angles, "Z62")
