"""The devices that fake_backends.yaml names. For real hardware, return a real backend here."""

from qiskit_ibm_runtime import SamplerV2
from qiskit_ibm_runtime.fake_provider import FakeManilaV2, FakeTorino


def manila() -> SamplerV2:
    return SamplerV2(FakeManilaV2())


def torino() -> SamplerV2:
    return SamplerV2(FakeTorino())
