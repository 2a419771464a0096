"""Error and coverage when a device's error rates jump from job to job: python -m benchmarks.drift

Every job's gate and readout errors are 15% above or below their usual size, by the toss of a coin.
"""

import argparse
import contextlib
import io

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp, Statevector

import vncdr
from tests.devices.processor import Bench, BenchSampler, Processor

DEVICES = {"sampler": BenchSampler, "callable": Bench}
NOISES = {"plain": Processor(), "coherent": Processor(over_rotation=0.02, zz=0.08)}
AMOUNTS = {
    "budget": {"budget": 1_000_000},
    "precision": {"precision": 0.01},
    "untwirled": {"budget": 1_000_000, "twirl": False},
}
CASES = [
    ("sampler", "plain", "budget"),
    ("sampler", "plain", "precision"),
    ("sampler", "coherent", "budget"),
    ("callable", "plain", "budget"),
    ("sampler", "plain", "untwirled"),
]


def quench() -> tuple[QuantumCircuit, list[SparsePauliOp]]:
    circuit = QuantumCircuit(4)
    for _ in range(4):
        circuit.rx(0.5, circuit.qubits)
        circuit.rzz(0.6, [0, 2, 1], [1, 3, 2])
    circuit.rx(0.3, circuit.qubits)
    return circuit, [SparsePauliOp(label) for label in ("IIZI", "ZIII", "IZZI")]


def trial(device: str, noise: str, amount: str, jump: float, seed: int) -> np.ndarray:
    """For each observable: its error, whether it is covered, and whether drift is warned of."""
    (circuit, observables), coin = quench(), np.random.default_rng([seed, 1])
    runner = DEVICES[device](NOISES[noise], seed, lambda: 1 + jump * coin.choice([-1, 1]))
    with contextlib.redirect_stderr(io.StringIO()):
        results = vncdr.mitigate(
            circuit, observables, device=runner, approve_shots=10**7, seed=seed,
            **AMOUNTS[amount],
        )  # fmt: skip
    exact = [Statevector(circuit).expectation_value(each).real for each in observables]
    return np.array(
        [
            (
                result.value - value,
                result.interval[0] <= value <= result.interval[1],
                any("drift" in each or "steadier" in each for each in result.warnings),
            )
            for result, value in zip(results, exact, strict=True)
        ]
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=30)
    parser.add_argument("--jump", type=float, default=0.15)
    options = parser.parse_args()
    print("device noise amount | RMS error: calm, drifting, ratio | covered | warned")
    for case in CASES:
        calm, drifting = (
            np.vstack([trial(*case, jump, seed) for seed in range(options.seeds)])
            for jump in (0, options.jump)
        )
        errors = [np.sqrt(np.mean(each[:, 0] ** 2)) for each in (calm, drifting)]
        shares = [f"{each[:, column].mean():.0%}" for column in (1, 2) for each in (calm, drifting)]
        figures = f"{errors[0]:.4f} {errors[1]:.4f} {errors[1] / errors[0]:.2f}"
        print(*case, "|", figures, "|", *shares[:2], "|", *shares[2:], flush=True)


if __name__ == "__main__":
    main()
