"""The regression for shared training sets.

A target is a sum of paths like the training circuits', so its noisy values are its exact value
times their mean damping, give or take a multiple of their spread. The coefficients are those of
least expected error. The multiple is read from how far the targets' own decay strays, term by
term and over the job, and it also sizes the interval.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vncdr.estimators.damping import Damping, diagonal, learn_damping
from vncdr.estimators.path_data import UNMEASURED, PathData

# The prior of the multiple's logarithm. With `_CANCELLED` and `_UNSEEN`, it was set for error and
# coverage on Trotter, QAOA, chemistry and random circuits. The error barely depends on them.
_JOB_CENTRE, _JOB_SCATTER = -0.3, 1.4
_TERM_SCATTER, _TAIL = 1.0, 4  # Student's t about the job's
_CANCELLED = 0.01  # what paths that cancel in a value add to its square, for its error
_UNSEEN = 2e-4  # the weight of each of these paths beside the drawn ones
_UNSEEN_LENGTHS = np.array([0.5, 0.75, 1.25, 1.5, 2])  # as multiples of the drawn paths' mean
_GRID = 0.8 * np.arange(-4, 7)  # logarithms of the multiples that are tried
_LEAST_VARIANCE = 1e-13


class Solution(NamedTuple):
    coefficients: np.ndarray  # (…, L)
    variance: np.ndarray  # (…,): of the estimate, from all causes


@dataclass(frozen=True)
class SharedFit:
    coefficients: np.ndarray  # (T, L)
    variance: np.ndarray  # (T,)
    shot_variance: np.ndarray  # (T,): the part of it that is the target's shot noise
    squares: np.ndarray  # (T,): the expected squares of the exact values
    model: np.ndarray  # (T, L, L): the covariance of the targets about the mean damping
    outlying: np.ndarray  # (T,): the target's distance from the training paths; 1 is typical
    damping: Damping


def solve(mean: np.ndarray, covariance: np.ndarray) -> Solution:
    """For noisy values of `mean` times an exact value within about ±1, with that `covariance`."""
    column = np.broadcast_to(mean, covariance.shape[:-1])[..., None]
    direction = np.linalg.solve(covariance, column)[..., 0]
    variance = 1 / (1 + np.maximum(np.sum(direction * mean, axis=-1), 0))
    return Solution(direction * variance[..., None], variance)


def shared_fit(data: PathData, damping: Damping | None = None, levels: int = 0) -> SharedFit:
    """Only the first `levels` get coefficients, if that is given."""
    damping = damping or learn_damping(data)
    mean, target, noise = damping.mean, data.target, data.target_variance + _LEAST_VARIANCE
    rough = solve(mean[:, :1], diagonal(noise[:, :1]))
    squares = np.minimum((rough.coefficients[:, 0] * target[:, 0]) ** 2 + rough.variance, 1)
    size = squares + _CANCELLED
    spread = size[:, None, None] * (damping.spread + _unseen_paths(damping))
    known = squares[:, None, None] * damping.doubt + diagonal(noise)
    covariances = np.exp(_GRID)[:, None, None, None] * spread + known
    solution = solve(mean, covariances)
    values = np.sum(solution.coefficients * target, axis=-1)
    residuals = target - values[..., None] * mean
    distances = np.sum(residuals * np.linalg.solve(covariances, residuals[..., None])[..., 0], -1)
    volumes = np.linalg.slogdet(covariances)[1] - np.log(solution.variance)
    chances = _chances(-(distances + values**2 + volumes) / 2, data.independence)
    estimate = np.sum(chances * values, axis=0)
    variance = np.sum(chances * (solution.variance + (values - estimate) ** 2), axis=0)
    coefficients = np.sum(chances[..., None] * solution.coefficients, axis=0)
    multiple = np.exp(_GRID @ chances)
    model = multiple[:, None, None] * spread
    if levels:
        coefficients = np.zeros_like(coefficients)
        coefficients[:, :levels] = solve(mean[:, :levels], (model + known)[:, :levels, :levels])[0]
        # The other levels still show how far off that is.
        variance = variance + (np.sum(coefficients * target, axis=1) - estimate) ** 2
    shot_variance = np.sum(coefficients**2 * np.where(noise < UNMEASURED, noise, 0), axis=1)
    squares = np.minimum(estimate**2 + variance, 1)
    variance = np.maximum(variance, shot_variance)
    outlying = np.sqrt(multiple * np.maximum(distances[-1], 1))
    return SharedFit(coefficients, variance, shot_variance, squares, model, outlying, damping)


def _unseen_paths(damping: Damping) -> np.ndarray:
    """Even where every drawn path is the same, rare ones may be shorter or longer."""
    gains = np.minimum((1 - _UNSEEN_LENGTHS[:, None]) * damping.slopes[:, None], 25)
    others = np.minimum(damping.mean[:, None] * np.expm1(gains), 1)
    return _UNSEEN * others.swapaxes(1, 2) @ others


def _chances(evidence: np.ndarray, independence: np.ndarray) -> np.ndarray:
    """For each multiple and term. A term's multiple scatters about one for the whole job."""
    likelihood = np.exp(evidence - evidence.max(axis=0))
    about = (1 + ((_GRID[:, None] - _GRID) / _TERM_SCATTER) ** 2 / _TAIL) ** (-(_TAIL + 1) / 2)
    about /= about.sum(axis=1, keepdims=True)
    by_job = about @ likelihood
    job = np.log(by_job) @ independence - ((_GRID - _JOB_CENTRE) / _JOB_SCATTER) ** 2 / 2
    job = np.exp(job - job.max())
    return likelihood * (about.T @ (job[:, None] / by_job)) / job.sum()
