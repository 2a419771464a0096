"""For stage 7: what dropped Pauli strings may have done to an estimate, and when to say so."""

import math
from collections.abc import Callable

import numpy as np

from vncdr.estimators.diagnostics import ZERO
from vncdr.estimators.intervals import NORMAL_QUANTILE
from vncdr.records import Case, Regression, Sample, Truncation

_MATTERS = 0.5  # of the interval's half-width
_NEGLIGIBLE = 3e-4  # of the sum of the weights, for a method with neither interval nor shot noise
_ZNE_GAIN = 2  # about what an extrapolation multiplies its values' errors by


def truncation_notes(
    case: Case,
    truncation: Truncation | None,
    sample: Sample,
    method: str,
    regression: Regression | None,
) -> Callable[[np.ndarray, float], str]:
    """The note on an observable, given its weights and its interval's half-width."""
    if truncation is None:
        return lambda weights, half_width: ""
    shots = sample.shots[:, 0, 0]
    if method == "noisy":
        errors = truncation.baseline
        shots = np.where(sample.baseline_shots > 0, sample.baseline_shots, shots)
    elif regression is None:
        errors = _ZNE_GAIN * truncation.errors.max(axis=1) * ~case.training.clifford
    else:
        errors = (np.abs(regression.coefficients) * truncation.errors).sum(axis=1)
    scatter = NORMAL_QUANTILE / np.sqrt(np.maximum(shots, 1))[case.plan.group_of_term]

    def note(weights: np.ndarray, half_width: float) -> str:
        # The terms' errors are a bias, so they add up.
        error, yardstick = np.abs(weights) @ np.minimum(errors, 1), _MATTERS * half_width
        if math.isnan(half_width):
            shot_noise = _MATTERS * math.sqrt(weights**2 @ scatter**2)
            yardstick = max(shot_noise, _NEGLIGIBLE * np.abs(weights).sum())
        if error <= max(yardstick, ZERO):
            return ""
        return (
            "the simulation has not converged, and no interval allows for that: try a smaller "
            f"`threshold` (truncation at {truncation.threshold:.1g} may move this by up to "
            f"{error:.2g})"
        )

    return note
