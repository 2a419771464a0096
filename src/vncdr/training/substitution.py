"""The paper's two ways of moving `rz` angles to Clifford ones.

Each gives a row of quarter turns (0 to 3) for every training circuit, with KEPT where the
target's angle stays.
"""

import numpy as np

from vncdr.circuits.template import QUARTER_TURN, is_non_clifford, nearest_quarter_turns

KEPT = -1


def gates_to_keep(available: int, wanted: int) -> int:
    """Half, where keeping `wanted` non-Cliffords would leave the target itself."""
    return wanted if available > wanted else available // 2


def keep_largest(turns: np.ndarray, keys: np.ndarray, free: np.ndarray, wanted: int) -> None:
    if keep := gates_to_keep(len(free), wanted):
        kept = free[np.argpartition(keys, -keep, axis=1)[:, -keep:]]
        np.put_along_axis(turns, kept, KEPT, axis=1)


def nearest(angles: np.ndarray, circuits: int, keep: int, rng: np.random.Generator) -> np.ndarray:
    """Round uniformly chosen gates to their nearest Clifford until `keep` are left."""
    free = np.flatnonzero(is_non_clifford(angles))
    turns = np.tile(nearest_quarter_turns(angles), (circuits, 1))
    keep_largest(turns, rng.random((circuits, len(free))), free, keep)
    return turns


def gaussian(
    angles: np.ndarray, circuits: int, keep: int, sigma: float, rng: np.random.Generator
) -> np.ndarray:
    """Draw (gate, Clifford) pairs with weight exp(−d²/σ²) until `keep` gates are left."""
    free = np.flatnonzero(is_non_clifford(angles))
    # The Frobenius distance up to global phase; a phase-sensitive one spoils the training set.
    overlap = np.abs(np.cos((angles[free, None] - QUARTER_TURN * np.arange(4)) / 2))
    log_weights = (4 * overlap - 4) / sigma**2
    log_totals = np.logaddexp.reduce(log_weights, axis=1)
    thresholds = np.exp(log_weights - log_totals[:, None]).cumsum(axis=1)
    draws = rng.random((circuits, len(free)))
    turns = np.tile(nearest_quarter_turns(angles), (circuits, 1))
    turns[:, free] = sum((draws > thresholds[:, n]).view(np.int8) for n in range(3))
    # Drawing without replacement is a race of exponential clocks; the slowest gates are kept.
    keep_largest(turns, np.log(rng.standard_exponential(draws.shape)) - log_totals, free, keep)
    return turns


def to_angles(target: np.ndarray, turns: np.ndarray) -> np.ndarray:
    return np.where(turns == KEPT, target, turns * QUARTER_TURN)
