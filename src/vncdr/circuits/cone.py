"""The causal cone of the noisy circuit."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from vncdr.circuits.template import RZ, Template


@dataclass(frozen=True)
class Cone:
    template: Template  # the cone's gates alone, on the whole circuit's qubit numbers
    slots: np.ndarray  # which of the whole circuit's angles they take
    qubits: tuple[int, ...]


@lru_cache(maxsize=512)
def causal_cone(template: Template, measured: tuple[int, ...]) -> Cone:
    """Every gate that touches a live qubit, walking back from the `measured` ones.

    Gates that commute ideally need not commute with noise, so none is skipped for commuting.
    """
    live = set(measured)
    inside = np.zeros(len(template), dtype=bool)
    firsts, seconds = template.qubits.T.tolist()
    for index in range(len(template) - 1, -1, -1):
        first, second = firsts[index], seconds[index]
        if first in live or second in live:
            inside[index] = True
            if second >= 0:
                live.update((first, second))
    return Cone(
        Template(template.num_qubits, template.gates[inside], template.qubits[inside]),
        np.flatnonzero(inside[template.gates == RZ]),
        tuple(sorted(live)),
    )
