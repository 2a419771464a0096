import numpy as np
import pytest
from qiskit.circuit.library import get_standard_gate_name_mapping
from qiskit.quantum_info import PTM, Operator, average_gate_fidelity

from vncdr.noise import ptm
from vncdr.noise.builtin import builtin_noise
from vncdr.noise.model import GateNoise
from vncdr.noise.twirl import amplified

QISKIT_GATES = get_standard_gate_name_mapping()


@pytest.mark.parametrize("gate", ptm.UNITARIES)
def test_ideal_gates_follow_qiskits_convention(gate):
    assert ptm.ideal(gate) == pytest.approx(PTM(QISKIT_GATES[gate]).data.real, abs=1e-12)


@pytest.mark.parametrize(
    ("model", "gate", "error"),
    [
        ("ourense", "sx", 3.30e-4),
        ("ourense", "x", 3.30e-4),
        ("ourense", "cx", 7.07e-3),
        ("ourense", "ecr", 7.07e-3),
        ("ourense-zz", "cx", 1.006e-2),
        ("ourense-zz", "cz", 1.006e-2),
    ],
)
def test_average_gate_errors(model, gate, error):
    channel = PTM(builtin_noise(model).gate(gate, ()))
    assert channel.is_cptp()
    fidelity = average_gate_fidelity(channel, Operator(QISKIT_GATES[gate]))
    assert 1 - fidelity == pytest.approx(error, rel=5e-4)


@pytest.mark.parametrize("gate", ["cx", "cz", "ecr"])
def test_twirling_keeps_only_the_errors_diagonal_and_pays_for_its_gates(gate):
    noise = builtin_noise("ourense-zz")
    error = noise.gate(gate, ()) @ ptm.ideal(gate).T
    (free,) = amplified(GateNoise({(gate, ()): noise.gate(gate, ())}), gate, (0, 1), [1], True)
    assert free == pytest.approx(np.diag(np.diag(error)) @ ptm.ideal(gate), abs=1e-12)
    (paid,) = amplified(noise, gate, (0, 1), [1], True)
    # On average two x gates, each with an entanglement infidelity of 1.5 × 3.3e-4.
    assert np.trace((free - paid) @ ptm.ideal(gate).T) / 16 == pytest.approx(9.9e-4, rel=0.03)
