"""Equal accuracy, by one rule for us and for the peers."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from benchmarks.speed.timing import median_seconds, timed

_THRESHOLDS = 10 ** -np.arange(2, 10, 0.5)
_SETTLED = 1e-6  # below it, an unchanged value shows that another limit has set in
_MOST_SECONDS, _LONG_SECONDS = 10, 0.5


def cheapest(
    values: Callable[[float], Sequence[float]],
    expected: Sequence[float],
    tolerance: float,
    rivals: Sequence[dict[str, Any]] = (),
) -> dict[str, Any] | None:
    """The coarsest threshold that is within `tolerance`, if the next is too: one may be luck.

    A long run is believed at once, which can only favour the slower side.
    None if there is none, or if it would be slower than one of the `rivals`.
    """
    limit = min([_MOST_SECONDS, *(rival["seconds"] / 2 for rival in rivals)])
    found, earlier = None, None
    for threshold in _THRESHOLDS.tolist():
        seconds, own = timed(partial(values, threshold))
        error = float(np.abs(np.subtract(own, expected)).max())
        if found and error <= tolerance:
            return found | {"seconds": median_seconds(partial(values, found["threshold"]), 5)}
        found = {"threshold": threshold, "seconds": seconds, "error": error}
        if error <= tolerance and seconds > _LONG_SECONDS:
            return found
        if error > tolerance:
            if seconds > limit or (threshold < _SETTLED and own == earlier):
                return None
            found = None
        earlier = own
    return None
