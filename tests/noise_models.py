"""Aer noise models for tests."""

from qiskit_aer.noise import NoiseModel, ReadoutError, depolarizing_error


def depolarizing(gates=0.01, pulses=0.0, readout=0.0):
    model = NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(gates, 2), "cx")
    if pulses:
        model.add_all_qubit_quantum_error(depolarizing_error(pulses, 1), ["sx", "x"])
    if readout:
        model.add_all_qubit_readout_error(
            ReadoutError([[1 - readout, readout], [readout, 1 - readout]])
        )
    return model
