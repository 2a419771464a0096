"""Where a whole job's remaining shots should go: by what each adds to the observables' error."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from vncdr.estimators.damping import diagonal
from vncdr.estimators.path_data import UNMEASURED, PathData
from vncdr.estimators.shared import SharedFit, solve

_CAUTION = 2.5  # on the model variance, which a pilot can only guess
_STEPS = 30
_REPEATED = 2.0  # times the training shots so far
_LEAST_VARIANCE = 0.02  # of one shot: a pilot's values near ±1 may be luck
_WORTH_MORE_SHOTS = 0.25  # the least share of a variance that shots must still account for


class Shots(NamedTuple):
    target: np.ndarray  # (G, L)
    training: np.ndarray  # (G, L), over all of a group's circuits
    readout: float

    @property
    def total(self) -> float:
        return self.target.sum() + self.training.sum() + self.readout


class Outlook(NamedTuple):
    """Each term's variance, and how fast one more shot of each kind would lower it."""

    variance: np.ndarray  # (T,)
    target: np.ndarray  # (T, L)
    training: np.ndarray  # (T, L)
    readout: np.ndarray  # (T,)


@dataclass(frozen=True)
class Job:
    squares: np.ndarray  # (observables, T): what a term's variance adds to each observable's
    group: np.ndarray  # (T,)
    spent: Shots
    outlook: Callable[[Shots], Outlook]  # given further shots


def within(job: Job, left: np.ndarray, importance: np.ndarray) -> Shots:
    """The best use of the shots `left`: one number for the job, or one for each group."""
    more = _evenly(job, left.sum())
    for _ in range(_STEPS):
        more = _improved(job, more, job.outlook(more), importance, left)
    return more


def to_precision(job: Job, precision: float, most: float) -> tuple[float, np.ndarray]:
    """The further shots that bring every observable there, and each observable's importance.

    The search stops short at `most`, or where shots have ceased to be the obstacle.
    """
    importance, total = np.ones(len(job.squares)), min(10 * job.spent.total, most)
    more = _evenly(job, total)
    for _ in range(2 * _STEPS):
        outlook = job.outlook(more)
        excess = job.squares @ outlook.variance / precision**2
        now = _added(job.spent, more)
        gain = outlook.readout * now.readout + np.sum(
            outlook.target * now.target[job.group] + outlook.training * now.training[job.group], 1
        )
        worth = job.squares @ gain / precision**2 / np.maximum(excess, 1e-300) / _WORTH_MORE_SHOTS
        wish = np.clip(np.minimum(excess, worth), 0.25, 4)
        importance = np.maximum(importance * np.sqrt(wish / wish.max()), 1e-6)
        importance /= importance.max()
        total = min(max(now.total * np.sqrt(wish.max()) - job.spent.total, 1), most)
        more = _improved(job, more, outlook, importance, np.array([total]))
    return total, importance


def against_drift(spent: Shots, more: Shots) -> Shots:
    """On a device the pilot's training may be out of date, so some runs beside the target again."""
    share = min(_REPEATED, more.target.sum() / max(spent.target.sum(), 1))
    lacking = np.maximum(share * spent.training.sum(axis=1) - more.training.sum(axis=1), 0)
    as_before = spent.training / np.maximum(spent.training.sum(axis=1, keepdims=True), 1)
    training = more.training + lacking[:, None] * as_before
    return Shots(more.target, training, max(more.readout, share * spent.readout))


def _added(first: Shots, second: Shots) -> Shots:
    return Shots(
        first.target + second.target,
        first.training + second.training,
        first.readout + second.readout,
    )


def _evenly(job: Job, total: float) -> Shots:
    each = np.full(job.spent.target.shape, total / job.spent.target.size)
    return Shots(0.7 * each, 0.25 * each, 0.05 * total)


def _improved(
    job: Job, more: Shots, outlook: Outlook, importance: np.ndarray, left: np.ndarray
) -> Shots:
    """Shots go as the root of what they achieve, which starves the runs that add nothing."""
    weights, now = importance @ job.squares, _added(job.spent, more)
    spent, total, levels = _side_by_side(job.spent), left.sum(), now.target.shape[1]
    gains = np.zeros(spent.shape)
    np.add.at(gains, job.group, weights[:, None] * _side_by_side(outlook))
    wishes = _side_by_side(now) * np.sqrt(gains) + 1e-150
    wish = now.readout * np.sqrt(weights @ outlook.readout)
    readout = _filled(
        np.append(wishes, wish)[None], np.append(spent, job.spent.readout)[None], total[None]
    )[0, -1]
    shape, rest = (len(left), -1), left * (1 - readout / max(total, 1e-300))
    filled = _filled(wishes.reshape(shape), spent.reshape(shape), rest).reshape(spent.shape)
    return Shots(filled[:, :levels], filled[:, levels:], readout)


def _side_by_side(runs: Shots | Outlook) -> np.ndarray:
    return np.concatenate([runs.target, runs.training], axis=1)


def _filled(wishes: np.ndarray, spent: np.ndarray, left: np.ndarray) -> np.ndarray:
    """For each row, the further shots that make its totals follow `wishes` where they can."""
    short = np.ones(wishes.shape, dtype=bool)
    for _ in range(6):
        scale = (left + (spent * short).sum(axis=1)) / (wishes * short).sum(axis=1)
        more = scale[:, None] * wishes - spent
        earlier, short = short, (more > 0) | (more == more.max(axis=1, keepdims=True))
        if short.tobytes() == earlier.tobytes():
            break
    more = np.maximum(more, 0) + 1e-150
    return more * (left / more.sum(axis=1))[:, None]


def regression_outlook(
    data: PathData, fit: SharedFit, levels: int = 0
) -> Callable[[Shots], Outlook]:
    """From the fit to a pilot. Only the first `levels` may be used, if that is given."""
    damping, unscaled = fit.damping, data.unscaled
    mean, sensitivity = damping.mean, damping.sensitivity
    allowed = np.arange(mean.shape[1]) < (levels or mean.shape[1])
    one_shot = np.maximum(1 - fit.squares[:, None] * mean**2, _LEAST_VARIANCE)
    worth = allowed * data.with_path[:, None] / np.maximum(1 - mean**2, _LEAST_VARIANCE)
    squares = fit.squares[:, None, None]
    hidden_now = damping.hidden + unscaled.readout_variance() + 1e-16
    known = np.linalg.inv(damping.covariance + 1e-18 * np.eye(2))

    def outlook(more: Shots) -> Outlook:
        information = (worth * more.training[data.group])[..., None] * sensitivity
        precision = known + information.swapaxes(1, 2) @ sensitivity
        readout = unscaled.readout_variance(more.readout)
        hidden = damping.hidden + readout + 1e-16
        precision[:, 1, 1] += 1 / hidden - 1 / hidden_now
        response = sensitivity @ np.linalg.inv(precision)
        shots = np.maximum((data.target_shots + more.target[data.group]) * allowed, 1 / UNMEASURED)
        doubt = squares * response @ sensitivity.swapaxes(1, 2)
        coefficients, variance = solve(
            mean, _CAUTION * fit.model + doubt + diagonal(one_shot / shots)
        )
        pull = np.einsum("tl,tlk->tk", coefficients, response)
        return Outlook(
            variance,
            allowed * one_shot * (coefficients / shots) ** 2,
            squares[:, 0] * worth * np.einsum("tk,tlk->tl", pull, sensitivity) ** 2,
            fit.squares * (pull[:, 1] / hidden) ** 2 * (readout / (unscaled.shots + more.readout)),
        )

    return outlook
