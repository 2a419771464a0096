"""IBM's Estimator, run locally on a kicked Ising chain under two-qubit Pauli noise.

python benchmarks/ibm_estimator.py --width 4 --steps 12 --thetas 0.4 0.8 --seeds 1 2 3
"""

import argparse
import time
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from itertools import product
from typing import Any
from unittest.mock import patch

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction
from qiskit.quantum_info import PauliLindbladMap, SparsePauliOp, Statevector
from qiskit_aer import AerJob, AerSimulator
from qiskit_aer.noise import NoiseModel, pauli_error
from qiskit_ibm_runtime import Estimator
from qiskit_mitigation.zne import gate_folding

# The channel that follows each bond's cz. Its qubit 0 is the bond's first qubit.
Noise = dict[tuple[int, int], PauliLindbladMap]

PAULIS = ["".join(letters) for letters in product("IXYZ", repeat=2)]
STRENGTH = 0.0155  # a raw error of 0.22 on four qubits and twelve steps


@dataclass(frozen=True)
class Setting:
    """`method` is one of the Estimator's ZNE amplifiers, or "pec"."""

    # Every entry gets the same shots, so a repeated factor gets more.
    noise_factors: tuple[float, ...] = (1,)
    method: str = "gate_folding"
    # For each noise factor. Twirling leaves Pauli noise as it is, so folding needs none.
    randomizations: int = 1


SETTINGS = {
    # The best found on four qubits and twelve steps, though within scatter of the next.
    "fold front 1, 1, 3, 4": Setting((1, 1, 3, 4), "gate_folding_front"),
    "fold 1, 3": Setting((1, 3)),
    "fold 1, 3, 5": Setting((1, 3, 5)),  # the Estimator's own factors
    # These two are handed the true noise for free. CPU time limits their randomizations, and
    # those, not the shots, limit their accuracy.
    "PEA 1, 3": Setting((1, 3), "pea", 1200),
    "PEC": Setting(method="pec", randomizations=2400),
}


def kicked_chain(
    width: int, steps: int, theta: float
) -> tuple[QuantumCircuit, list[SparsePauliOp]]:
    """Steps of rx(theta), then rzz(−π/2) on even and odd bonds, in native gates; and every Z."""
    circuit, qubits = QuantumCircuit(width), range(width)
    for _ in range(steps):
        circuit.rz(np.pi / 2, qubits)
        circuit.sx(qubits)
        circuit.rz(theta + np.pi, qubits)
        circuit.sx(qubits)
        circuit.rz(np.pi / 2, qubits)
        for first in [*qubits[:-1:2], *qubits[1:-1:2]]:
            circuit.cz(first, first + 1)
            circuit.rz(-np.pi / 2, [first, first + 1])
    return circuit, [SparsePauliOp.from_sparse_list([("Z", [q], 1)], width) for q in qubits]


def pauli_noise(width: int, seed: int, strength: float = STRENGTH) -> Noise:
    """Rates uneven between Paulis and bonds. A bond's sum is `strength`, averaged over bonds."""
    rng = np.random.default_rng(seed)
    totals = rng.uniform(0.5, 1.5, width - 1)
    totals *= strength / totals.mean()
    return {
        (first, first + 1): PauliLindbladMap.from_list(
            list(zip(PAULIS[1:], total * rng.dirichlet(np.ones(15)), strict=True))
        )
        for first, total in enumerate(totals)
    }


def aer_model(noise: Noise) -> NoiseModel:
    model = NoiseModel(basis_gates=["rz", "sx", "x", "cz"])
    for bond, channel in noise.items():
        # Aer's own conversion of a PauliLindbladError drops small terms, then at times rejects
        # the rest as not normalized.
        chances = np.eye(len(PAULIS))[0]
        labels = channel.generators().to_pauli_list().to_labels()
        for label, flip in zip(labels, -np.expm1(-2 * channel.rates) / 2, strict=True):
            # In the order of PAULIS, a product's index is the XOR of its factors' indices.
            chances += flip * (chances[np.arange(len(PAULIS)) ^ PAULIS.index(label)] - chances)
        model.add_quantum_error(pauli_error(list(zip(PAULIS, chances, strict=True))), "cz", bond)
    return model


def layer_model(
    circuit: QuantumCircuit, layers: Sequence[CircuitInstruction], noise: Noise
) -> list[tuple[CircuitInstruction, PauliLindbladMap]]:
    """The same noise by boxed layer. Both Aer and IBM's local mode put it after the gates."""
    model = []
    for layer in layers:
        outer = [circuit.find_bit(qubit).index for qubit in layer.qubits]
        body, terms = layer.operation.body, []
        for gate in body.data:
            if gate.name == "cz":
                first, second = (outer[body.find_bit(qubit).index] for qubit in gate.qubits)
                # A layer's map counts the box's qubits in ascending order.
                places = [sorted(outer).index(qubit) for qubit in (first, second)]
                terms += noise[first, second].apply_layout(places, len(outer)).to_sparse_list()
        model.append((layer, PauliLindbladMap.from_sparse_list(terms, len(outer))))
    return model


class Device(AerSimulator):
    """Counts shots, and draws them independently for each job.

    Local mode gives every noise factor the same simulator seed. Their shot noise is then
    correlated, and partly escapes the extrapolation's amplification, which no hardware offers.
    """

    def __init__(self, seed: int, noise_model: NoiseModel) -> None:
        super().__init__(method="density_matrix", noise_model=noise_model, max_parallel_threads=1)
        # Otherwise Aer holds a copy of the circuit for every randomization.
        self.set_options(runtime_parameter_bind_enable=True, fusion_enable=False)
        self.rng, self.spent = np.random.default_rng([seed, 2]), 0

    def __deepcopy__(self, memo: dict[int, object]) -> "Device":
        # Local mode runs on a copy, which would take the count with it.
        return self

    def run(self, circuits: Any, parameter_binds: Any = None, **options: Any) -> AerJob:
        options["seed_simulator"] = int(self.rng.integers(2**31))
        job = super().run(circuits, parameter_binds, **options)
        self.spent += sum(experiment.shots for experiment in job.result().results)
        return job


def zne_options(setting: Setting, shots: int) -> dict[str, Any]:
    factors = setting.noise_factors
    each = shots // len(factors)  # the Estimator spends its shots again at every noise factor
    needs = {"exponential": 2, "linear": 2, "polynomial_degree_2": 3, "double_exponential": 4}
    zne = {
        "amplifier": setting.method,
        "noise_factors": factors,
        "extrapolator": [name for name, points in needs.items() if len(set(factors)) >= points],
        "extrapolated_noise_factors": [0],
    }
    twirling = {
        "enable_gates": setting.method == "pea" or setting.randomizations > 1,
        "num_randomizations": setting.randomizations,
        "shots_per_randomization": each // setting.randomizations,
    }
    resilience = {"zne_mitigation": True, "zne": zne}
    # The twirling options set the shots when there is twirling, and `default_shots` otherwise.
    return {"default_shots": each, "twirling": twirling, "resilience": resilience}


def pec_options(
    setting: Setting, shots: int, circuit: QuantumCircuit, noise: Noise
) -> dict[str, Any]:
    # The Estimator multiplies the randomizations it is given by gamma squared.
    bonds = (tuple(circuit.find_bit(q).index for q in gate.qubits) for gate in circuit.data)
    overhead = np.exp(4 * sum(noise[bond].rates.sum() for bond in bonds if bond in noise))
    twirling = {
        "num_randomizations": int(setting.randomizations / overhead),
        "shots_per_randomization": shots // setting.randomizations,
    }
    pec = {"noise_gain": 0, "max_overhead": None}
    return {"twirling": twirling, "resilience": {"pec_mitigation": True, "pec": pec}}


def estimate(
    circuit: QuantumCircuit,
    observables: Sequence[SparsePauliOp],
    noise: Noise,
    setting: Setting | str,
    shots: int,
    seed: int,
) -> dict[str, np.ndarray]:
    """One run's values by extrapolator, for observables that share a measurement basis.

    "default" is what the Estimator reports, and all that PEC gives. For ZNE it is the first
    plausible fit, with exponential first; a named fit is unchecked, and "raw" is unmitigated.
    """
    if isinstance(setting, str):
        setting = SETTINGS[setting]
    pec = setting.method == "pec"
    options = pec_options(setting, shots, circuit, noise) if pec else zne_options(setting, shots)
    options["resilience_level"] = 0  # there is no readout error to spend calibration shots on
    # The simulator gets its noise by gate. Noise by layer is slower, and would miss untwirled
    # gates, which are in no box, and the new layers that fractional folding makes. Left as None,
    # the layers' model would default to the one below and double the noise.
    options["simulator"] = {"layer_noise_model": [], "seed_simulator": seed, "angle_decimals": 12}
    device = Device(seed, aer_model(noise))
    estimator, pubs = Estimator(device, options), [(circuit, list(observables))]
    if setting.method in ("pea", "pec"):
        layers = estimator.find_unique_layers(pubs)
        estimator.options.resilience.layer_noise_model = layer_model(circuit, layers, noise)
    # No option seeds the choice of gates that a fractional factor folds.
    seeded = partial(gate_folding.GateFoldingPass, seed=np.random.default_rng([seed, 1]))
    with patch.object(gate_folding, "GateFoldingPass", seeded):
        data = estimator.run(pubs).result()[0].data
    if device.spent > shots:
        raise ValueError(f"spent {device.spent} of {shots} shots: each basis costs its own")
    if pec:
        return {"default": data.evs}
    fits = options["resilience"]["zne"]["extrapolator"]
    lowest = np.equal(setting.noise_factors, min(setting.noise_factors))
    return {
        "raw": data.evs_noise_factors[:, lowest].mean(axis=1),
        "default": data.evs,
        **{name: data.evs_extrapolated[:, n, 0] for n, name in enumerate(fits)},
    }


def main() -> None:
    parser = argparse.ArgumentParser(description="Mean absolute errors of IBM's Estimator.")
    parser.add_argument("--width", type=int, default=4)
    parser.add_argument("--steps", type=int, default=12)
    parser.add_argument("--thetas", type=float, nargs="+", default=[0.4, 0.8])
    parser.add_argument("--strength", type=float, default=STRENGTH)
    parser.add_argument("--shots", type=int, default=153_600)
    parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2, 3])
    parser.add_argument("--settings", nargs="+", choices=SETTINGS, default=list(SETTINGS))
    given = parser.parse_args()
    for name in given.settings:
        errors, start = defaultdict(list), time.process_time()
        for seed, (number, theta) in product(given.seeds, enumerate(given.thetas)):
            circuit, observables = kicked_chain(given.width, given.steps, theta)
            exact = [Statevector(circuit).expectation_value(term).real for term in observables]
            noise = pauli_noise(given.width, seed, given.strength)
            own_seed = seed * len(given.thetas) + number
            values = estimate(circuit, observables, noise, name, given.shots, own_seed)
            for method, value in values.items():
                errors[method].append(np.abs(value - exact).mean())
        runs = len(errors["default"])
        print(f"{name}: {runs} runs of {(time.process_time() - start) / runs:.1f} CPU seconds")
        for method, error in errors.items():
            print(f"  {method:20} {np.mean(error):.4f}", flush=True)


if __name__ == "__main__":
    main()
