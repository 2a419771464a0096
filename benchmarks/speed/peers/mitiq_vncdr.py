"""Mitiq's vnCDR on a cone. It gets Cirq circuits, its native kind, and so converts nothing."""

from collections.abc import Callable, Sequence
from functools import partial

import cirq
import numpy as np
from mitiq import Executor
from mitiq.cdr import execute_with_cdr, linear_fit_function_no_intercept
from mitiq.zne.scaling import fold_all

from benchmarks.speed.peers.aer_cone import AerCone, Setting
from benchmarks.speed.peers.channel import Message, ask, serve
from benchmarks.speed.timing import timed


def _circuit(cone: Message, angles: Sequence[float]) -> cirq.Circuit:
    turns, fixed = iter(angles), {"sx": cirq.X**0.5, "cx": cirq.CNOT}
    return cirq.Circuit(
        (cirq.rz(next(turns)) if name == "rz" else fixed[name]).on(*map(cirq.LineQubit, wires))
        for name, wires in cone["gates"]
    )


def _read(cone: Message, circuit: cirq.Circuit) -> tuple[list[float], int]:
    """A circuit's angles in the cone's order, and how many times it runs each CNOT."""
    by_wire: list[list[float]] = [[] for _ in range(cone["width"])]
    cnots = 0
    for operation in circuit.all_operations():
        if isinstance(operation.gate, cirq.ZPowGate):
            by_wire[operation.qubits[0].x].append(np.pi * operation.gate.exponent)
        cnots += len(operation.qubits) == 2
    turns = [iter(angles) for angles in by_wire]
    angles = [next(turns[wires[0]]) for name, wires in cone["gates"] if name == "rz"]
    return angles, cnots // sum(name == "cx" for name, _ in cone["gates"])


def _estimate(
    cone: Message,
    target: list[float],
    study: Message,
    scale_noise: Callable[[cirq.Circuit, float], cirq.Circuit],
    noisy_values: Callable[[Sequence[cirq.Circuit]], np.ndarray],
    exact_values: Callable[[np.ndarray], np.ndarray],
) -> Message:
    record: Message = {}
    rng, shots = np.random.default_rng(study["seed"]), study["shots"]

    def device(circuits: Sequence[cirq.Circuit]) -> list[float]:
        record["noisy"] = noisy_values(circuits)
        record["measured"] = 2 * rng.binomial(shots, (1 + record["noisy"]) / 2) / shots - 1
        return record["measured"].ravel().tolist()

    def simulator(circuits: Sequence[cirq.Circuit]) -> list[float]:
        record["training"] = np.array([_read(cone, circuit)[0] for circuit in circuits])
        record["exact"] = exact_values(record["training"]).ravel()
        return record["exact"].tolist()

    record["estimate"] = execute_with_cdr(
        _circuit(cone, target),
        Executor(device, max_batch_size=10**6),
        simulator=Executor(simulator, max_batch_size=10**6),
        num_training_circuits=study["circuits"],
        fraction_non_clifford=study["non_clifford"] / len(target),
        fit_function=linear_fit_function_no_intercept,
        scale_factors=study["levels"],
        scale_noise=scale_noise,
        method_select=study["select"],
        method_replace=study["replace"],
        random_state=study["seed"],
    )
    return record


def _on_aer(cone: Message, target: list[float], study: Message, setting: list) -> Message:
    noisy, ideal = AerCone(cone, Setting(*setting)), AerCone(cone, Setting("none", 0, "binds"))
    levels, in_aer = study["levels"], []

    def run(aer: AerCone, angles: np.ndarray, at: Sequence[int]) -> np.ndarray:
        seconds, values = timed(aer.prepare(angles, at))
        in_aer.append(seconds)
        return values

    def noisy_values(circuits: Sequence[cirq.Circuit]) -> np.ndarray:
        angles, folds = zip(*(_read(cone, circuit) for circuit in circuits), strict=True)
        if list(folds) != levels * (len(circuits) // len(levels)):
            raise SystemExit(f"Mitiq folded to the levels {folds}, not {levels}.")
        return run(noisy, np.array(angles[:: len(levels)]), levels)

    fold = partial(fold_all, exclude=frozenset({"single"}))
    simulate = partial(run, ideal, at=[1])
    _estimate(cone, target, study | {"circuits": len(levels) + 1}, fold, noisy_values, simulate)
    in_aer.clear()
    seconds, record = timed(lambda: _estimate(cone, target, study, fold, noisy_values, simulate))
    return record | {
        "seconds": seconds,
        "seconds_in_aer": sum(in_aer),
        "setting": str(noisy.setting),
    }


def _on_callers_engine(cone: Message, target: list[float], study: Message) -> Message:
    """The engine repeats the CNOTs itself, so folding, which is slow, is left out."""

    def noisy_values(circuits: Sequence[cirq.Circuit]) -> np.ndarray:
        angles = [_read(cone, circuit)[0] for circuit in circuits[:: len(study["levels"])]]
        return np.array(ask(angles=angles, noisy=True))

    def exact_values(angles: np.ndarray) -> np.ndarray:
        return np.array(ask(angles=angles, noisy=False))

    return _estimate(cone, target, study, lambda circuit, _: circuit, noisy_values, exact_values)


def main(cone: Message, runs: list, aer_setting: list | None = None) -> Message:
    if aer_setting:
        return {"records": [_on_aer(cone, *run, aer_setting) for run in runs]}
    return {"records": [_on_callers_engine(cone, *run) for run in runs]}


if __name__ == "__main__":
    serve(main)
