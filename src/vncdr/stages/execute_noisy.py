"""Stage 4: noisy values, from a simulating engine or from a device's counts."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from vncdr.circuits.cone import causal_cone
from vncdr.circuits.pauli import support
from vncdr.circuits.template import QUARTER_TURN, nearest_quarter_turns
from vncdr.devices.interface import Device, Run
from vncdr.engines.interface import Engine
from vncdr.identity import digest
from vncdr.stages.records import Case, Measured, NoisyValues, Plan, Problem, Training, members
from vncdr.stages.spend_shots import Budget, Reading, Request, spend_shots
from vncdr.training.substitution import to_angles

_LARGEST_SHARE = 512  # bounds the circuits that one run becomes


def execute_noisy(problem: Problem, training: Training, plan: Plan, engine: Engine) -> NoisyValues:
    """Values at unlimited shots; `draw_shots` turns them into any finite number."""
    levels = plan.levels.tolist()
    values = np.full((len(problem.terms), 1 + len(training.quarter_turns), len(levels)), np.nan)
    baseline, discarded = np.empty(len(problem.terms)), 0.0
    for number, terms in enumerate(members(training.set_of_term)):
        paulis = [problem.paulis[index] for index in terms]
        template = causal_cone(problem.template, support(paulis)).template
        slots, turns = training.of_set(number)
        angles = problem.angles[slots][None]
        if not training.clifford[terms].all():
            angles = np.vstack([angles, to_angles(angles, turns)])
        result = engine.simulate(template, angles, paulis, levels, plan.twirl)
        values[terms, : len(angles)] = result.values.transpose(2, 0, 1)
        plain = engine.simulate(template, angles[:1], paulis, [1], False) if plan.twirl else result
        baseline[terms] = plain.values[0, 0]
        discarded = max(discarded, result.discarded_weight, plain.discarded_weight)
    return NoisyValues(values, baseline, discarded)


def execute_on_device(
    cases: Sequence[Case], budget: Budget, device: Device, *, seed: int, randomizations: int
) -> list[Measured]:
    """All the cases go to the device together, in one round or two."""
    read = partial(_read_device, device=device, seed=seed, randomizations=randomizations)
    return [Measured(samples, 0.0) for samples in spend_shots(cases, budget, read)]


def _read_device(
    requests: Sequence[Request], later: int, *, device: Device, seed: int, randomizations: int
) -> list[Reading]:
    readings = [Reading.blank(request) for request in requests]
    runs: list[Run] = []
    places: list[tuple[Reading, np.ndarray, tuple[int, int] | None]] = []
    for request, reading in zip(requests, readings, strict=True):
        problem, training, plan = request.case.problem, request.case.training, request.case.plan
        rounded = nearest_quarter_turns(problem.angles) * QUARTER_TURN
        for group, terms in enumerate(plan.terms_of_group):
            paulis = tuple(problem.paulis[index] for index in terms)
            slots, turns = training.of_set(plan.set_of_group[group])
            # Terms are left out, so that a term which joins a group keeps its measured counts.
            name = partial(digest, seed, problem.identity, request.purpose, plan.bases[group])
            run = partial(Run, problem.template)
            if shots := int(request.baseline_shots[group]):
                runs.append(run(problem.angles, paulis, 1, shots, 0, name("baseline")))
                places.append((reading, terms, None))
            for row, cells in enumerate(request.shots[group].astype(int).tolist()):
                angles = problem.angles
                if row and any(cells):
                    angles = rounded.copy()
                    angles[slots] = to_angles(problem.angles[slots], turns[row - 1])
                for column, (level, shots) in enumerate(
                    zip(plan.levels.tolist(), cells, strict=True)
                ):
                    if shots:
                        twirls = plan.twirl * _twirls(shots / request.typical_shots, randomizations)
                        runs.append(run(angles, paulis, level, shots, twirls, name(row, level)))
                        places.append((reading, terms, (row, column)))
    for outcome, (reading, terms, cell) in zip(device.measure(runs, later), places, strict=True):
        if cell is None:
            reading.baseline[terms] = outcome.means
            continue
        reading.values[terms, *cell] = outcome.means
        if cell[0] == 0:
            reading.scatter[terms, cell[1]] = outcome.scatter
    return readings


def _twirls(share: float, randomizations: int) -> int:
    """Twirls follow shots: a circuit with more of the budget must also be averaged better."""
    return max(2, 2 * round(min(share, _LARGEST_SHARE) * randomizations / 2))
