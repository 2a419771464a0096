"""Whether mitigation helps, judged on the training circuits: their exact values are known."""

from typing import NamedTuple

import numpy as np

from vncdr.estimators import diagnostics as why
from vncdr.estimators.damping import Damping
from vncdr.estimators.data import TermData, shot_variance
from vncdr.estimators.decay import learn_decay
from vncdr.estimators.path_data import PathData

_SIGMAS = 4  # a check fails only by this much beyond shot noise
_RESOLVED = 3  # a damping under so many standard errors may be far smaller still
_FOLDS = 5
# Of the squared error that is left, and of the loss by which runs stray. Twirled circuits on Aer
# stay under half of the first figure of each pair; at the second, a correction is worth nothing.
_LEFT, _MISFIT = (0.1, 1.0), (0.12, 0.7)
_FLIPS, _FAINT = 0.05, 0.05  # the share of runs with the wrong sign, and the size that counts
_OFFSET_SCALE = 12  # no steady noise tells Paulis apart this much more than the priors have it
_LEAST_LOSS, _LEAST_GROWTH = 0.02, 0.25  # of the loss, and of its due growth with the level
_DOUBT = 0.25  # of the loss: about how far a target's differs from its paths'


class Check(NamedTuple):
    remark: str = ""
    raw_error: np.ndarray | float = 0.0  # the circuits' RMS error without mitigation, by term
    doubt: float = 0.0  # the share of the loss that is not understood

    @property
    def helps(self) -> bool:
        return self.remark != why.NO_HELP


def held_out(data: TermData) -> Check:
    """Each circuit is corrected by a fit that has not seen it."""
    residuals, noise = np.zeros((2, len(data.exact)))
    for fold in range(_FOLDS):
        out = np.arange(len(data.exact)) % _FOLDS == fold
        if np.abs(data.exact[~out]).max(initial=0) < why.ZERO or not data.shots.all():
            return Check()
        decay = learn_decay(data.noisy[~out], data.exact[~out], data.shots[~out])
        coefficients = decay.coefficients(1, data.target_variance)
        residuals[out] = data.exact[out] - data.noisy[out] @ coefficients
        noise[out] = data.variance[out] @ coefficients**2
    errors, weights = data.exact - data.noisy[:, 0], 1 / (noise + np.median(noise) + 1e-12)
    before, margin = _beyond_noise(errors, data.variance[:, 0], weights)
    after, other_margin = _beyond_noise(residuals, noise, weights)
    left = (after - other_margin) / max(before + margin, 1e-12)
    remark = why.NO_HELP if left > _LEFT[1] else why.PARTLY * bool(left > _LEFT[0])
    return Check(remark, np.sqrt(np.mean(errors**2)))


def _beyond_noise(
    errors: np.ndarray, noise: np.ndarray, weights: np.ndarray
) -> tuple[float, float]:
    """The mean square without shot noise, and its margin."""
    weights = weights / weights.sum()
    return weights @ (errors**2 - noise), _SIGMAS * float(np.linalg.norm(weights * noise)) * 2**0.5


def as_damping(data: PathData, damping: Damping) -> Check:
    """Whether the paths' runs decay as twirled noise must make them."""
    shots = data.finite_shots
    amplified = _is_amplified(data, shots)
    # Damping cannot change a sign.
    flipped = data.noisy[..., 0] * np.sqrt(shots[..., 0]) < -_SIGMAS
    flips = np.sum(flipped & (data.noisy[..., 0] < -_FAINT)) / max(
        np.count_nonzero(shots[..., 0]), 1
    )
    if flips > _FLIPS or (damping.misfit > _MISFIT[1] and amplified):
        squares = shots[..., 0] * (1 - data.noisy[..., 0]) ** 2
        # A term that has no run at level 1 gets the job's figure.
        usual = squares.sum() / max(shots[..., 0].sum(), 1)
        raw = np.sqrt((squares.sum(axis=1) + usual) / (shots[..., 0].sum(axis=1) + 1))
        return Check(why.NO_HELP, raw)
    if not amplified:
        return Check(why.UNAMPLIFIED, doubt=_DOUBT)
    if damping.misfit > _MISFIT[0] or damping.offset_scale > _OFFSET_SCALE:
        return Check(why.IRREGULAR, doubt=max(damping.misfit, _DOUBT))
    return Check()


def is_overrated(data: PathData, damping: Damping) -> np.ndarray:
    """For each term, whether its runs rule out even half of the signal that the fit gives them."""
    shots = data.finite_shots
    lacking = np.sum(shots * (damping.rows / 2 - data.noisy), axis=(1, 2))
    return lacking > _SIGMAS * np.sqrt(shots.sum(axis=(1, 2)))


def is_faint(data: PathData, damping: Damping) -> np.ndarray:
    """For each term, whether the training runs or the target's are too few to show its signal."""
    squares = damping.mean[:, 0] ** 2
    unresolved = squares < _RESOLVED**2 * damping.doubt[:, 0, 0]
    return unresolved | (squares * data.target_shots.sum() < 1)


def _is_amplified(data: PathData, shots: np.ndarray) -> bool:
    """False if the best measured raised level damps the same paths hardly more than level 1."""
    if len(data.levels) == 1:
        return True
    raised = 1 + shots[..., 1:].sum(axis=(0, 1)).argmax()
    weights = shots[..., [0, raised]].min(axis=2) * (data.gates > 0)
    if not (total := weights.sum()):
        return True
    known = np.exp(-data.calibrated_loss)
    unscaled, first, later = (
        np.sum(weights * values) / total
        for values in (known, data.noisy[..., 0], data.noisy[..., raised])
    )
    # A group's terms may share all their shot noise.
    independent = np.sum(weights * data.independence[:, None] ** 2)
    margin = _SIGMAS * np.sqrt(shot_variance(np.array([first, later]), independent).sum())
    if not 0 < first < unscaled - max(_LEAST_LOSS, margin):
        return True
    due = first * (1 - (first / unscaled) ** (data.levels[raised] - 1))
    return first - later + margin > _LEAST_GROWTH * due
