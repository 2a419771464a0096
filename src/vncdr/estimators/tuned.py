"""The tuned recipe's regression.

The target has far more shots than any training circuit, so plain least squares, which guards
against the training circuits' shot noise, would be too timid. This fit takes that noise out of the
training data's covariance, and puts in the target's own.
"""

from dataclasses import dataclass

import numpy as np

from vncdr.estimators.data import Fit, TermData
from vncdr.estimators.intervals import NORMAL_QUANTILE, student_quantile

# Model error grows with a circuit's value y as √(y² + floor), since paths can cancel in y and
# not in the error. These only set how rows are weighted against each other and against shot noise.
_TYPICAL_MODEL_ERROR = 2e-3
_ROW_FLOOR, _TARGET_FLOOR = 0.05, 0.01


@dataclass(frozen=True)
class Decay:
    """Noisy values ≈ exact value · `mean`, give or take rows like those of `spread`."""

    mean: np.ndarray  # (L,)
    mean_variance: np.ndarray  # (L,), from the training circuits' shot noise
    spread: np.ndarray  # (any, L): a square root of the covariance, without shot noise
    weights: np.ndarray  # (m,)

    def squared_value(self, target: np.ndarray) -> float:
        """Roughly, the target's squared noiseless value."""
        return min(target[0] ** 2 / max(self.mean[0] ** 2, 1e-12), 1.0)

    def coefficients(self, squared_value: float, variance: np.ndarray) -> np.ndarray:
        """Those of least expected error, for a target whose values have this variance."""
        spread = np.sqrt(squared_value + _TARGET_FLOOR) * self.spread
        design = np.vstack([self.mean, spread, np.diag(np.sqrt(variance))])
        return np.linalg.lstsq(design, np.eye(1, len(design))[0])[0]


def learn_decay(noisy: np.ndarray, exact: np.ndarray, variance: np.ndarray) -> Decay:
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
    return Decay(mean, (weights * exact) ** 2 @ variance, spread, weights)


def tuned_fit(data: TermData) -> Fit:
    decay = learn_decay(data.noisy, data.exact, data.variance)
    size = decay.squared_value(data.target)
    coefficients = decay.coefficients(size, data.target_variance + size * decay.mean_variance)
    value = min((coefficients @ data.target) ** 2, 1)
    residuals = data.exact - data.noisy @ coefficients
    shot_noise = data.variance @ coefficients**2
    floor = _error_floor(data.exact)
    sizes = data.exact**2 + floor
    freedom = len(residuals) - len(coefficients)
    if freedom < 1:
        return Fit(coefficients, 0, residuals, np.nan)
    model = _model_variance(residuals**2 * len(residuals) / freedom, shot_noise, sizes)
    variance = coefficients**2 @ (data.target_variance + value * decay.mean_variance)
    quantile = NORMAL_QUANTILE if freedom >= 30 else student_quantile(freedom)
    half_width = quantile * np.sqrt(variance + model * (value + floor))
    return Fit(coefficients, 0, residuals * np.sqrt(decay.weights), half_width)


def _error_floor(exact: np.ndarray) -> float:
    """What cancelling paths add to y² in the model error, judged by circuits like the target."""
    faint = exact[np.abs(exact) < 1 - 1e-9]
    return min(FLOOR[0] + FLOOR[1] * np.mean(faint**2), FLOOR[2]) if len(faint) else FLOOR[2]


FLOOR = [0.02, 4, 0.2]


def _model_variance(squares: np.ndarray, shot_noise: np.ndarray, sizes: np.ndarray) -> float:
    """The most likely v, if each squared residual has the mean v · size + its shot noise."""
    variance = np.mean(squares / sizes)
    for _ in range(8 if shot_noise.all() else 0):
        weights = sizes / (variance * sizes + shot_noise) ** 2
        variance = max(weights @ (squares - shot_noise) / (weights @ sizes), 0)
    return variance
