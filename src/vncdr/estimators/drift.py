"""How a device's noise changed between two rounds, from the runs that both measured.

A run's value is its noise-free one times exp(−loss). The earlier round's losses are taken to be
the later round's times 1 + δ, with one δ for the readout and one for the gates.
"""

from typing import NamedTuple

import numpy as np

# Sizes of δ, with their chances: a calm device, the usual wandering of error rates, a bad day.
_SIZES, _CHANCES = np.array([0.02, 0.15, 0.6]), np.array([0.5, 0.4, 0.1])
_TOGETHER = np.array([[1, 0.5], [0.5, 1]])  # readout and gates tend to drift alike
_SIGMAS = 4


class Drift(NamedTuple):
    change: np.ndarray  # (2,): the two δ
    covariance: np.ndarray  # (2, 2)

    @property
    def certain(self) -> np.ndarray:
        """The size that each δ has at the least."""
        return np.maximum(np.abs(self.change) - _SIGMAS * np.sqrt(self.covariance.diagonal()), 0)


def learn_drift(
    differences: np.ndarray, variances: np.ndarray, slopes: np.ndarray, independence: np.ndarray
) -> Drift:
    """For each run: earlier minus later, its variance, and (2,) how it would fall with each δ."""
    weights = independence / variances
    gram, moments = (slopes.T * weights) @ slopes, -(slopes.T * weights) @ differences
    residuals = differences + slopes @ np.linalg.lstsq(gram, moments, rcond=1e-9)[0]
    # Twirls, and drift from job to job, scatter the runs beyond their shot noise.
    excess = max(weights @ residuals**2 / max(independence.sum(), 1), 1)
    priors = _SIZES[:, None, None] ** 2 * _TOGETHER
    covariances = np.linalg.inv(np.linalg.inv(priors) + gram / excess)
    means = covariances @ moments / excess
    volumes = np.linalg.slogdet(covariances)[1] - np.linalg.slogdet(priors)[1]
    evidence = (means @ moments / excess + volumes) / 2
    chances = _CHANCES * np.exp(evidence - evidence.max())
    chances /= chances.sum()
    change = chances @ means
    gaps = means - change
    return Drift(change, np.tensordot(chances, covariances, 1) + (gaps.T * chances) @ gaps)


def unexplained(differences: np.ndarray, variances: np.ndarray) -> np.ndarray:
    """The part of each squared difference that is clearly more than chance."""
    return np.maximum(differences**2 - _SIGMAS**2 * variances, 0)
