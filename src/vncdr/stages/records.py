"""What the stages hand to each other, one record for each target circuit.

Field names are the names in the HDF5 artifacts: changing one changes the format version.
Shapes count terms (T), training circuits (m), noise levels (L) and measurement groups (G).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vncdr.circuits.pauli import Pauli, from_label
from vncdr.circuits.template import Template

EXACT = 0  # the shot count that stands for unlimited shots


@dataclass(frozen=True)
class Problem:
    """A target circuit and its observables: constants + weights @ terms."""

    name: str
    identity: str  # what the circuit's random streams are derived from, with the seed
    qubits: int  # as the user counts them
    layers: int | None
    template: Template
    angles: np.ndarray
    terms: list[str]  # on the device's qubits
    term_names: list[str]  # the same, on the user's
    observables: list[str]
    weights: np.ndarray  # (observables, T)
    constants: np.ndarray  # (observables,)

    @cached_property
    def paulis(self) -> list[Pauli]:
        return [from_label(term) for term in self.terms]


@dataclass(frozen=True)
class Training:
    """Training sets side by side. A set stores only the slots in its terms' causal cone."""

    set_of_term: np.ndarray  # (T,)
    set_starts: np.ndarray  # (sets + 1,): each set's first column
    slots: np.ndarray  # (columns,)
    quarter_turns: np.ndarray  # (m, columns) int8; -1 keeps the target's angle
    usable: np.ndarray  # (T, m): false where the circuit equals the target in the term's cone
    clifford: np.ndarray  # (T,): the term's cone has no non-Clifford gate
    notes: list[str]  # (T,)

    def of_set(self, number: int) -> tuple[np.ndarray, np.ndarray]:
        """The set's slots, and their quarter turns."""
        columns = slice(*self.set_starts[number : number + 2])
        return self.slots[columns], self.quarter_turns[:, columns]


@dataclass(frozen=True)
class Plan:
    """Each group runs the target and its set's circuits, at every level, in its basis."""

    levels: np.ndarray  # (L,)
    twirl: bool
    group_of_term: np.ndarray  # (T,)
    set_of_group: np.ndarray  # (G,)
    bases: list[str]  # (G,)

    @cached_property
    def terms_of_group(self) -> list[np.ndarray]:
        return members(self.group_of_term)


@dataclass(frozen=True)
class NoisyValues:
    """Simulated values at unlimited shots. Circuit 0 is the target."""

    values: np.ndarray  # (T, 1 + m, L)
    baseline: np.ndarray  # (T,): the target at level 1, never twirled
    discarded_weight: float


@dataclass(frozen=True)
class Sample:
    """What one shot count buys for some methods. Values without shots are NaN."""

    label: int  # `shots` or `total_shots` in the config, or EXACT
    methods: list[str]
    values: np.ndarray  # (T, 1 + m, L)
    shots: np.ndarray  # (G, 1 + m, L); infinite if unlimited
    scatter: np.ndarray  # (T, L): variance of the target's values from a finite number of twirls
    baseline: np.ndarray  # (T,)
    baseline_shots: np.ndarray  # (G,)


@dataclass(frozen=True)
class Measured:
    samples: list[Sample]
    discarded_weight: float


@dataclass(frozen=True)
class ExactValues:
    values: np.ndarray  # (T, m)


@dataclass(frozen=True)
class Case:
    """What is known of a circuit before any shot is spent."""

    problem: Problem
    training: Training
    plan: Plan
    exact: ExactValues


@dataclass(frozen=True)
class Regression:
    """One method's fit to one sample: coefficients · target's values + intercept."""

    sample: int
    method: str
    coefficients: np.ndarray  # (T, L)
    intercepts: np.ndarray  # (T,)
    residuals: np.ndarray  # (T, m); 0 for circuits left out
    half_widths: np.ndarray  # (T,), of the 90% interval; NaN if unknown
    systematic: np.ndarray  # (T,): the part of them that terms with one training set share
    notes: list[str]  # (T,)


@dataclass(frozen=True)
class Fits:
    regressions: list[Regression]


@dataclass(frozen=True)
class Estimates:
    """Columns of a table with a row for each shot count, method and observable."""

    observable: np.ndarray  # indices into Problem.observables
    shots: np.ndarray
    method: list[str]
    estimate: np.ndarray
    half_width: np.ndarray
    total_shots: np.ndarray
    trivial: np.ndarray  # no term needed mitigation, so the row says nothing of the method
    note: list[str]


@dataclass(frozen=True)
class Reference:
    """The target's exact values, NaN where out of reach. No estimator reads these."""

    values: np.ndarray  # (observables,)


def members(labels: np.ndarray) -> list[np.ndarray]:
    """For labels 0, 1, …, the positions that hold each."""
    order = np.argsort(labels, kind="stable")
    return np.split(order, np.cumsum(np.bincount(labels))[:-1]) if len(labels) else []
