"""Stage 4 on a simulating engine: noisy values at unlimited shots."""

import numpy as np

from vncdr.circuits.calibration import calibration_circuit
from vncdr.circuits.cone import causal_cone
from vncdr.circuits.pauli import support
from vncdr.engines.interface import Engine
from vncdr.noise.twirl import Twirl
from vncdr.stages.records import Calibration, NoisyValues, Plan, Problem, Training, members
from vncdr.stages.simulate_products import simulate_products
from vncdr.training.substitution import to_angles


def execute_noisy(problem: Problem, training: Training, plan: Plan, engine: Engine) -> NoisyValues:
    """`draw_shots` turns these into any finite number of shots."""
    levels = plan.levels.tolist()
    values = np.full((len(problem.terms), 1 + len(training.quarter_turns), len(levels)), np.nan)
    baseline, discarded, products = np.empty(len(problem.terms)), 0.0, []
    for number, terms in enumerate(members(training.set_of_term)):
        paulis = [problem.paulis[index] for index in terms]
        template = causal_cone(problem.template, support(paulis)).template
        slots, turns = training.of_set(number)
        angles = problem.angles[slots][None]
        if not training.clifford[terms].all():
            angles = np.vstack([angles, to_angles(angles, turns)])
        result = engine.simulate(template, angles, paulis, levels, plan.twirling)
        values[terms, : len(angles)] = result.values.transpose(2, 0, 1)
        plain = result
        if plan.twirl:
            plain = engine.simulate(template, angles[:1], paulis, [1], Twirl.NONE)
        baseline[terms] = plain.values[0, 0]
        discarded = max(discarded, result.discarded_weight, plain.discarded_weight)
        for group in np.flatnonzero(plan.correlated & (plan.set_of_group == number)).tolist():
            if len(own := [problem.paulis[index] for index in plan.terms_of_group[group]]) > 1:
                products.append(simulate_products(group, template, angles, own, plan, engine))
    return NoisyValues(
        values,
        baseline,
        discarded,
        _calibration(problem, plan, engine) if plan.pulses else None,
        [each for each in products if each is not None] if plan.correlated else None,
    )


def _calibration(problem: Problem, plan: Plan, engine: Engine) -> Calibration:
    values = np.ones((2, len(problem.measured)))
    for row, pulses in zip(values, (0, plan.pulses), strict=True):
        for column, qubit in enumerate(problem.measured):
            template, angles = calibration_circuit(problem.template, [qubit], pulses)
            row[column] = engine.simulate(
                template, angles[None], [((qubit, "Z"),)], [1], plan.twirling
            ).values.item()
    of_qubit = dict(zip(problem.measured, values[0], strict=True))
    readout = [np.prod([of_qubit[qubit] for qubit, _ in term]) for term in problem.paulis]
    return Calibration(np.array(readout), values, np.full(2, np.inf), np.zeros(values.shape[1]))
