"""Stage 5: the training circuits' noiseless values."""

import numpy as np

from vncdr.circuits.cone import causal_cone
from vncdr.circuits.pauli import support
from vncdr.engines.near_clifford.simulator import exact_values
from vncdr.records import ExactValues, Problem, Training


def simulate_exact(problem: Problem, training: Training) -> ExactValues:
    values = np.zeros(training.usable.shape)
    for index, term in enumerate(problem.paulis):
        cone = causal_cone(problem.template, support([term]))
        slots, turns = training.of_set(training.set_of_term[index])
        turns = turns[:, np.searchsorted(slots, cone.slots)]
        # A circuit that equals a non-Clifford target is not simulated, so its value cannot leak.
        rows = training.usable[index] | training.clifford[index]
        if rows.any():
            values[index, rows] = exact_values(cone, term, problem.angles[cone.slots], turns[rows])
    return ExactValues(values)
