"""The tuned recipe's regression.

The target has far more shots than any training circuit, so plain least squares, which guards
against the training circuits' shot noise, would be too timid. This fit takes that noise out of the
training data's covariance, and puts in the target's own.
"""

import numpy as np

from vncdr.estimators.data import Fit, TermData
from vncdr.estimators.decay import learn_decay
from vncdr.estimators.intervals import NORMAL_QUANTILE, student_quantile

# These only size the interval. They were set for coverage on random, Ising and adder circuits.
_ERROR_FLOOR_RANGE = (0.006, 0.1)
_OUTLIER_GROWTH = 2  # the power of the target's distance by which model variance grows
_UNSCALED_ERROR = 0.13  # of the one-qubit gates' damping, where shots are too few to measure it
_FEW_GATES_LOSS = 0.024
_MILD_DAMPING, _REVIVAL_ERROR = 0.3, 0.3
_CDR_ERROR = 0.45  # path circuits' decay rates, all error to CDR, vary more than the target's
_SHARED_UNDER_SHOT_NOISE = 0.2  # the rest of a noisy estimate of model error is not bias


def tuned_cdr(data: TermData) -> Fit:
    """A rescaling of level 1, as twirling leaves an intercept nothing to absorb.

    Other levels, where measured, only size the interval: a target that decays unlike the training
    circuits is rescaled wrongly in proportion.
    """
    outlying = tuned_fit(data).outlying if data.shots.all() and data.target_shots.all() else 0
    return tuned_fit(data.first_level(), one_level_error=_CDR_ERROR * max(1, outlying) ** 2)


def tuned_fit(data: TermData, one_level_error: float = 1.0) -> Fit:
    decay = learn_decay(data.noisy, data.exact, data.shots)
    size = decay.squared_value(data.target)
    variance = data.target_variance + size * decay.mean_variance
    coefficients = decay.coefficients(size, variance)
    residuals = data.exact - data.noisy @ coefficients
    freedom = len(residuals) - len(coefficients)
    if freedom < 1:
        return Fit(coefficients, 0, residuals, np.nan)
    floor, shot_noise = _error_floor(data.exact), decay.variance @ coefficients**2
    size = min((coefficients @ data.target) ** 2, 1) + floor
    squares = residuals**2 * len(residuals) / freedom
    outlying = decay.distance(data.target, size, variance)
    loss = decay.unscaled_loss(data.levels)
    # Over many gates, what the other levels cannot explain grows like a random walk.
    expected = (
        _UNSCALED_ERROR**2 * loss * (min(loss, _FEW_GATES_LOSS) if len(coefficients) > 1 else loss)
    )
    model = _model_variance(squares, shot_noise, data.exact**2 + floor, expected) * size
    if len(coefficients) == 1:
        model = shared = model * one_level_error
    else:
        model *= max(1, outlying) ** _OUTLIER_GROWTH
        shared = model * (_SHARED_UNDER_SHOT_NOISE if shot_noise.any() else 1)
    model += _revival_error(coefficients @ data.target, data.target[0]) ** 2
    quantile = NORMAL_QUANTILE if freedom >= 30 else student_quantile(freedom)
    half_width, systematic = quantile * np.sqrt([coefficients**2 @ variance + model, shared])
    weighted = residuals * np.sqrt(decay.weights)
    return Fit(coefficients, 0, weighted, half_width, systematic, outlying)


def _revival_error(estimate: float, noisy: float) -> float:
    """A large value that noise has mostly erased is a sum of paths that no one row resembles."""
    size = min(abs(estimate), 1)
    return _REVIVAL_ERROR * size * max(0, size - abs(noisy) - _MILD_DAMPING * size)


def _error_floor(exact: np.ndarray) -> float:
    """What cancelling paths add to y² in the model error, judged by circuits like the target."""
    faint = exact[np.abs(exact) < 1 - 1e-9]
    least, most = _ERROR_FLOOR_RANGE
    return min(least + 2 * np.mean(faint**2), most) if len(faint) else most


def _model_variance(
    squares: np.ndarray, shot_noise: np.ndarray, sizes: np.ndarray, expected: float
) -> float:
    """The v for which each squared residual has the mean v · size + its shot noise.

    Of the values that the residuals allow, the one nearest `expected`.
    """
    variance = np.mean(squares / sizes)
    if not shot_noise.all():
        return variance
    for _ in range(8):
        weights = sizes / (variance * sizes + shot_noise) ** 2
        variance = max(weights @ (squares - shot_noise) / (weights @ sizes), 0)
    error = np.sqrt(2 / np.sum((sizes / shot_noise) ** 2))
    return float(np.clip(expected, variance - error, variance + 1.5 * error))
