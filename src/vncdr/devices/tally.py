"""Adding up a round's counts as they arrive, so that none need be kept in memory."""

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy.sparse import csr_array

from vncdr.circuits.pauli import Pauli, support
from vncdr.devices.counts import Counts
from vncdr.devices.instances import MAX_SHOTS_PER_CIRCUIT, Instance, instances_of
from vncdr.devices.interface import Outcome, Run

_ENTRIES_AT_ONCE = 2**22


class Tally:
    """Sums of ±1 results. They are whole numbers, so the order of arrival cannot matter."""

    def __init__(
        self, runs: Sequence[Run], gates: Sequence[str], max_shots: int = MAX_SHOTS_PER_CIRCUIT
    ) -> None:
        self.missing: dict[str, Instance] = {}  # by key, in the order of the runs
        self._runs = runs
        self._readers: dict[str, list[int]] = defaultdict(list)
        self._sums = [np.zeros(len(run.terms)) for run in runs]
        self._products = {
            index: np.zeros((len(run.terms),) * 2)
            for index, run in enumerate(runs)
            if run.covariance
        }
        for index, run in enumerate(runs):
            instances = instances_of(run, gates, max_shots)
            for instance in instances:
                self.missing.setdefault(instance.key, instance)
                self._readers[instance.key].append(index)
            if not instances:
                self._add_outcomes(index, 0, [(0, run.shots)])

    @property
    def missing_shots(self) -> int:
        return sum(instance.shots for instance in self.missing.values())

    def add(self, key: str, counts: Counts) -> None:
        """Take in the counts of `key`, if they are missing."""
        if (instance := self.missing.pop(key, None)) is None:
            return
        unflipped = [(outcome ^ instance.flips, count) for outcome, count in counts.items()]
        width = len(instance.basis)
        for index in self._readers.pop(key):
            step = max(1, _ENTRIES_AT_ONCE // max(width, len(self._runs[index].terms)))
            for start in range(0, len(unflipped), step):
                self._add_outcomes(index, width, unflipped[start : start + step])

    def outcomes(self) -> list[Outcome]:
        outcomes = []
        for index, run in enumerate(self._runs):
            means, covariance = self._sums[index] / run.shots, None
            if run.covariance:
                covariance = self._products[index] / run.shots - np.outer(means, means)
            outcomes.append(Outcome(means, covariance))
        return outcomes

    def _add_outcomes(self, index: int, width: int, counts: list[tuple[int, int]]) -> None:
        size = width // 8 + 1
        packed = b"".join(outcome.to_bytes(size, "little") for outcome, _ in counts)
        rows = np.frombuffer(packed, dtype=np.uint8).reshape(-1, size)
        bits = np.unpackbits(rows, axis=1, bitorder="little")[:, :width]
        signs = 1.0 - 2 * (_bits_of_terms(self._runs[index].terms) @ bits.T % 2)
        weighted = signs * [count for _, count in counts]
        self._sums[index] += weighted.sum(axis=1)
        if index in self._products:
            self._products[index] += weighted @ signs.T


@lru_cache(maxsize=64)
def _bits_of_terms(terms: tuple[Pauli, ...]) -> csr_array:
    """(terms, classical bits): 1 where the term reads the bit."""
    bit_of = {qubit: bit for bit, qubit in enumerate(support(terms))}
    bits = np.array([bit_of[qubit] for term in terms for qubit, _ in term], dtype=int)
    starts = np.cumsum([0, *map(len, terms)])
    return csr_array((np.ones_like(bits), bits, starts), shape=(len(terms), len(bit_of)))
