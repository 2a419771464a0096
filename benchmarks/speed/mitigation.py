"""A whole `vncdr.mitigate` call beside Mitiq's vnCDR: the time of each, and the error."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from qiskit import QuantumCircuit

import vncdr
from benchmarks.speed.aer_settings import CONTENDERS, EVERY_KIND, fastest
from benchmarks.speed.cases import LEVELS, NOISE, NON_CLIFFORD, SMALL, TRAINING_CIRCUITS, Case
from benchmarks.speed.findings import Comparison, Finding, Measurement, agreement
from benchmarks.speed.peer import call_peer
from benchmarks.speed.timing import median_seconds
from vncdr.circuits.pauli import to_label
from vncdr.circuits.template import is_non_clifford

SHOTS = 10_000
_FIT_TOLERANCE = 1e-5  # Mitiq's fit is iterative
# Mitiq's ways to select and replace gates: its default, and the nearest to the paper's.
_STRATEGIES = (("uniform", "closest"), ("gaussian", "gaussian"))


def measure_time(quick: bool) -> Iterator[Finding]:
    case, circuits = SMALL, 10 if quick else TRAINING_CIRCUITS
    circuit = qiskit_circuit(case)
    our_seconds = median_seconds(lambda: _mitigate(case, circuit, "paper"), 25)
    setting, trials = fastest(case, CONTENDERS[:1] if quick else EVERY_KIND, circuits=5)
    yield from trials
    run = (case.cone_target, _study(case, circuits, *_STRATEGIES[0]))
    reply = call_peer("mitiq_vncdr", cone=case.for_peers(), runs=[run], aer_setting=setting)
    (record,) = reply["records"]
    scale = (TRAINING_CIRCUITS + 1) / (circuits + 1)
    yield Comparison(
        f"Whole mitigation, {case}, m = {TRAINING_CIRCUITS}, {len(LEVELS)} levels",
        "Mitiq's vnCDR on Aer",
        "",
        our_seconds,
        record["seconds"] * scale,
        _check(case, record),
        "the cone as a Cirq circuit; default training strategy; fold_all on CNOTs; batched "
        f"executors; binomial shots from Aer's expectation values; {record['setting']}",
        f"extrapolated from m = {circuits}" if quick else "one full call",
    )
    share = 100 * record["seconds_in_aer"] / record["seconds"]
    yield Measurement("Share of Mitiq's call spent in Aer", share, "%")


def measure_error(quick: bool) -> Iterator[Finding]:
    cases = [replace(SMALL, seed=seed) for seed in range(2 if quick else 24)]
    exact = np.array([case.values(case.target[None], noisy=False).item() for case in cases])

    def error(method: str, estimates: list[float], note: str = "") -> Measurement:
        errors = np.abs(estimates - exact)
        return Measurement(
            f"Mean error, {method}",
            errors.mean(),
            "",
            f"± {errors.std(ddof=1) / len(cases) ** 0.5:.2g} (standard error); central ZZ of "
            f"{len(cases)} circuits at {SMALL}; {SHOTS:,} shots per circuit and level{note}",
        )

    paper, tuned = (
        [_mitigate(case, qiskit_circuit(case), recipe) for case in cases]
        for recipe in ("paper", "tuned")
    )
    yield error("unmitigated", [result.estimates["noisy"] for result in paper])
    yield error("vncdr, recipe paper", [result.value for result in paper])
    yield error("vncdr, recipe tuned", [result.value for result in tuned], ", redistributed")
    for select, swap in _STRATEGIES:
        yield error(
            f"Mitiq, {select} selection and {swap} replacement",
            _mitiq_estimates(cases, select, swap),
            "; Mitiq chooses and fits, while our contraction engine simulates its circuits",
        )


def _mitiq_estimates(cases: list[Case], select: str, swap: str) -> list[float]:
    def simulate(angles: list, noisy: bool) -> np.ndarray:
        return SMALL.values(SMALL.whole(angles), noisy)

    runs = [(case.cone_target, _study(case, TRAINING_CIRCUITS, select, swap)) for case in cases]
    records = call_peer("mitiq_vncdr", simulate, cone=SMALL.for_peers(), runs=runs)["records"]
    for case, record in zip(cases, records, strict=True):
        _check(case, record)
    return [record["estimate"] for record in records]


def _check(case: Case, record: dict[str, Any]) -> float:
    """Mitiq draws its own circuits and shots, so its values and its fit are redone on those."""
    training = np.array(record["training"])
    if (kept := set(is_non_clifford(training).sum(axis=1).tolist())) != {NON_CLIFFORD}:
        raise SystemExit(f"Mitiq kept {kept} non-Clifford gates, not {NON_CLIFFORD}.")
    angles = case.whole([case.cone_target, *training])
    exact, measured = case.values(angles[1:], noisy=False).ravel(), np.array(record["measured"])
    estimate = measured[0] @ np.linalg.lstsq(measured[1:], exact)[0]
    if not abs(estimate - record["estimate"]) <= _FIT_TOLERANCE:
        raise SystemExit(f"Mitiq's fit gave {record['estimate']}, and least squares {estimate}.")
    return max(
        agreement("Mitiq's noisy values", case.values(angles), record["noisy"]),
        agreement("Mitiq's exact values", exact, record["exact"]),
    )


def _study(case: Case, circuits: int, select: str, swap: str) -> dict[str, Any]:
    return {
        "circuits": circuits,
        "non_clifford": NON_CLIFFORD,
        "levels": LEVELS,
        "shots": SHOTS,
        "select": select,
        "replace": swap,
        "seed": case.seed,
    }


def qiskit_circuit(case: Case) -> QuantumCircuit:
    circuit, angles = QuantumCircuit(case.qubits), iter(case.target)
    for name, qubits in case.template:
        getattr(circuit, name)(*([next(angles)] if name == "rz" else []), *qubits)
    return circuit


def options_of(case: Case, recipe: str) -> dict[str, Any]:
    return {
        "device": NOISE,
        "noise_levels": LEVELS,
        "training": {"circuits": TRAINING_CIRCUITS, "non_clifford": NON_CLIFFORD},
        "shots": SHOTS,
        "recipe": recipe,
        "seed": case.seed,
    }


def _mitigate(case: Case, circuit: QuantumCircuit, recipe: str) -> vncdr.Result:
    return vncdr.mitigate(circuit, to_label(case.term), **options_of(case, recipe))
