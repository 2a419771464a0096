"""The error of a truncated value, from the passes that led to it.

`python -m benchmarks.truncation` shows how well the estimate covers.
"""

import math
from itertools import pairwise

import numpy as np

from vncdr.engines.pauli.passes import Pass

RUNGS = 4  # the passes that count
_STALLED = 0.95  # of the weight lost before those passes
_MARGIN = 1.5
# So many dropped strings may add up unseen: each at the threshold, or sharing the weight lost.
_UNSEEN_AT_THRESHOLD, _UNSEEN_SHARING = 1000, 100


def estimated_errors(passes: list[Pass], unit: float) -> np.ndarray:
    """Of the last pass, if the weight still lost moves the value as that won back did.

    Two floors hold where it does not. In an echo the strings all return, and the error is the
    weight lost. Small rotations give strings in orders far apart, and winning back one order says
    nothing of the next.
    """
    recent, lost = passes[-RUNGS:], passes[-1].lost
    # If too little was won back to tell, the dropped strings may all have the same sign.
    stalled = len(recent) < RUNGS or lost > _STALLED * recent[0].lost
    rates = [np.full_like(recent[-1].values, stalled * math.sqrt(recent[-1].work))]
    for coarse, fine in pairwise(recent if lost else []):
        won = max(coarse.lost - fine.lost, lost / 2)
        rates.append(_MARGIN * np.abs(fine.values - coarse.values) / math.sqrt(won))
    unseen = min(
        _UNSEEN_AT_THRESHOLD * recent[-1].threshold * unit, math.sqrt(_UNSEEN_SHARING * lost)
    )
    return np.minimum(np.maximum(np.max(rates, axis=0) * math.sqrt(lost), max(lost, unseen)), 1)
