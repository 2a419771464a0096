"""Half-widths of 90% intervals."""

import math

import numpy as np

COVERAGE = 0.9
NORMAL_QUANTILE = 1.6448536269514722
_ROWS_FOR_QUANTILE = 19  # with fewer, the quantile is the largest residual or beyond it


def student_quantile(freedom: float) -> float:
    from scipy.special import stdtrit

    return float(stdtrit(freedom, (1 + COVERAGE) / 2))


def residual_half_width(
    residuals: np.ndarray, leverages: np.ndarray, target_leverage: float
) -> float:
    """From a linear fit's residuals, which hold both its shot noise and its model error.

    Dividing by √(1 − leverage) and multiplying by √(1 + the target's) gives the size of a
    leave-one-out residual, widened as far as the target lies outside the training data.
    """
    count, freedom = len(residuals), len(residuals) - leverages.sum()
    if freedom < 0.5:
        return np.nan
    if count < _ROWS_FOR_QUANTILE or freedom < count / 2:
        spread = student_quantile(freedom) * math.sqrt(residuals @ residuals / freedom)
    else:
        sizes = np.sort(np.abs(residuals) / np.sqrt(np.maximum(1 - leverages, 1e-12)))
        spread = sizes[math.ceil(COVERAGE * (count + 1)) - 1]
    return spread * math.sqrt(1 + target_leverage)


def half_width_of_sum(half_widths: np.ndarray, residuals: np.ndarray, sets: np.ndarray) -> float:
    """Of a sum of terms, from their half-widths times their signed weights.

    Terms that share a training set err together as their residuals do; other terms independently.
    """
    norms = np.linalg.norm(residuals, axis=1)
    fitted = norms > 0
    errors = residuals[fitted] * (half_widths[fitted] / norms[fitted])[:, None]
    labels, position = np.unique(sets[fitted], return_inverse=True)
    totals = np.zeros((len(labels), residuals.shape[1]))
    np.add.at(totals, position, errors)
    return math.sqrt(np.sum(totals**2) + np.sum(half_widths[~fitted] ** 2))
