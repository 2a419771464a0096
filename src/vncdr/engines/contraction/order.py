"""The order in which one running tensor absorbs the blocks.

A single running tensor lets gates act in place, which the trees of general path finders do not.
Narrow deep cones come out as a sweep in time and wide shallow ones as a sweep across qubits.
"""

import heapq
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

HOPELESS_RANK = 40
_IN_PLACE_DISCOUNT = 0.55
_BEAM_WIDTH, _BEAM_WORK = 24, 4000


class Node(NamedTuple):
    inputs: frozenset[int]
    wires: frozenset[int]
    one_gate: bool  # a single two-qubit gate with all four wires open

    def acts_in_place(self, open_wires: frozenset[int] | set[int]) -> bool:
        return self.one_gate and self.wires & open_wires == self.inputs


@dataclass(frozen=True)
class Order:
    nodes: tuple[int, ...]
    cost: float  # about the multiply-adds of one value
    rank: int  # the largest tensor has 4**rank entries


def _step_cost(node: Node, open_wires: frozenset[int]) -> float:
    discount = _IN_PLACE_DISCOUNT if node.acts_in_place(open_wires) else 1
    return discount * 4.0 ** len(open_wires | node.wires)


def _priced(nodes: tuple[Node, ...], sequence: Iterable[int]) -> Order:
    order, open_wires, cost, rank = tuple(sequence), frozenset[int](), 0.0, 0
    for index in order:
        cost += _step_cost(nodes[index], open_wires)
        open_wires ^= nodes[index].wires
        rank = max(rank, len(open_wires))
        if rank >= HOPELESS_RANK:
            break
    return Order(order, cost, rank)


def _beam_search(nodes: tuple[Node, ...], width: int, causal: bool) -> Iterable[int]:
    """Grow the absorbed set along its boundary, keeping the `width` most promising sets."""
    touching = defaultdict(list)
    for index, node in enumerate(nodes):
        for wire in node.wires:
            touching[wire].append(index)
    sources = [index for index, node in enumerate(nodes) if not (causal and node.inputs)]
    beam: list[tuple[float, int, frozenset[int], tuple[int, ...]]] = [(0.0, 0, frozenset(), ())]
    for _ in nodes:
        grown: dict[int, tuple[float, float, frozenset[int], tuple[int, ...], int]] = {}
        for cost, done, open_wires, order in beam:
            near = {i for wire in open_wires for i in touching[wire] if not done >> i & 1}
            if causal:
                near = {i for i in near if nodes[i].inputs <= open_wires}
            if causal or not near:
                near.update(i for i in sources if not done >> i & 1)
            for index in sorted(near):
                total, after = cost + _step_cost(nodes[index], open_wires), done | 1 << index
                if after not in grown or total < grown[after][1]:
                    wires = open_wires ^ nodes[index].wires
                    grown[after] = (total + 4.0 ** (len(wires) + 2), total, wires, order, index)
        best = heapq.nsmallest(width, grown.items(), key=lambda item: item[1][0])
        beam = [(cost, done, wires, (*order, i)) for done, (_, cost, wires, order, i) in best]
        if len(beam[0][2]) >= HOPELESS_RANK:
            return range(len(nodes))
    return beam[0][3]


@lru_cache(maxsize=512)
def find_order(nodes: tuple[Node, ...], across: tuple[int, ...]) -> Order:
    """The cheapest order found. `nodes` are in time order; `across` sorts them by qubit."""
    candidates: list[Iterable[int]] = [range(len(nodes)), across]
    if width := min(_BEAM_WIDTH, _BEAM_WORK // len(nodes)):
        candidates += [_beam_search(nodes, width, causal) for causal in (True, False)]
    return min((_priced(nodes, order) for order in candidates), key=lambda order: order.cost)
