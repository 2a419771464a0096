"""How the strings multiply as the threshold falls, so that what cannot fit is refused early."""

import math
from itertools import pairwise

from vncdr.engines.pauli.passes import COARSEST, FINEST, RATIO, Pass, Walk
from vncdr.errors import InputError

_TELLING = 2**17  # strings: enough to show how their number grows


def foresee(walk: Walk, threshold: float) -> Pass:
    """The strings and work of a pass, from coarser ones. Raises `InputError` if it cannot fit."""
    passes: list[Pass] = []
    rung = max(COARSEST / walk.unit, threshold)
    while True:
        last = walk.at(rung, expected=2 * next_size(passes)[1])
        fitted = passes[-1].threshold if passes else None
        if not last.finished:
            raise too_many(walk, threshold, f"over {walk.capacity:,}", fitted)
        passes.append(last)
        if rung <= max(threshold, FINEST) or not last.lost:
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
                while last.strings * _growth(passes, rung / RATIO) <= walk.capacity / 2:
                    rung /= RATIO
                raise too_many(walk, threshold, f"about {last.strings * growth:.0e}", rung)
        rung = max(rung / RATIO, threshold)


def _growth(passes: list[Pass], threshold: float) -> float:
    """The factor on the last pass's strings, if their growth keeps slowing as it has."""
    earlier, rate = (math.log(b.strings / a.strings) for a, b in pairwise(passes[-3:]))
    rungs = math.log(passes[-1].threshold / max(threshold, FINEST), RATIO)
    slowing, rate = max(earlier - rate, 1e-9), max(rate, 0)
    rungs = min(rungs, rate / slowing)
    return math.exp(min(rate * rungs - slowing * rungs**2 / 2, 200))


def next_size(passes: list[Pass]) -> tuple[float, int]:
    """The next pass's work and strings, if they grow as they last did."""
    if len(passes) < 2:
        return 0, 0
    before, last = passes[-2:]
    return (
        last.work * min(last.work / max(before.work, 1), RATIO**2),
        int(last.strings * min(last.strings / max(before.strings, 1), RATIO**2)),
    )


def too_many(walk: Walk, threshold: float, count: str, fitting: float | None) -> InputError:
    example = f", such as {fitting:.0e}" if fitting else ""
    return InputError(
        f"at a threshold of {threshold:g} it needs {count} Pauli strings of "
        f"{walk.bytes_per_string} bytes, and half the memory at hand is "
        f"{walk.memory / 2**30:,.3g} GB. Raise `device.threshold`{example}, or leave it out."
    )
