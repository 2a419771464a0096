"""Fuse a cone's gates into a network of two-qubit blocks."""

from dataclasses import dataclass, field

from vncdr.circuits.template import Gate, Template

# A one-qubit gate: its name, its qubit, and for `rz` its slot (else -1).
Single = tuple[str, int, int]
NO_QUBIT = -1


@dataclass
class Segment:
    """One-qubit runs on a block's two qubits, then a two-qubit gate or (None) nothing."""

    runs: tuple[int, int]
    gate: Gate | None
    swapped: bool = False  # the gate lists the block's qubits in the other order


@dataclass
class Block:
    """Consecutive gates on one pair. A wire of None is closed: |0⟩ before, read or traced after."""

    qubits: tuple[int, ...]
    inputs: list[int | None]
    outputs: list[int | None] = field(default_factory=lambda: [None, None])
    segments: list[Segment] = field(default_factory=list)


@dataclass
class Network:
    runs: list[list[Single]]  # run 0 is empty
    blocks: list[Block]
    measured_wires: dict[int, int]  # by qubit, when they are left open


def fuse(cone: Template, measured: tuple[int, ...], keep_open: bool) -> Network:
    """With `keep_open` the measured qubits end in open wires, so that terms share one state."""
    network = Network([[]], [], {})
    pending: dict[int, list[Single]] = {}
    latest: dict[int, Block] = {}
    slots = iter(range(cone.num_angles))
    wires = iter(range(2 * len(cone) + len(measured)))

    def take_run(qubit: int) -> int:
        if qubit not in pending:
            return 0
        network.runs.append(pending.pop(qubit))
        return len(network.runs) - 1

    def open_output(qubit: int) -> int:
        block = latest[qubit]
        block.outputs[block.qubits.index(qubit)] = wire = next(wires)
        return wire

    def start_block(qubits: tuple[int, ...]) -> None:
        block = Block(qubits, [open_output(q) if q in latest else None for q in qubits])
        network.blocks.append(block)
        latest.update({qubit: block for qubit in qubits if qubit != NO_QUBIT})

    for name, qubits in cone:
        if len(qubits) == 1:
            slot = next(slots) if name == "rz" else -1
            pending.setdefault(qubits[0], []).append((name, qubits[0], slot))
            continue
        if qubits[0] not in latest or latest[qubits[0]] is not latest.get(qubits[1]):
            start_block(qubits)
        block = latest[qubits[0]]
        runs = (take_run(block.qubits[0]), take_run(block.qubits[1]))
        block.segments.append(Segment(runs, (name, qubits), qubits != block.qubits))

    for qubit in measured:
        if qubit not in latest:
            start_block((qubit, NO_QUBIT))
        block = latest[qubit]
        if qubit in pending or not block.segments:
            first, second = (take_run(q) if latest.get(q) is block else 0 for q in block.qubits)
            block.segments.append(Segment((first, second), None))
        if keep_open:
            network.measured_wires[qubit] = open_output(qubit)
    return network
