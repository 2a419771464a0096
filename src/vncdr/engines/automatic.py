"""With no engine named: `contraction`, which is exact, where it fits, and else `pauli`."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from vncdr.circuits.cone import causal_cone
from vncdr.circuits.pauli import Pauli, support
from vncdr.circuits.template import Template
from vncdr.engines.contraction.engine import ContractionEngine
from vncdr.engines.contraction.program import SECONDS_PER_MULTIPLY_ADD, compile_terms
from vncdr.engines.interface import Engine, Simulation
from vncdr.errors import InputError
from vncdr.noise.model import GateNoise
from vncdr.noise.twirl import Twirl

if TYPE_CHECKING:
    from vncdr.engines.pauli.engine import PauliEngine

_NARROW_QUBITS, _TERMS_TRIED = 12, 64
_SLOW_SECONDS = 60


class Batch(NamedTuple):
    """A cone, the target's angles in it, and the terms that are simulated together."""

    template: Template
    angles: np.ndarray
    terms: tuple[Pauli, ...]


class AutomaticEngine:
    name = "auto"

    def __init__(
        self,
        noise: GateNoise,
        threshold: float | None,
        threads: int,
        announce: Callable[[str], None],
    ) -> None:
        self.noise, self.threshold, self.threads = noise, threshold, threads
        self._announce, self._announced = announce, False

    def check(self, template: Template, terms: Sequence[Pauli]) -> None:
        """One of the two takes any shape."""

    def simulate(
        self,
        template: Template,
        angles: np.ndarray,
        terms: Sequence[Pauli],
        levels: Sequence[float],
        twirl: Twirl,
    ) -> Simulation:
        engine = self.choose([Batch(template, angles[0], tuple(terms))], 0)
        return engine.simulate(template, angles, terms, levels, twirl)

    def choose(self, batches: Sequence[Batch], path_runs: int) -> Engine:
        """`path_runs` counts circuits × levels, if the training circuits are Clifford and twirled.

        Then `pauli` also stands in for a slow contraction, provided that it drops nothing.
        """
        exact, seconds = ContractionEngine(self.noise, self.threads), 0.0
        wide = [(each, term) for each in batches if (term := _widest(each))]
        try:
            # One term may settle it, and finding an order for each of many takes minutes.
            for batch, term in wide:
                exact.check(batch.template, [term])
                cost = compile_terms(batch.template, (term,))[0].cost
                seconds += cost * SECONDS_PER_MULTIPLY_ADD * len(batch.terms) * path_runs
            if seconds > _SLOW_SECONDS and all(
                self._pauli.forecast(*batch, [1], Twirl.FRAMES).exact for batch, _ in wide
            ):
                return self._instead("would take long to contract")
            for batch in batches:
                exact.check(batch.template, batch.terms)
        except InputError:
            return self._instead("are too wide to contract in the memory at hand")
        return exact

    @cached_property
    def _pauli(self) -> "PauliEngine":
        from vncdr.engines.pauli.engine import PauliEngine

        return PauliEngine(self.noise, self.threshold, self.threads)

    def _instead(self, reason: str) -> Engine:
        if not self._announced:
            self._announce(f"The causal cones {reason}, so the engine is `pauli`.")
            self._announced = True
        return self._pauli


def _widest(batch: Batch) -> Pauli | None:
    """Of some of its terms, the one with the largest cone, unless all are narrow."""
    if batch.template.num_qubits <= _NARROW_QUBITS:
        return None
    some = batch.terms[:: -(-len(batch.terms) // _TERMS_TRIED)]
    cones = {term: causal_cone(batch.template, support([term])) for term in some}
    term = max(cones, key=lambda each: len(cones[each].template))
    return term if len(cones[term].qubits) > _NARROW_QUBITS else None
