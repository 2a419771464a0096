"""Estimates of each job's time, memory and disk, from the size of its work.

The rates are those of one desktop core, and are meant to be right within a factor of about three.
"""

import math
from dataclasses import dataclass

from vncdr.circuits.pauli import Pauli
from vncdr.circuits.template import CX, Template
from vncdr.config.schema import Experiment
from vncdr.engines.contraction.program import compile_terms
from vncdr.memory import memory_at_hand
from vncdr.stages.records import Problem
from vncdr.stages.size import Size, training_sets
from vncdr.sweep.job import Cost

START_SECONDS, START_MEMORY = 0.5, 500 * 2**20
_SECONDS_PER_MULTIPLY_ADD = 6e-11
_SECONDS_PER_RECORD, _BYTES_PER_RECORD = 2e-3, 8000
_ISING_EVALUATIONS_PER_LAYER = 1000
_SECONDS_PER_THREAD, MOST_THREADS = 30, 8


def circuit_costs(problem: Problem, experiment: Experiment, size: Size) -> dict[str, Cost]:
    """By rule, for one circuit."""
    circuits, levels = experiment.training_circuits, experiment.levels
    sets = list(training_sets(problem, experiment.strategy))
    terms, gates = len(problem.terms), sum(len(cone) for cone, _ in sets)
    samples = len(experiment.amounts)
    values = [_one_value(experiment, cone, each) for cone, each in sets]
    seconds = sum(value.seconds for value in values)
    memory = max((value.memory for value in values), default=0)
    search = 0.0
    if experiment.circuits.kind == "ising_qaoa" and problem.layers:
        once = _contraction(problem.template, tuple(problem.paulis)).seconds
        search = _ISING_EVALUATIONS_PER_LAYER * problem.layers * once
    per_gate = 1e-5 if experiment.tuned else 0
    together = samples * 0.01 * experiment.pools_terms
    simulation = seconds * (circuits + 1) * len(levels)
    rows = len(problem.observables) * samples * len(experiment.methods)
    return {
        "generate_circuits": _cost(search, 0, 17 * len(problem.template) + problem.weights.nbytes),
        "sample_training": _cost(gates * (6e-8 * circuits + per_gate), size.working, size.training),
        "expand_noise": _cost(1e-4 * terms, size.training, 50 * terms),
        "execute_noisy": _cost(
            simulation,
            memory + max(size.working, size.fitting) + size.training + size.samples,
            size.values if experiment.device.simulates else size.samples,
        ),
        "draw_shots": _cost(
            size.samples * 1e-8
            + together
            + terms * samples * (1.5e-3 if experiment.tuned else 2e-4),
            size.training + 2 * size.samples + size.fitting,
            size.samples,
        ),
        "simulate_exact": _cost(
            terms * circuits * (5e-6 + 1e-8 * gates / max(len(sets), 1)),
            size.training + 400 * 2**20 * (experiment.training.non_clifford > 22),
            8 * terms * circuits,
        ),
        "fit_regression": _cost(
            samples * (6e-4 * terms + 2 * _SECONDS_PER_RECORD) + together,
            size.training + size.samples + size.fitting,
            samples * (16 * terms * circuits + 2 * _BYTES_PER_RECORD),
        ),
        "apply_correction": _cost(
            samples * (3e-4 * terms + 2 * _SECONDS_PER_RECORD),
            size.training + 2 * size.samples,
            120 * rows,
        ),
        "simulate_target": _cost(min(8 * seconds, 60), min(memory, 600 * 2**20), 0),
    }


def shard_cost(rule: str, parts: list[tuple[Cost, int]]) -> Cost:
    """From the cost of each kind of circuit, and how many of it there are."""
    seconds = sum(cost.seconds * count for cost, count in parts)
    disk = sum(cost.disk * count for cost, count in parts)
    memory = max(cost.memory for cost, _ in parts)
    threads = 1
    if rule == "execute_noisy":
        fitting = int(memory_at_hand() / 2 / max(memory, 1))
        threads = max(1, min(math.ceil(seconds / _SECONDS_PER_THREAD), MOST_THREADS, fitting))
    # An artifact is built in memory, in a buffer that grows by copying.
    return Cost(seconds, threads * memory + 2 * disk, disk, threads)


def _cost(seconds: float, memory: float, disk: float) -> Cost:
    return Cost(seconds + _SECONDS_PER_RECORD, memory, disk + _BYTES_PER_RECORD)


@dataclass(frozen=True)
class _Value:
    seconds: float
    memory: float


def _contraction(cone: Template, terms: tuple[Pauli, ...]) -> _Value:
    programs = compile_terms(cone, terms)
    seconds = sum(program.cost for program in programs) * _SECONDS_PER_MULTIPLY_ADD
    return _Value(seconds, max(program.bytes_needed for program in programs))


def _one_value(experiment: Experiment, cone: Template, terms: tuple[Pauli, ...]) -> _Value:
    engine, bond = experiment.device.engine, experiment.device.max_bond
    if engine == "contraction":
        return _contraction(cone, terms)
    qubits, pairs = len(set(cone.qubits.ravel().tolist()) - {-1}), int((cone.gates >= CX).sum())
    if engine == "aer":
        return _Value(0.01 + 5e-9 * len(cone) * 4.0**qubits, 32 * 4.0**qubits)
    if engine == "mpo":
        natural = 4.0 ** min(qubits // 2, 2 * pairs // max(qubits, 1), 30)
        bond_size = min(natural, bond or natural)
        return _Value(pairs * (2e-4 + 3e-10 * bond_size**3), 32 * (qubits + 30) * bond_size**2)
    return _Value(0.02, 0)  # building a device's circuits; its own time is unknown
