import json

import numpy as np
import pytest
from qiskit.circuit.library import CXGate, CZGate, ECRGate, SXGate, XGate
from qiskit.quantum_info import PTM
from qiskit_aer.noise import amplitude_damping_error

from vncdr.errors import InputError
from vncdr.inputs.noise.noise_file import read_noise_file

ONE = PTM(amplitude_damping_error(0.0123).to_quantumchannel())
TWO = ONE.tensor(PTM(amplitude_damping_error(0.0456).to_quantumchannel()))


def noisy(gate, error=None):
    return PTM(gate).compose(error or (ONE if gate.num_qubits == 1 else TWO)).data.real


SX, CX = noisy(SXGate()), noisy(CXGate())


@pytest.fixture
def read(saved):
    return lambda document: read_noise_file(saved(json.dumps(document, default=np.ndarray.tolist)))


def test_siblings_take_the_same_error(read):
    noise = read({"SX": SX, "cx": CX, "comment": "Tuesday"})
    for gate in (SXGate(), XGate(), CXGate(), CZGate(), ECRGate()):
        qubits = (5, 2)[: gate.num_qubits]
        np.testing.assert_allclose(noise.gate(gate.name, qubits), noisy(gate), atol=1e-12)


def test_entries_for_single_qubits_and_pairs(read):
    worse = TWO.compose(TWO)
    noise = read({"cz": {"default": noisy(CZGate()), "3, 1": noisy(CZGate(), worse)}})
    np.testing.assert_allclose(noise.gate("cx", (3, 1)), noisy(CXGate(), worse), atol=1e-12)
    np.testing.assert_allclose(noise.gate("cz", (0, 1)), noisy(CZGate()), atol=1e-12)
    mirrored = PTM(np.eye(16)).compose(PTM(noisy(CZGate(), worse)), qargs=[1, 0])
    np.testing.assert_allclose(noise.gate("cz", (1, 3)), mirrored.data.real, atol=1e-12)


def test_printed_matrices_pass_and_keep_the_trace(read):
    printed = CX.round(4)
    printed[0, 5] = 1e-5
    assert read({"cx": printed}).gate("cx", (0, 1))[0].tolist() == [1] + [0] * 15


@pytest.mark.parametrize(
    ("document", "cause"),
    [
        ([SX], "names no gates"),
        ({"cnot": CX}, "unknown gate 'cnot'"),
        ({"sx": SX, "SX": SX}, "twice"),
        ({"cx": SX}, "16×16"),
        ({"sx": SX * np.nan}, "row 1.*finite"),
        ({"sx": SX * 0.9}, "trace"),
        ({"cx": CX.T}, "transposed"),
        ({"sx": PTM(SXGate()).data.real.T}, "inverse"),
        ({"x": np.diag([1, 1, -1, -0.9])}, "completely positive"),
        ({"sx": ONE.data.real}, "error alone"),
        ({"cx": CX.reshape(4, 4, 4, 4).transpose(1, 0, 3, 2).reshape(16, 16)}, "other qubit order"),
        ({"cz": CX}, "looks like 'cx'"),
        ({"sx": {"0": SX}}, 'no "default"'),
        ({"cx": {"0": CX}}, "two qubits"),
    ],
)
def test_refusals(read, document, cause):
    with pytest.raises(InputError, match=f"input.txt.*{cause}"):
        read(document)
