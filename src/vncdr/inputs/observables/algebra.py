"""Sums and products of Paulis, for the forms that write an operator as a formula."""

from collections.abc import Iterable, Iterator

from vncdr.errors import InputError
from vncdr.inputs.observables.pauli_text import Term, require_terms
from vncdr.inputs.text import quoted

# A letter as a sum of X^x Z^z, by (x, z). The last six are SparseObservable's projectors.
_LETTERS: dict[str, dict[tuple[int, int], complex]] = {
    "I": {(0, 0): 1},
    "X": {(1, 0): 1},
    "Y": {(1, 1): 1j},
    "Z": {(0, 1): 1},
    "0": {(0, 0): 0.5, (0, 1): 0.5},
    "1": {(0, 0): 0.5, (0, 1): -0.5},
    "+": {(0, 0): 0.5, (1, 0): 0.5},
    "-": {(0, 0): 0.5, (1, 0): -0.5},
    "r": {(0, 0): 0.5, (1, 1): 0.5j},
    "l": {(0, 0): 0.5, (1, 1): -0.5j},
}


class PauliSum:
    """Coefficients of X^x Z^z, where x and z have a bit for each qubit."""

    def __init__(self, parts: dict[tuple[int, int], complex]) -> None:
        self.parts = parts

    @classmethod
    def constant(cls, value: complex) -> "PauliSum":
        return cls({(0, 0): value})

    @classmethod
    def letter(cls, letter: str, qubit: int) -> "PauliSum":
        return cls({(x << qubit, z << qubit): v for (x, z), v in _LETTERS[letter].items()})

    def add(self, other: "PauliSum", where: str) -> None:
        for key, value in other.parts.items():
            self.parts[key] = self.parts.get(key, 0) + value
        require_terms(len(self.parts), where)

    def times(self, other: "PauliSum", where: str) -> "PauliSum":
        require_terms(len(self.parts) * len(other.parts), where)
        parts: dict[tuple[int, int], complex] = {}
        for (x, z), value in self.parts.items():
            for (next_x, next_z), factor in other.parts.items():
                key, sign = (x ^ next_x, z ^ next_z), (-1) ** (z & next_x).bit_count()
                parts[key] = parts.get(key, 0) + sign * value * factor
        return PauliSum(parts)

    def terms(self, where: str, width: int | None = None) -> Iterator[Term]:
        for (x, z), value in self.parts.items():
            pauli, left = [], x | z
            while left:
                qubit = (left & -left).bit_length() - 1
                pauli.append((qubit, "IXZY"[(x >> qubit & 1) + 2 * (z >> qubit & 1)]))
                left &= left - 1
            phase = (1, -1j, -1, 1j)[(x & z).bit_count() % 4]
            yield Term(tuple(pauli), complex(value * phase), width, where)


def product_terms(
    factors: Iterable[tuple[object, int]],
    coefficient: complex,
    where: str,
    width: int | None = None,
) -> Iterator[Term]:
    """One product of letters on distinct qubits, with its projectors multiplied out."""
    letters: dict[int, str] = {}
    for letter, qubit in factors:
        if not isinstance(letter, str) or not {letter, letter.upper()} & _LETTERS.keys():
            raise InputError(f"{where}: {quoted(letter)} is not a Pauli. Write I, X, Y or Z.")
        if qubit in letters:
            raise InputError(f"{where}: names qubit {qubit} twice. Give each qubit one letter.")
        letters[qubit] = letter if letter in _LETTERS else letter.upper()
    require_terms(2 ** min(sum(each not in "IXYZ" for each in letters.values()), 60), where)
    total = PauliSum.constant(coefficient)
    for qubit, letter in sorted(letters.items(), key=lambda each: each[1] not in "IXYZ"):
        total = total.times(PauliSum.letter(letter, qubit), where)
    return total.terms(where, width)
