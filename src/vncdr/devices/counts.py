"""Checking the counts that a device or a laboratory returns."""

import re
import reprlib
from collections.abc import Mapping
from numbers import Integral, Real

# Shots by outcome. Bit k of an outcome is classical bit k: the k-th from the right of a string.
Counts = dict[int, int]


class MalformedCounts(ValueError):
    """What is wrong with one circuit's counts. The caller adds the place and the remedy."""


def parse_counts(reply: object, width: int, shots: int) -> Counts:
    """Counts keyed by bit strings (spaces allowed), hexadecimal strings or integers."""
    if not isinstance(reply, Mapping):
        raise MalformedCounts(
            f"expected a mapping from bit strings to counts, found {reprlib.repr(reply)}"
        )
    counts: Counts = {}
    for key, value in reply.items():
        outcome = _outcome(key, width)
        counts[outcome] = counts.get(outcome, 0) + _count(key, value, shots)
    if (total := sum(counts.values())) != shots:
        raise MalformedCounts(f"the counts add up to {total:,} shots, not the {shots:,} asked for")
    return counts


def _outcome(key: object, width: int) -> int:
    text = "".join(key.split()).lower() if isinstance(key, str) else ""
    if isinstance(key, Integral):
        outcome = int(key)
    elif re.fullmatch("0x[0-9a-f]+", text):
        outcome = int(text, 16)
    elif re.fullmatch("[01]+", text):
        if len(text) != width:
            raise MalformedCounts(
                f"{reprlib.repr(key)} has {len(text)} bits, but the circuit measures {width}"
            )
        outcome = int(text, 2)
    else:
        raise MalformedCounts(
            f"{reprlib.repr(key)} is neither a bit string nor hexadecimal starting with 0x"
        )
    if outcome >> width:
        raise MalformedCounts(
            f"{reprlib.repr(key)} does not fit the {width} bits that the circuit measures"
        )
    return outcome


def _count(key: object, value: object, shots: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Real):
        fault = "is not a number"
    elif value < 0:
        fault = "is negative"
    elif not value <= shots:
        fault = f"is not within the {shots:,} shots asked for"
    elif value % 1:
        fault = "is not a whole number (counts are needed, not probabilities)"
    else:
        return int(float(value))
    raise MalformedCounts(f"the count {reprlib.repr(value)} of {reprlib.repr(key)} {fault}")
