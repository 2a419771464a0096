"""The order in which one running tensor absorbs the blocks.

A single running tensor lets gates act in place, which the trees of general path finders do not.
Narrow deep cones come out as a sweep in time and wide shallow ones as a sweep across qubits.
"""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache, reduce
from operator import itemgetter, or_
from typing import Any, NamedTuple

HOPELESS_RANK = 40
_IN_PLACE_DISCOUNT = 0.55
_BEAM_WIDTH, _QUICK_WIDTH, _BEAM_WORK = 24, 3, 4000

# Its promise, its cost, the nodes absorbed, those that they touch, the open wires, and the order
# as nested pairs of the earlier order and the last node.
_Partial = tuple[float, float, int, int, int, Any]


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


def _bits(members: Iterable[int]) -> int:
    return sum(1 << member for member in members)


def _beam_search(nodes: tuple[Node, ...], width: int, causal: bool) -> Iterable[int]:
    """Grow the absorbed set along its boundary, keeping the `width` most promising sets.

    Sets of nodes and of wires are the bits of integers.
    """
    touching: dict[int, int] = defaultdict(int)
    for index, node in enumerate(nodes):
        for wire in node.wires:
            touching[wire] |= 1 << index
    facts = [
        (
            _bits(n.inputs),
            _bits(n.wires),
            n.one_gate,
            reduce(or_, [touching[w] for w in n.wires], 0),
        )
        for n in nodes
    ]
    sources = _bits(index for index, node in enumerate(nodes) if not (causal and node.inputs))
    beam: list[_Partial] = [(0.0, 0.0, 0, 0, 0, ())]
    for _ in nodes:
        grown: dict[int, _Partial] = {}
        for _, cost, done, touched, open_wires, order in beam:
            if not (near := touched & ~done) or causal:
                near |= sources & ~done
            while near:
                index, near = (near & -near).bit_length() - 1, near & (near - 1)
                inputs, wires, one_gate, neighbours = facts[index]
                if causal and inputs & ~open_wires:
                    continue
                discount = _IN_PLACE_DISCOUNT if one_gate and wires & open_wires == inputs else 1
                total = cost + discount * 4.0 ** (open_wires | wires).bit_count()
                if (after := done | 1 << index) not in grown or total < grown[after][1]:
                    left = open_wires ^ wires
                    promise = total + 4.0 ** (left.bit_count() + 2)
                    grown[after] = (
                        promise,
                        total,
                        after,
                        touched | neighbours,
                        left,
                        (order, index),
                    )
        beam = sorted(grown.values(), key=itemgetter(0))[:width]
        if beam[0][4].bit_count() >= HOPELESS_RANK:
            return range(len(nodes))
    backwards, order = [], beam[0][5]
    while order:
        order, index = order
        backwards.append(index)
    return reversed(backwards)


@lru_cache(maxsize=512)
def find_order(nodes: tuple[Node, ...], across: tuple[int, ...], quick: bool) -> Order:
    """The cheapest order found. `nodes` are in time order; `across` sorts them by qubit."""
    candidates: list[Iterable[int]] = [range(len(nodes)), across]
    if width := min(_QUICK_WIDTH if quick else _BEAM_WIDTH, _BEAM_WORK // len(nodes)):
        candidates += [_beam_search(nodes, width, causal) for causal in (True, False)]
    return min((_priced(nodes, order) for order in candidates), key=lambda order: order.cost)
