"""One pass of one term through a circuit, at one threshold."""

from typing import NamedTuple

import numpy as np

from vncdr.engines.pauli.kernels import FULL, PEAK, PLACES_PER_WORD, WORK, propagate
from vncdr.engines.pauli.program import Program
from vncdr.engines.pauli.schedule import Schedule

COARSEST, RATIO, FINEST = 1e-2, 3, 1e-16  # of the thresholds that are tried in turn
_FIRST_ROOM, _ROOM_GROWTH = 2**12, 16
# The lane without a gauge starts at this. No string counts for less of its coefficient.
_LEAST_GAUGE = 2.0**-20
_MOST_STRINGS = 2**28  # they are numbered in 32 bits


class Pass(NamedTuple):
    threshold: float
    values: np.ndarray  # (lanes,)
    lost: float  # the sum of the squared coefficients that were dropped, times their REPEATS
    strings: int  # the most held at once
    work: int  # about the strings touched
    finished: bool


class Walk(NamedTuple):
    """A term in a circuit, and the memory that it may take."""

    program: Program
    schedule: Schedule
    memory: float

    @property
    def bytes_per_string(self) -> int:
        return 4 * self._columns + 8 * self.program.factors.shape[1] + 56

    @property
    def unit(self) -> float:
        """Thresholds are shares of this: what the term itself counts for."""
        return max(self.schedule.scale, _LEAST_GAUGE)

    @property
    def capacity(self) -> int:
        return int(min(self.memory / self.bytes_per_string, _MOST_STRINGS))

    @property
    def _columns(self) -> int:
        return max(-(-self.schedule.places // PLACES_PER_WORD), 1)

    def at(
        self, threshold: float, *, work: float = np.inf, strings: float = np.inf, expected: int = 0
    ) -> Pass:
        """It is left unfinished past that much `work`, that many `strings`, or the memory."""
        most, room = int(min(strings, self.capacity)), max(expected, _FIRST_ROOM)
        while True:
            room = min(room, most)
            result = self._within(room, threshold, int(min(work, 2**62)))
            if result.finished or room == most or result.work > work:
                return result
            room *= _ROOM_GROWTH

    def _within(self, room: int, threshold: float, work: int) -> Pass:
        program, schedule, lanes = self.program, self.schedule, self.program.factors.shape[1]
        room = 64 * (room // 64 | 1)  # odd, so that columns fall in different cache sets
        counters, values = np.zeros(8, np.int64), np.full(lanes, schedule.scale)
        values[-1] = _LEAST_GAUGE
        vacant, chosen, others, links = np.empty((4, room + 64), np.int32)
        store = (
            np.empty((self._columns, room), np.uint32),
            np.empty(room, np.uint64),
            _aligned(room * lanes),
            np.zeros(room // 64, np.uint64),
            vacant,
            counters,
        )
        scratch = (
            chosen,
            others,
            np.empty(room + 64, np.uint64),
            np.empty(6 * room, np.int32),
            links,
            np.zeros(17 * lanes),
            np.array([1.0] * lanes + [0.0] * lanes),
            np.zeros(34 + 2 * schedule.places, np.uint64),
            np.empty(272),
        )
        lost = propagate(
            program[:4], schedule.steps, schedule.term, threshold * self.unit, work, store,
            scratch, values,
        )  # fmt: skip
        peak, spent, full = (int(counters[each]) for each in (PEAK, WORK, FULL))
        values[-1] /= _LEAST_GAUGE
        return Pass(threshold, values, lost, peak, spent, not full)


def _aligned(count: int) -> np.ndarray:
    """So that no string's lanes straddle a cache line."""
    room = np.empty(count + 8)
    return room[-room.ctypes.data % 64 // 8 :][:count]
