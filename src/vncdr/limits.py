"""Stated size limits. docs/limits.md lists them."""

from vncdr.errors import InputError

MAX_QUBITS = 10_000
MAX_GATES = 1_000_000
MAX_TERMS = 100_000
MAX_WEIGHTS = 50_000_000
MAX_FILE_BYTES = 64 * 2**20
MAX_GATE_NESTING = 100
MAX_POINTS = 100_000  # circuit files times their parameters' values, in one experiment
MAX_LEVEL = 999
MAX_SHOTS = 10**12
MIN_PRECISION = 1e-9
# Of an observable's largest term: variances go as its square, which must stay a number.
MIN_COEFFICIENT, MAX_COEFFICIENT = 1e-140, 1e140
MAX_PAULI_STRINGS = 2**22
# Of one group, for simulated shots: terms, products of every pair, and products of near pairs.
MAX_CORRELATED_TERMS, MAX_PRODUCTS, MAX_NEARBY_PRODUCTS = 2000, 5000, 25_000


def require_at_most(size: int, limit: int, what: str, where: str, remedy: str) -> None:
    """Refuse `size` units of `what` (a plural noun) found at `where` if that passes `limit`."""
    if size > limit:
        raise InputError(f"{where}: {size:,} {what} are over the limit of {limit:,}. {remedy}")
