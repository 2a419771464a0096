"""Beside the stages: the target's exact values, which only the tables and figures read."""

from contextlib import suppress

import numpy as np

from vncdr.circuits.cone import Cone, causal_cone
from vncdr.circuits.pauli import Pauli, support
from vncdr.circuits.template import Template, is_non_clifford, nearest_quarter_turns
from vncdr.engines.contraction.engine import ContractionEngine
from vncdr.engines.contraction.program import compile_terms
from vncdr.errors import InputError
from vncdr.noise.model import NOISELESS
from vncdr.noise.twirl import Twirl
from vncdr.stages.records import Problem, Reference
from vncdr.training.substitution import KEPT

# Each keeps a simulation within about 0.5 GB.
_MAX_RANK, _MAX_STATE_QUBITS, _MAX_NON_CLIFFORD = 10, 22, 40


def simulate_target(problem: Problem) -> Reference:
    values = np.full(len(problem.terms), np.nan)
    states: dict[Cone, list[int]] = {}
    position = {term: index for index, term in enumerate(problem.paulis)}
    engine = ContractionEngine(NOISELESS)
    together = causal_cone(problem.template, support(problem.paulis))
    for program in compile_terms(problem.template, tuple(problem.paulis)) if position else []:
        terms = [position[term] for term in program.terms]
        if program.order.rank <= _MAX_RANK:
            simulation = engine.simulate(
                problem.template, problem.angles[None], program.terms, [1], Twirl.NONE
            )
            values[terms] = simulation.values[0, 0]
        elif len(program.cone.qubits) <= _MAX_STATE_QUBITS:
            shared = len(together.qubits) <= _MAX_STATE_QUBITS
            states.setdefault(together if shared else program.cone, []).extend(terms)
        else:
            values[terms] = [_by_paths(problem, term) for term in program.terms]
    for cone, terms in states.items():
        values[terms] = _by_state(cone, [problem.paulis[t] for t in terms], problem.angles)
    known = problem.constants + problem.weights @ np.nan_to_num(values)
    return Reference(np.where(problem.weights[:, np.isnan(values)].any(axis=1), np.nan, known))


def _by_paths(problem: Problem, term: Pauli) -> float:
    from vncdr.engines.near_clifford.simulator import exact_values

    cone = causal_cone(problem.template, support([term]))
    angles = problem.angles[cone.slots]
    free = is_non_clifford(angles)
    if free.sum() <= _MAX_NON_CLIFFORD:
        turns = np.where(free, KEPT, nearest_quarter_turns(angles)).astype(np.int8)
        with suppress(InputError):
            return exact_values(cone, term, angles, turns[None])[0]
    return np.nan


def _by_state(cone: Cone, terms: list[Pauli], angles: np.ndarray) -> list[float]:
    from qiskit.quantum_info import Pauli as Operator
    from qiskit.quantum_info import Statevector
    from qiskit_aer import AerSimulator

    from vncdr.inputs.compiling.translate import to_qiskit

    number = {qubit: index for index, qubit in enumerate(cone.qubits)}
    gates = ((name, tuple(number[q] for q in qubits)) for name, qubits in cone.template)
    circuit = to_qiskit(Template.from_gates(len(number), gates), angles[cone.slots])
    circuit.save_statevector()
    simulator = AerSimulator(method="statevector", enable_truncation=False, max_parallel_threads=1)
    state = Statevector(simulator.run(circuit).result().get_statevector())
    return [
        state.expectation_value(
            Operator("".join(letter for _, letter in reversed(term))), [number[q] for q, _ in term]
        ).real
        for term in terms
    ]
