"""What the observables' coefficients alone say of where shots should go."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from vncdr.circuits.template import CX
from vncdr.limits import MAX_SHOTS
from vncdr.noise.strength import Losses
from vncdr.stages.records import Case

BASELINE_SHARE = 0.005  # of a job's shots, for the untwirled `noisy` value
PILOT_SHARE = 0.08  # of the forecast for a precision, where the recipe has no pilot of its own
_LEAST_FORECAST, _LEAST_FOR_A_RUN = 20_000, 250
_AMPLIFICATION = 4  # of the variance by mitigation, at the least
# For an upper bound: on the stated losses, and on the shots that they would take.
_LOSS_MARGIN, _SHOT_MARGIN = 1.5, 8


def group_weights(case: Case, known: bool = False) -> np.ndarray:
    """Each group's part in the observables' error. Terms of `known` value count only if asked."""
    squares = np.sum(case.problem.weights**2, axis=0) * (known | ~case.training.clifford)
    return np.sqrt(np.bincount(case.plan.group_of_term, squares, len(case.plan.bases)))


def shots_forecast(
    weights: np.ndarray, groups: Sequence[Any], precision: float, runs: int
) -> float:
    """The shots that a precision takes under mild noise. `groups` index the weights' columns.

    `runs` are those of each group, if a fit needs every one of them measured.
    """
    norms = np.array([np.linalg.norm(weights[:, terms], axis=1) for terms in groups])
    if not norms.any():
        return 0
    unmitigated = max(norms.sum(axis=0).max() ** 2, np.sum(norms.max(axis=1) ** 2))
    return max(
        _AMPLIFICATION * unmitigated / precision**2,
        _LEAST_FORECAST,
        _LEAST_FOR_A_RUN * runs * len(groups),
    )


def most_for_precision(case: Case, precision: float, losses: Losses, pilot: float) -> float:
    """The shots after the pilot that a precision should not exceed under the stated `losses`."""
    problem, paths = case.problem, case.training.paths
    if paths is None:
        doubles = np.count_nonzero(problem.template.gates >= CX)
        gates, pulses = np.array([[doubles], [len(problem.template) - doubles]]) / 2
    else:
        gates, pulses = paths.gates @ paths.shares, paths.pulses @ paths.shares
    loss = losses.gate * gates + losses.pulse * pulses
    loss = loss + losses.readout * np.array([len(term) for term in problem.paulis])
    weights = (
        problem.weights * np.exp(np.minimum(_LOSS_MARGIN * loss, 20)) * ~case.training.clifford
    )
    shots = _SHOT_MARGIN * shots_forecast(weights, case.plan.terms_of_group, precision, runs=0)
    return int(min(max(shots, _SHOT_MARGIN * pilot * bool(shots)), MAX_SHOTS))
