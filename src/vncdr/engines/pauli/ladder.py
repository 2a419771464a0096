"""Passes at falling thresholds, which give a value and an estimate of its error."""

from typing import NamedTuple

import numpy as np

from vncdr.engines.pauli.effort import Effort
from vncdr.engines.pauli.growth import foresee, next_size, too_many
from vncdr.engines.pauli.passes import COARSEST, FINEST, RATIO, Pass, Walk
from vncdr.engines.pauli.truncation_error import RUNGS, estimated_errors

_HOPELESS = 0.95  # of all the weight, lost
_SMALL = 2**19  # strings: quick to try
_FEW_PLACES = 8  # so few strings exist that the error can be measured


class Value(NamedTuple):
    values: np.ndarray
    errors: np.ndarray
    threshold: float
    strings: int
    work: float  # of all its passes


def adaptive(walk: Walk, effort: Effort) -> Value:
    """At the first threshold that meets the tolerance, or the finest within work and memory."""
    whole = walk.at(0, work=effort.untruncated, strings=_SMALL)
    if whole.finished:
        return _value(walk, [whole])
    passes: list[Pass] = []
    errors, threshold = [np.inf] * 3, COARSEST / walk.unit
    while threshold > FINEST and errors[-1] > effort.tolerance:
        falling = 10 * effort.tolerance < errors[-1] < min(errors[-3], 1) / 4
        allowed = effort.utmost if falling else effort.usual
        allowed /= 10 if passes and passes[-1].lost > _HOPELESS else 1
        work, strings = next_size(passes)
        if work > allowed or strings > walk.capacity:
            break
        result = walk.at(threshold, work=2 * allowed, expected=2 * strings)
        if not result.finished:
            break
        passes.append(result)
        errors.append(estimated_errors(passes, walk.unit).max())
        threshold /= RATIO
    if not passes:
        nothing = np.zeros_like(whole.values)
        return Value(nothing, nothing + 1, 1.0, whole.strings, effort.usual)
    return _value(walk, passes, whole.work)


def at_threshold(walk: Walk, threshold: float, effort: Effort) -> Value:
    """With other passes for its error. Raises `InputError` if the strings outgrow the memory."""
    last = walk.at(threshold, strings=_SMALL)
    if not last.finished:
        expected = foresee(walk, threshold).strings
        last = walk.at(threshold, expected=2 * expected)
    if not last.finished:
        raise too_many(walk, threshold, f"over {walk.capacity:,}", None)
    if last.lost and walk.schedule.places <= _FEW_PLACES:
        whole = walk.at(0, work=effort.untruncated)
        if whole.finished:
            return _value(walk, [last], whole.work)._replace(errors=abs(last.values - whole.values))
    coarser = range(RUNGS - 1, 0, -1) if last.lost else ()
    passes = [walk.at(threshold * RATIO**rung, expected=last.strings) for rung in coarser]
    return _value(walk, [*(each for each in passes if each.finished), last])


def _value(walk: Walk, passes: list[Pass], other_work: float = 0) -> Value:
    last, work = passes[-1], other_work + sum(each.work for each in passes)
    errors = estimated_errors(passes, walk.unit)
    return Value(last.values, errors, min(last.threshold, 1), last.strings, work)
