"""Between stages 4 and 6: finite shots drawn from simulated values."""

from collections.abc import Sequence

import numpy as np

from vncdr.identity import stream
from vncdr.stages.records import Case, Measured, NoisyValues
from vncdr.stages.spend_shots import Budget, Reading, Request, spend_shots


def draw_shots(case: Case, noisy: NoisyValues, budget: Budget, *, seed: int) -> Measured:
    """Independent binomials for each circuit, level and term."""

    def read(requests: Sequence[Request], later: int) -> list[Reading]:
        return [_draw(request, noisy, seed) for request in requests]

    (samples,) = spend_shots([case], budget, read)
    return Measured(samples, noisy.discarded_weight)


def _draw(request: Request, noisy: NoisyValues, seed: int) -> Reading:
    problem, plan = request.case.problem, request.case.plan
    reading = Reading.blank(request)
    for index, (term, group) in enumerate(zip(problem.terms, plan.group_of_term, strict=True)):
        values, shots = noisy.values[index], request.shots[group]
        # A stream for each part, so that what one method leaves unmeasured changes no other's.
        target, training, baseline = stream(
            seed, problem.identity, "shots", request.purpose, term
        ).spawn(3)
        reading.values[index, 0] = _means(values[0], shots[0], target)
        reading.values[index, 1:] = _means(values[1:].T, shots[1:].T, training).T
        reading.baseline[index] = _means(
            noisy.baseline[index], request.baseline_shots[group], baseline
        )
    return reading


def _means(values: np.ndarray, shots: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    unlimited = np.isinf(shots)
    counts = np.where(unlimited, 0, shots).astype(np.int64)
    ups = rng.binomial(counts, np.clip((1 + np.nan_to_num(values)) / 2, 0, 1))
    return np.where(
        unlimited, values, np.where(counts, 2 * ups / np.maximum(counts, 1) - 1, np.nan)
    )
