"""Moving a routed circuit to the qubits on which it meets the least error."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import rustworkx
from qiskit.circuit import Parameter
from qiskit.circuit.library import RZZGate, XGate
from qiskit.transpiler import InstructionProperties, Target
from qiskit.transpiler.passes import VF2Layout

from vncdr.circuits.architecture import Architecture, ErrorRates
from vncdr.inputs.compiling.flatten import Step
from vncdr.inputs.compiling.routing import Pair, layout_by, moved, pairs_of, skeleton_of

# Two-qubit error biases the estimate, whereas readout error only costs shots. So readout and
# pulses are given less and less weight, and may cost only this much more two-qubit error.
_WEIGHTS = (1, 1 / 4, 1 / 16)
_ALLOWANCE = 1.05


class Routed(NamedTuple):
    steps: list[Step]
    positions: list[int]  # the qubit on which each of the user's ends


class QubitChooser:
    def __init__(self, architecture: Architecture, calls: int) -> None:
        self._architecture, self._calls = architecture, calls
        self._errors = architecture.errors
        self._targets: dict[float, Target] = {}

    def shortlist(self, candidates: list[Routed], size: int) -> list[Routed]:
        """Those with the fewest gates, and the one with the least error where it lies."""
        few = sorted(candidates, key=lambda each: len(pairs_of(each.steps)))[:size]
        quiet = min(candidates, key=self._pair_error)
        return few if quiet in few else [*few, quiet]

    def without_routing(self, circuit: Routed, calls: int) -> Routed | None:
        """The best qubits found on which it needs no swap."""
        if self._errors is None or self._architecture.layout is not None:
            return None
        # Ruling out an odd ring on a lattice that has none would take the whole search.
        if _is_bipartite(self._errors.pairs) and not _is_bipartite(pairs_of(circuit.steps)):
            return None
        return self._relocated(circuit, self._errors, 0, calls)

    def best(self, candidates: list[Routed]) -> Routed:
        errors = self._errors
        if errors is None or self._architecture.layout is not None:
            return min(candidates, key=self._pair_error)
        relocated = [self._relocated(each, errors, 0, self._calls) or each for each in candidates]
        quietest = min([*relocated, *candidates], key=self._pair_error)
        others = (self._relocated(quietest, errors, weight, self._calls) for weight in _WEIGHTS)
        options = [quietest, *filter(None, others)]
        most = _ALLOWANCE * self._pair_error(quietest)
        allowed = [each for each in options if self._pair_error(each) <= most]
        return min(allowed, key=lambda each: self._pair_error(each) + _other_error(each, errors))

    def _pair_error(self, routed: Routed) -> float:
        pairs, errors = pairs_of(routed.steps), self._errors
        return sum(map(errors.of_pair, pairs)) if errors else len(pairs)

    def _relocated(
        self, routed: Routed, errors: ErrorRates, weight: float, calls: int
    ) -> Routed | None:
        pairs = pairs_of(routed.steps)
        joined = sorted({qubit for pair in pairs for qubit in pair})
        index = {qubit: number for number, qubit in enumerate(joined)}
        skeleton = skeleton_of([(index[a], index[b]) for a, b in pairs], len(joined))
        for qubit in sorted(index.keys() & routed.positions):
            skeleton.x(index[qubit])  # stands for the measurement
        found = []
        if pairs:
            finder = VF2Layout(
                target=self._target(errors, weight), seed=-1, call_limit=calls, max_trials=0
            )
            if not (found := layout_by(finder, skeleton)):
                return None
        place = dict(zip(joined, found, strict=True))
        # Qubits with no two-qubit gate take the best that are left, those with gates first.
        busy = dict.fromkeys(step.qubits[0] for step in routed.steps if step.name != "barrier")
        lone = {*routed.positions, *(step.qubits[0] for step in routed.steps)} - place.keys()
        free = sorted(
            errors.readout.keys() - set(found),
            key=lambda q: (errors.readout[q] + errors.pulses[q], q),
        )
        place.update(zip(sorted(lone, key=lambda q: (q not in busy, q)), free, strict=False))
        return Routed(moved(routed.steps, place), [place[qubit] for qubit in routed.positions])

    def _target(self, errors: ErrorRates, weight: float) -> Target:
        """The device as Qiskit is to score it. A two-qubit gate brings about a pulse a qubit."""
        if weight not in self._targets:
            self._targets[weight] = target = Target(num_qubits=len(errors.readout))
            costs = {
                pair: errors.of_pair(pair) + weight * sum(errors.pulses[qubit] for qubit in pair)
                for pair in errors.pairs
            }
            readout = {(qubit,): weight * error for qubit, error in errors.readout.items()}
            for gate, table in ((RZZGate(Parameter("angle")), costs), (XGate(), readout)):
                target.add_instruction(
                    gate,
                    # Qiskit multiplies fidelities, and so adds up these costs.
                    {
                        key: InstructionProperties(error=-math.expm1(-cost))
                        for key, cost in table.items()
                    },
                )
        return self._targets[weight]


def _is_bipartite(pairs: Iterable[Pair]) -> bool:
    graph: rustworkx.PyGraph = rustworkx.PyGraph()
    graph.extend_from_edge_list([(first, second) for first, second in set(pairs)])
    return rustworkx.is_bipartite(graph)


def _other_error(routed: Routed, errors: ErrorRates) -> float:
    pulses = sum(errors.pulses[qubit] for pair in pairs_of(routed.steps) for qubit in pair)
    return pulses + sum(errors.readout[qubit] for qubit in routed.positions)
