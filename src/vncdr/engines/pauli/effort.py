"""What the default threshold aims at, and how much work it may do. A unit takes about 10 ns."""

from typing import NamedTuple

SECONDS_PER_WORK = 1e-8
# For one value. Only under Pauli noise is dropping nothing often cheaper than a ladder of passes.
_LEAST_USUAL, _MOST_USUAL = 1e6, 1e8
_LEAST_UNTRUNCATED, _LEAST_UNTRUNCATED_IF_PAULI = 1e5, 1.5e6


class Effort(NamedTuple):
    tolerance: float
    untruncated: float  # in a first try at dropping nothing
    usual: float  # in one pass
    utmost: float  # in one pass, while the error is large and falling

    def for_each_of(self, values: int, is_pauli_noise: bool = False) -> "Effort":
        """One value's share, if this is for so many together."""
        untruncated, usual, utmost = (total / max(values, 1) for total in self[1:])
        usual = min(max(usual, _LEAST_USUAL), _MOST_USUAL)
        least = _LEAST_UNTRUNCATED_IF_PAULI if is_pauli_noise else _LEAST_UNTRUNCATED
        return Effort(self.tolerance, max(untruncated, least), usual, max(utmost, usual))


# For the values of one call together.
FULL_EFFORT = Effort(tolerance=1e-4, untruncated=2e7, usual=2e9, utmost=2e9)
