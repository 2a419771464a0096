"""The tuned recipe's regression.

The target has far more shots than any training circuit, so plain least squares, which guards
against the training circuits' shot noise, would be too timid. This fit takes that noise out of the
training data's covariance, and puts in the target's own.
"""

from dataclasses import dataclass

import numpy as np

from vncdr.estimators.data import Fit, TermData, shot_variance
from vncdr.estimators.intervals import NORMAL_QUANTILE, student_quantile

# Model error grows with a circuit's value y as √(y² + floor), since paths can cancel in y and
# not in the error. These only set how rows are weighted against each other and against shot noise.
_TYPICAL_MODEL_ERROR = 2e-3
_ROW_FLOOR, _TARGET_FLOOR = 0.05, 0.01
# These size the interval. They were set for coverage on random, Ising and adder circuits.
_ERROR_FLOOR_RANGE = (0.008, 0.1)
_OUTLIER_GROWTH = 1.5
_MILD_DAMPING, _REVIVAL_ERROR = 0.3, 0.3
_ONE_LEVEL_SHARE = 0.4  # path circuits' decay rates, all error to CDR, vary more than the target's
_SHARED_UNDER_SHOT_NOISE = 0.3


@dataclass(frozen=True)
class Decay:
    """Noisy values ≈ exact value · `mean`, give or take rows like those of `spread`."""

    mean: np.ndarray  # (L,)
    mean_variance: np.ndarray  # (L,), from the training circuits' shot noise
    spread: np.ndarray  # (any, L): a square root of the covariance, without shot noise
    weights: np.ndarray  # (m,)
    variance: np.ndarray  # (m, L): the training values' shot noise

    def squared_value(self, target: np.ndarray) -> float:
        """Roughly, the target's squared noiseless value."""
        return min(target[0] ** 2 / max(self.mean[0] ** 2, 1e-12), 1.0)

    def distance(self, target: np.ndarray, size: float, variance: np.ndarray) -> float:
        """How unlike the training circuits' the target's decay is, in standard deviations."""
        if len(target) < 2:
            return 0.0
        # Comparing each level with the first cancels the target's unknown value.
        contrasts = self.mean[0] * np.eye(len(target))[1:]
        contrasts[:, 0] = -self.mean[1:]
        rows = np.vstack([np.sqrt(size) * self.spread, np.diag(np.sqrt(variance + 1e-12))])
        whitened = np.linalg.lstsq(contrasts @ rows.T, contrasts @ target)[0]
        return float(np.sqrt(whitened @ whitened / len(contrasts)))

    def coefficients(self, squared_value: float, variance: np.ndarray) -> np.ndarray:
        """Those of least expected error, for a target whose values have this variance."""
        spread = np.sqrt(squared_value + _TARGET_FLOOR) * self.spread
        design = np.vstack([self.mean, spread, np.diag(np.sqrt(variance))])
        return np.linalg.lstsq(design, np.eye(1, len(design))[0])[0]


def learn_decay(noisy: np.ndarray, exact: np.ndarray, shots: np.ndarray) -> Decay:
    # Shot noise is judged from a rough fit: weights that followed each run's luck would bias it.
    rough = np.where(np.isinf(shots), 1, shots) * exact[:, None]
    variance = shot_variance(
        np.outer(exact, np.sum(rough * noisy, axis=0) / (exact @ rough)), shots
    )
    weights = 1 / (variance.min(axis=1) + _TYPICAL_MODEL_ERROR**2 * (exact**2 + _ROW_FLOOR))
    weights /= weights @ exact**2
    mean = (weights * exact) @ noisy
    spread = (noisy - np.outer(exact, mean)) * np.sqrt(weights)[:, None]
    noise = np.sqrt(weights @ variance)
    if noise.all():
        # Pure shot noise would give singular values up to 1 + √(levels/rows): keep only the excess.
        _, singular, directions = np.linalg.svd(spread / noise, full_matrices=False)
        shares = weights * variance.mean(axis=1)
        edge = 1 + np.sqrt(len(mean) * (shares @ shares)) / shares.sum()
        spread = np.sqrt(np.maximum(singular**2 - edge**2, 0))[:, None] * directions * noise
        # Too few shots would hide even a spread of decay rates, so allow for one at that limit.
        faster = mean * np.log(np.clip(np.abs(mean), 1e-3, 1 - 1e-9)) / noise
        faster /= max(np.linalg.norm(faster), 1e-300)
        hidden = edge**2 - 1 - np.sum((spread / noise @ faster) ** 2)
        spread = np.vstack([spread, np.sqrt(max(hidden, 0)) * faster * noise])
    return Decay(mean, (weights * exact) ** 2 @ variance, spread, weights, variance)


def tuned_cdr(data: TermData) -> Fit:
    """A rescaling of level 1, as twirling leaves an intercept nothing to absorb.

    Other levels, where measured, only size the interval: a target that decays unlike the training
    circuits is rescaled wrongly in proportion.
    """
    outlying = tuned_fit(data).outlying if data.shots.all() and data.target_shots.all() else 0
    return tuned_fit(data.first_level(), one_level_error=_ONE_LEVEL_SHARE * max(1, outlying) ** 2)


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
    model = _model_variance(squares, shot_noise, data.exact**2 + floor) * size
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


def _model_variance(squares: np.ndarray, shot_noise: np.ndarray, sizes: np.ndarray) -> float:
    """The most likely v, if each squared residual has the mean v · size + its shot noise."""
    variance = np.mean(squares / sizes)
    if not shot_noise.all():
        return variance
    for _ in range(8):
        weights = sizes / (variance * sizes + shot_noise) ** 2
        variance = max(weights @ (squares - shot_noise) / (weights @ sizes), 0)
    # Clipping at 0 inflates an estimate that is mostly noise: take off half its standard error.
    return max(variance - np.sqrt(0.5 / np.sum((sizes / shot_noise) ** 2)), 0)
