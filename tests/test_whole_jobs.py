"""Many terms on one budget, or to one precision."""

import json
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp, Statevector
from qiskit_aer import AerSimulator

import vncdr
from benchmarks import workloads
from tests.noise_models import depolarizing
from tests.released.laboratory import fill_in_counts
from vncdr.estimators.methods import METHODS

CIRCUIT, CORRELATIONS = workloads.ising(4, 6, 0.3)
ENERGY = SparsePauliOp(["IIII", "IIZZ", "ZZII", "IIIX", "XIII", "IYYI"], [3, 1, 1, 0.3, 0.3, 0.01])
SMALL = workloads.ising(3, 2, 0.5)[0]


def exact(circuit, observables):
    return np.array([Statevector(circuit).expectation_value(each).real for each in observables])


class Counter:
    """A device that only counts: every qubit reads 0 or 1 by chance."""

    def __init__(self):
        self.circuits = self.shots = 0
        self.copies = set()

    def __call__(self, circuits, shots):
        self.circuits += len(circuits)
        self.shots += len(circuits) * shots
        self.copies |= {circuit.count_ops().get("cx", 0) for circuit in circuits}
        return [{0: shots // 2, 2**c.num_clbits - 1: shots - shots // 2} for c in circuits]


class NoisyAer(Counter):
    def __call__(self, circuits, shots):
        super().__call__(circuits, shots)
        aer = AerSimulator(
            noise_model=depolarizing(0.02), method="density_matrix", max_parallel_threads=1
        )
        return aer.run(circuits, shots=shots, seed_simulator=self.shots).result().get_counts()


def test_a_list_gives_a_list_that_shares_one_budget():
    results = vncdr.mitigate(CIRCUIT, [*CORRELATIONS, "X0", "2"], budget=10**6)
    truth = exact(CIRCUIT, [*CORRELATIONS, SparsePauliOp("IIIX"), SparsePauliOp("IIII", 2)])
    errors = np.abs([each.value for each in results] - truth)
    assert errors.mean() < np.abs([each.estimates["noisy"] for each in results] - truth).mean() / 8
    assert {each.total_shots for each in results} == {10**6}
    assert [each.warnings for each in results] == [[]] * len(results)
    (alone,) = vncdr.mitigate(CIRCUIT, ("Z0",))
    assert alone == vncdr.mitigate(CIRCUIT, "Z0")


def test_under_shots_a_list_reports_the_whole_calls():
    assert [each.total_shots for each in vncdr.mitigate(SMALL, ["Z0", "Z1", "X0"])] == [
        6_060_000
    ] * 3


@pytest.mark.parametrize(
    ("workload", "most"),
    [
        (workloads.ising(5, 6, 0.35), 0.007),
        (workloads.maxcut(6, 4), 0.005),
        (workloads.molecule(5), 0.03),
    ],
    ids=["ising", "maxcut", "molecule"],
)
def test_whole_jobs_are_accurate_and_covered(workload, most):
    truth = exact(*workload)
    results = [vncdr.mitigate(*workload, budget=10**6, seed=seed) for seed in range(3)]
    errors = np.abs([[each.value for each in run] for run in results] - truth)
    half_widths = [[each.interval[1] - each.value for each in run] for run in results]
    assert errors.mean() < most
    assert np.mean(errors <= half_widths) >= 2 / 3
    assert np.median(half_widths) < 3 * most


@pytest.mark.parametrize("noise", [{"pulses": 0.01}, {"readout": 0.05}, {"gates": 0.04}], ids=str)
def test_noise_of_any_mix_is_removed(noise):
    results = vncdr.mitigate(CIRCUIT, CORRELATIONS, device=depolarizing(**noise), budget=10**7)
    truth = exact(CIRCUIT, CORRELATIONS)
    errors = np.abs([each.value for each in results] - truth)
    assert errors.mean() < np.abs([each.estimates["noisy"] for each in results] - truth).mean() / 15


@given(
    st.integers(1, 10**5) | st.integers(1, 3000),
    st.lists(st.sampled_from(METHODS), min_size=1, max_size=3, unique=True),
    st.sampled_from(
        [{}, {}, {}, {"recipe": "paper"}, {"twirl": False}, {"noise_levels": [1, 1.5, 2]}]
    ),
    st.sampled_from(["shared", "shared", "gaussian", "nearest"]),
)
@pytest.mark.filterwarnings("error")
def test_no_call_spends_more_than_its_budget(budget, methods, options, strategy):
    device, observable = Counter(), "Z0 Z1 + 0.1 X0 + 0.001 Y1 Y2 + Z2"
    result = vncdr.mitigate(
        SMALL, observable, budget=budget, methods=methods, approve_shots=budget, **options,
        device={"engine": "sampler", "backend": device, "randomizations": 1},
        training={"strategy": strategy, "circuits": 4},
    )  # fmt: skip
    assert 0.5 * budget <= device.shots == result.total_shots <= budget
    assert np.isfinite(list(result.estimates.values())).all()


def test_circuits_grow_with_groups_and_not_with_terms():
    circuit = QuantumCircuit(100)
    circuit.rx(0.4, range(100))
    circuit.cx(range(0, 100, 2), range(1, 100, 2))
    devices = Counter(), Counter()
    for device, count in zip(devices, (1, 100), strict=True):
        labels, training = [f"Z{qubit}" for qubit in range(count)], {"circuits": 8}
        vncdr.mitigate(
            circuit, labels, device=device, budget=10**5, approve_shots=10**5, training=training
        )
    assert devices[1].circuits <= 1.5 * devices[0].circuits


def test_a_faint_term_without_shots_widens_the_interval():
    with_it, without = (
        vncdr.mitigate(CIRCUIT, text, budget=150) for text in ("Z0 + 0.001 X0", "Z0")
    )
    assert any(re.match("X0: the budget leaves it no shots", each) for each in with_it.warnings)
    assert any("too small for training" in each for each in without.warnings)
    assert np.ptp(with_it.interval) > np.ptp(without.interval)
    assert without.interval[0] < exact(CIRCUIT, CORRELATIONS[:1]) < without.interval[1]


def test_a_small_budget_says_so_and_still_helps():
    truth = exact(CIRCUIT, CORRELATIONS)
    runs = [vncdr.mitigate(CIRCUIT, CORRELATIONS, budget=2000, seed=seed) for seed in range(5)]
    assert all("too small to run every training circuit" in run[0].warnings[0] for run in runs)
    assert np.abs([[each.value for each in run] for run in runs] - truth).mean() < 0.06


def test_a_term_that_a_symmetry_makes_zero_costs_nothing():
    circuit = QuantumCircuit(2)
    circuit.rxx(0.4, 0, 1)
    result = vncdr.mitigate(circuit, "X0", budget=1000, methods=["vncdr"])
    assert (result.value, result.interval, result.total_shots) == (0, (0, 0), 0)
    assert "symmetry" in result.warnings[0]


@pytest.mark.parametrize("method", ["zne_exponential", "zne_richardson", "cdr"])
def test_a_rival_named_alone_gets_the_budget_and_corrected_readout(method):
    device = depolarizing(0.004, readout=0.05)
    result = vncdr.mitigate(CIRCUIT, ENERGY, device=device, budget=10**7, methods=[method])
    assert result.total_shots == 10**7
    assert result.value == pytest.approx(exact(CIRCUIT, [ENERGY])[0], abs=0.015)


@pytest.mark.parametrize(
    "options", [{}, {"training": {"strategy": "gaussian"}}, {"recipe": "paper"}], ids=str
)
def test_a_precision_is_reached(options):
    observables = [ENERGY, *CORRELATIONS[:2]]
    runs = [
        vncdr.mitigate(CIRCUIT, observables, precision=0.02, seed=n, **options) for n in range(8)
    ]
    errors = np.array([[each.value for each in run] for run in runs]) - exact(CIRCUIT, observables)
    assert 0.2 * 0.02 < np.sqrt(np.mean(errors**2, axis=0)).max() < 1.5 * 0.02


def test_model_error_that_blocks_a_precision_is_named():
    (warning,) = vncdr.mitigate(CIRCUIT, "Z0", precision=1e-5).warnings
    assert re.search(r"misses the precision of 1e-05: model error is about", warning)


def test_a_pilot_that_saw_nothing_does_not_blame_the_model():
    result = vncdr.mitigate(CIRCUIT, "Z1 Z2", precision=0.05, device=depolarizing(0.3))
    assert "misses the precision" in result.warnings[-1]
    assert "model error" not in result.warnings[-1]


def test_an_approval_that_blocks_a_precision_is_named():
    result = vncdr.mitigate(CIRCUIT, "Z0", precision=0.003, approve_shots=50_000)
    assert result.total_shots == 50_000
    assert re.search(r"misses the precision of 0.003: approve_shots", result.warnings[-1])


def test_a_precision_on_a_device_keeps_its_shots_when_the_approval_grows(tmp_path):
    device = NoisyAer()

    def run(approved):
        section = {"engine": "sampler", "backend": device, "randomizations": 1}
        options = {"precision": 0.005, "journal": tmp_path, "training": {"circuits": 4}}
        return vncdr.mitigate(SMALL, "Z0", device=section, approve_shots=approved, **options)

    with pytest.raises(vncdr.InputError, match=r"set approve_shots: \d+"):
        run(None)
    assert device.shots == 0
    cut = run(10_000)
    assert run(10_000) == cut and "approve_shots" in cut.warnings[-1]
    assert 9_800 <= device.shots == cut.total_shots <= 10_000
    whole = run(10**6)
    assert run(None) == whole and not any("precision" in each for each in whole.warnings)
    assert device.shots == whole.total_shots < 10**6
    assert whole.value == pytest.approx(exact(SMALL, [SparsePauliOp("IIZ")])[0], abs=0.02)


@pytest.mark.parametrize("amount", [{"budget": 40_000}, {"precision": 0.02}], ids=str)
def test_a_laboratory_needs_two_rounds(tmp_path, amount):
    options = {"device": {"engine": "external"}, "journal": tmp_path, "training": {"circuits": 4}}
    shots = 0
    for name in ("round-1", "round-2"):
        with pytest.raises(vncdr.InputError, match=name):
            vncdr.mitigate(SMALL, ["Z0", "X1"], **options, **amount)
        fill_in_counts(folder := tmp_path / "external" / name)
        shots += json.loads((folder / "manifest.json").read_text())["total_shots"]
    results = vncdr.mitigate(SMALL, ["Z0", "X1"], **options, **amount)
    assert results[0].total_shots == shots
    truth = exact(SMALL, [SparsePauliOp("IIZ"), SparsePauliOp("IXI")])
    assert [each.value for each in results] == pytest.approx(truth, abs=0.06)


@pytest.mark.parametrize(
    ("observable", "options", "message"),
    [
        ("Z0", {"budget": 10**6, "shots": 100}, "'shots' and 'budget' are two ways"),
        ("Z0", {"budget": 10**6, "precision": 0.1}, "'budget' and 'precision' are two ways"),
        ("Z0", {"noise_levels": [0.5, 1]}, "noise_levels: 0.5 is too small. Use 1 or more"),
        ("Z0", {"noise_levels": []}, "noise_levels: is empty"),
        ("Z0", {"precision": -0.1}, "precision: -0.1 is not a standard error"),
        ("Z0", {"precision": float("nan")}, "precision"),
        ("Z0", {"budget": 0}, "budget: '0' is not a shot count"),
        ("Z0", {"precision": [0.1, 0.2]}, "one precision"),
        ([], {}, "list of observables is empty"),
    ],
)
def test_bad_values_are_refused_before_anything_runs(observable, options, message):
    device = Counter()
    with pytest.raises(vncdr.InputError, match=message):
        vncdr.mitigate(SMALL, observable, device=device, approve_shots=10**9, **options)
    assert device.shots == 0
