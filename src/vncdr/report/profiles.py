"""Observables that are one Pauli string moved along the qubits, such as Z0, Z1, Z2."""

from collections import Counter
from typing import NamedTuple

import numpy as np

from vncdr.circuits.pauli import from_label
from vncdr.records import Problem

_FEWEST_QUBITS = 3


class Place(NamedTuple):
    pattern: str  # such as "Z(i) Z(i+1)"
    qubit: int  # i, as the user counts


def profile_places(problem: Problem) -> list[Place | None]:
    """For each observable."""
    places = [_place(problem, row) for row in range(len(problem.observables))]
    sizes = Counter(place.pattern for place in {*places} if place)
    return [place if place and sizes[place.pattern] >= _FEWEST_QUBITS else None for place in places]


def _place(problem: Problem, row: int) -> Place | None:
    if len(terms := np.flatnonzero(problem.weights[row])) != 1:
        return None
    pauli, weight = from_label(problem.term_names[terms[0]]), problem.weights[row, terms[0]]
    first, constant = pauli[0][0], problem.constants[row]
    factors = [f"{letter}(i{f'+{qubit - first}' * (qubit > first)})" for qubit, letter in pauli]
    parts = [f"{weight:g}" * int(weight != 1), *factors, f"{constant:+g}" * int(constant != 0)]
    return Place(" ".join(filter(None, parts)), first)
