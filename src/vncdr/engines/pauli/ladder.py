"""Passes at falling thresholds, which give a value and an estimate of its error."""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from vncdr.engines.pauli.passes import Pass, Walk
from vncdr.errors import InputError

_COARSEST, _RATIO, _RUNGS = 1e-2, 3, 4  # the last _RUNGS passes give the error
_FINEST = 1e-16
_STALLED = 0.95  # of the weight lost before those passes
_HOPELESS = 0.95  # of all the weight
_MARGIN = 1.5  # `python -m benchmarks.wide truncation` shows how well the estimate covers
_SMALL, _TELLING = 2**19, 2**17  # strings: quick to try, and enough to show how their number grows


class Value(NamedTuple):
    values: np.ndarray
    errors: np.ndarray
    threshold: float
    strings: int
    work: float  # of all its passes


class Effort(NamedTuple):
    """What the default threshold aims at, and the work that it may do for one value."""

    tolerance: float
    untruncated: float  # in a first try at dropping nothing
    usual: float  # in one pass
    utmost: float  # in one pass, while the error is large and falling


def adaptive(walk: Walk, effort: Effort) -> Value:
    """At the first threshold that meets the tolerance, or the finest within work and memory."""
    whole = walk.at(0, work=effort.untruncated, strings=_SMALL)
    if whole.finished:
        return _value([whole])
    passes: list[Pass] = []
    errors, threshold = [np.inf] * 3, _COARSEST / walk.unit
    while threshold > _FINEST and errors[-1] > effort.tolerance:
        falling = 10 * effort.tolerance < errors[-1] < min(errors[-3], 1) / 4
        allowed = effort.utmost if falling else effort.usual
        allowed /= 10 if passes and passes[-1].lost > _HOPELESS else 1
        work, strings = _next_size(passes)
        if work > allowed or strings > walk.capacity:
            break
        result = walk.at(threshold, work=2 * allowed, expected=2 * strings)
        if not result.finished:
            break
        passes.append(result)
        errors.append(_errors(passes).max())
        threshold /= _RATIO
    if not passes:
        nothing = np.zeros_like(whole.values)
        return Value(nothing, nothing + 1, 1.0, whole.strings, effort.usual)
    return _value(passes, whole.work)


def at_threshold(walk: Walk, threshold: float) -> Value:
    """With coarser passes for its error. Raises `InputError` if the strings outgrow the memory."""
    last = walk.at(threshold, strings=_SMALL)
    if not last.finished:
        expected = foresee(walk, threshold).strings
        last = walk.at(threshold, expected=2 * expected)
    if not last.finished:
        raise _too_many(walk, threshold, f"over {walk.capacity:,}", None)
    coarser = range(_RUNGS - 1, 0, -1) if last.lost else ()
    passes = [walk.at(threshold * _RATIO**rung, expected=last.strings) for rung in coarser]
    return _value([*(each for each in passes if each.finished), last])


def foresee(walk: Walk, threshold: float) -> Pass:
    """The strings and work of a pass, from coarser ones. Raises `InputError` if it cannot fit."""
    passes: list[Pass] = []
    rung = max(_COARSEST / walk.unit, threshold)
    while True:
        last = walk.at(rung, expected=2 * _next_size(passes)[1])
        fitted = passes[-1].threshold if passes else None
        if not last.finished:
            raise _too_many(walk, threshold, f"over {walk.capacity:,}", fitted)
        passes.append(last)
        if rung <= max(threshold, _FINEST) or not last.lost:
            return last
        if len(passes) > 2 and last.strings >= min(_TELLING, walk.capacity / 16):
            growth = min(
                _growth(passes, threshold), 4.0 ** min(walk.schedule.places, 99) / last.strings
            )
            if last.strings * growth <= walk.capacity:
                return last._replace(
                    strings=int(last.strings * growth), work=int(last.work * growth)
                )
            # The further the projection reaches, the less it is trusted.
            if last.strings * growth**0.75 > walk.capacity:
                while last.strings * _growth(passes, rung / _RATIO) <= walk.capacity / 2:
                    rung /= _RATIO
                raise _too_many(walk, threshold, f"about {last.strings * growth:.0e}", rung)
        rung = max(rung / _RATIO, threshold)


def _growth(passes: list[Pass], threshold: float) -> float:
    """The factor on the last pass's strings, if their growth keeps slowing as it has."""
    earlier, rate = (math.log(b.strings / a.strings) for a, b in pairwise(passes[-3:]))
    rungs = math.log(passes[-1].threshold / max(threshold, _FINEST), _RATIO)
    slowing, rate = max(earlier - rate, 1e-9), max(rate, 0)
    rungs = min(rungs, rate / slowing)
    return math.exp(min(rate * rungs - slowing * rungs**2 / 2, 200))


def _next_size(passes: list[Pass]) -> tuple[float, int]:
    """The next pass's work and strings, if they grow as they last did."""
    if len(passes) < 2:
        return 0, 0
    before, last = passes[-2:]
    return (
        last.work * min(last.work / max(before.work, 1), _RATIO**2),
        int(last.strings * min(last.strings / max(before.strings, 1), _RATIO**2)),
    )


def _errors(passes: list[Pass]) -> np.ndarray:
    """Of the last pass, if the weight still lost moves the value as that won back did.

    It is never below the weight lost. That is the error of an echo, whose strings all return, and
    whose value may hardly move.
    """
    recent, lost = passes[-_RUNGS:], passes[-1].lost
    # If too little was won back to tell, the dropped strings may all have the same sign.
    stalled = len(recent) < _RUNGS or lost > _STALLED * recent[0].lost
    rates = [np.full_like(recent[-1].values, stalled * math.sqrt(recent[-1].work))]
    for coarse, fine in pairwise(recent if lost else []):
        won = max(coarse.lost - fine.lost, lost / 2)
        rates.append(_MARGIN * np.abs(fine.values - coarse.values) / math.sqrt(won))
    return np.minimum(np.maximum(np.max(rates, axis=0) * math.sqrt(lost), lost), 1)


def _value(passes: list[Pass], other_work: float = 0) -> Value:
    last, work = passes[-1], other_work + sum(each.work for each in passes)
    return Value(last.values, _errors(passes), min(last.threshold, 1), last.strings, work)


def _too_many(walk: Walk, threshold: float, count: str, fitting: float | None) -> InputError:
    example = f", such as {fitting:.0e}" if fitting else ""
    return InputError(
        f"at a threshold of {threshold:g} it needs {count} Pauli strings of "
        f"{walk.bytes_per_string} bytes, and half the memory at hand is "
        f"{walk.memory / 2**30:,.3g} GB. Raise `device.threshold`{example}, or leave it out."
    )
