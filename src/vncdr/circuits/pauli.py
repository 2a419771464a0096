"""Pauli terms and real sums of them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

LETTERS = "IXYZ"

# (qubit, letter) pairs by ascending qubit, without identities: ((0, "Z"), (3, "X")).
Pauli = tuple[tuple[int, str], ...]


@dataclass(frozen=True)
class Observable:
    """A named sum of distinct terms. The empty term is the identity."""

    name: str
    terms: Mapping[Pauli, float]

    def moved(self, positions: Sequence[int]) -> "Observable":
        """The same observable once qubit q has moved to `positions[q]`."""
        return Observable(
            self.name,
            {
                tuple(sorted((positions[qubit], letter) for qubit, letter in term)): coefficient
                for term, coefficient in self.terms.items()
            },
        )


def to_label(term: Pauli) -> str:
    return " ".join(f"{letter}{qubit}" for qubit, letter in term)


def from_label(label: str) -> Pauli:
    """The inverse of `to_label`. Users' text goes through `vncdr.inputs` instead."""
    return tuple((int(word[1:]), word[0]) for word in label.split())


def support(terms: Iterable[Pauli]) -> tuple[int, ...]:
    return tuple(sorted({qubit for term in terms for qubit, _ in term}))


def common_basis(terms: Iterable[Pauli]) -> Pauli:
    """The measurement basis of terms that commute qubit by qubit."""
    return tuple(sorted({factor for term in terms for factor in term}))


def product_of(first: Pauli, second: Pauli) -> Pauli:
    """Of two terms that commute qubit by qubit."""
    return tuple(sorted(set(first) ^ set(second)))


def commuting_groups(
    terms: Sequence[Pauli], priority: Sequence[float] | None = None
) -> list[list[int]]:
    """Indices of terms that one measurement basis can serve.

    By first fit, from the highest priority and then from the longest term.
    """
    groups: list[tuple[dict[int, str], list[int]]] = []
    ranks = [0.0] * len(terms) if priority is None else priority
    for index in sorted(range(len(terms)), key=lambda i: (-ranks[i], -len(terms[i]), terms[i])):
        for basis, members in groups:
            if all(basis.get(qubit, letter) == letter for qubit, letter in terms[index]):
                basis.update(terms[index])
                members.append(index)
                break
        else:
            groups.append((dict(terms[index]), [index]))
    return [sorted(members) for _, members in groups]
