"""What stage 4 will cost on a device, worked out before any shot is bought."""

from collections import defaultdict
from collections.abc import Callable, Sequence

import numpy as np

from vncdr.circuits.template import Template
from vncdr.devices.batching import Limits, load_of
from vncdr.devices.capacity import Cost, Timing, expected_cost, with_loading
from vncdr.devices.instances import circuits_of
from vncdr.noise.strength import Losses
from vncdr.stages.execute_on_device import later_circuits, runs_of
from vncdr.stages.records import Case
from vncdr.stages.spend_shots import Budget, opening
from vncdr.stages.spending.lots import Lots
from vncdr.stages.spending.rounds import Request
from vncdr.stages.spending.weights import most_for_precision


def cost_on_device(
    cases: Sequence[tuple[Case, int]],
    budget: Budget,
    limits: Limits,
    timing: Timing,
    randomizations: int,
    losses: Callable[[Template], Losses],
) -> Cost:
    """Each case comes with how many are like it. For a precision, the cost is an upper bound."""
    lots = Lots(randomizations, limits.shots_per_circuit)
    firsts, later, odd_jobs = [], [], 0
    for case, times in cases:
        for request, left, label in opening(case, budget, lots):
            if budget.kind == "precision":
                left = most_for_precision(case, label, losses(case.problem.template), request.total)
            firsts.append((request, times))
            if left:
                circuits = min(later_circuits(case, lots), left)
                later.append((case.problem.template, times * left, times * circuits))
                # Runs that are not cut into lots have shot counts of their own.
                odd_jobs += 0 if request.lot else times * (1 + len(case.plan.bases))
    rest = expected_cost(later, limits, timing)
    return _of_round(firsts, limits, timing, randomizations) + rest + with_loading(Cost(), odd_jobs)


def _of_round(
    requests: Sequence[tuple[Request, int]], limits: Limits, timing: Timing, randomizations: int
) -> Cost:
    loads: dict[int, np.ndarray] = defaultdict(lambda: np.zeros(4))  # by the shots of a circuit
    seconds = 0.0
    for request, times in requests:
        for run in runs_of(request, 0, randomizations):
            count = circuits_of(run, limits.shots_per_circuit)
            each, extra = divmod(run.shots, count)
            for shots, circuits in ((each, count - extra), (each + 1, extra)):
                loads[shots] += times * circuits * load_of(run.template, run.level, shots)
            seconds += times * run.shots * timing.of_shot(run.template, run.level)
    total = sum(loads.values(), np.zeros(4))
    jobs = sum(map(limits.jobs_for, loads.values()))
    return with_loading(Cost(round(total[1]), round(total[0]), 0, seconds), jobs)
