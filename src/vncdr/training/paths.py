"""Training circuits that keep the signal: each follows one Pauli path of the target.

A term's value is a sum over Pauli paths, and twirled noise damps each path at its own rate. A
Clifford circuit that follows one path has the value ±1 and that path's damping. Drawing branches by
the size of their amplitude shows the regression the rates that matter, at full signal. (Squared
amplitudes miss the many faint paths that add up in structured circuits.) Paths are only drawn,
never summed: the target's value stays unknown.
"""

import numpy as np

from vncdr.circuits.cone import Cone
from vncdr.circuits.pauli import Pauli
from vncdr.circuits.template import QUARTER_TURN, is_non_clifford, nearest_quarter_turns
from vncdr.engines.near_clifford.kernels import COMMUTES, SINE, advance_walkers
from vncdr.engines.near_clifford.simulator import branchings

_AXES_PER_DRAW = 16
_WALKERS = 2000
# The share of a training set by reach. The rest resemble the target, and show errors that paths
# cannot. In Clifford+T circuits such as arithmetic, short paths cancel and long ones add up.
_SHARES = {0.0: 0.7}
_SHARES_WITH_T_GATES = {0.0: 0.25, 0.6: 0.2, 1.0: 0.25}


def follow_some_paths(
    turns: np.ndarray, cone: Cone, term: Pauli, angles: np.ndarray, rng: np.random.Generator
) -> None:
    """Replace the first rows of a training set with path circuits."""
    filled = 0
    for reach, share in (_SHARES_WITH_T_GATES if is_mostly_t(angles) else _SHARES).items():
        count = int(share * len(turns))
        if count and (paths := path_circuits(cone, term, angles, count, reach, rng)) is not None:
            turns[filled : filled + count] = paths
            filled += count


def is_mostly_t(angles: np.ndarray) -> bool:
    return bool(is_non_clifford(2 * angles).sum() < is_non_clifford(angles).sum() / 2)


def turns_following(angles: np.ndarray, odd: np.ndarray) -> np.ndarray:
    """The nearest quarter turns that take the sine branch where `odd`, and else the cosine."""
    return (2 * np.rint((angles / QUARTER_TURN - odd) / 2) + odd) % 4


def _resample(weights: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    edges = weights.cumsum()
    return np.searchsorted(edges, (np.arange(count) + rng.random()) * edges[-1] / count, "right")


def path_circuits(
    cone: Cone,
    term: Pauli,
    angles: np.ndarray,
    circuits: int,
    reach: float,
    rng: np.random.Generator,
) -> np.ndarray | None:
    """Quarter turns for the cone's slots, or None if no path to |0…0⟩ was found.

    A particle filter: few paths of a deep circuit reach |0…0⟩, so walkers that fail are replaced
    by copies of those that have not. A `reach` of 1 draws whole paths by the size of their
    amplitude; 0 gives every branching the same total weight, which favours short paths.
    """
    rounded = nearest_quarter_turns(angles)
    if (found := branchings(cone, term, angles)) is None:
        return None
    xs, zs, pivots, slots = found
    turned = np.append(0, angles[slots[1:]])  # string 0 is the term, which has no angle
    sines, cosines = np.abs(np.sin(turned)), np.abs(np.cos(turned))
    axes = (xs, zs, pivots, sines / (sines + cosines), (sines + cosines) ** reach)
    count = max(_WALKERS, circuits)
    x, z = np.tile(xs[0], (count, 1)), np.tile(zs[0], (count, 1))
    weights, choices = np.ones(count), np.zeros((len(slots), count), dtype=np.int8)
    history, start = [], 1
    while start < len(slots):
        random = rng.random((_AXES_PER_DRAW, count), dtype=np.float32)
        stop = advance_walkers(axes, (x, z, weights, choices), random, start)
        if not weights.any():
            return None
        parents = _resample(weights, count, rng)
        history.append((start, stop, parents))
        x, z, weights, start = x[parents], z[parents], np.ones(count), stop
    lineage = _resample(weights, circuits, rng)
    turns = np.tile(rounded, (circuits, 1))
    for start, stop, parents in reversed(history):
        lineage = parents[lineage]
        choice, where = choices[start:stop, lineage].T, slots[start:stop]
        following = turns_following(angles[where], choice == SINE)
        turns[:, where] = np.where(choice == COMMUTES, rounded[where], following)
    return turns
