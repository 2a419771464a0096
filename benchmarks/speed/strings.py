"""The `pauli` engine beside pauli-prop (noisy) and monoprop (noiseless), at equal accuracy."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np
import rustworkx

from benchmarks.speed.findings import Comparison, Finding, agreement
from benchmarks.speed.peer import call_peer
from benchmarks.speed.thresholds import cheapest
from benchmarks.speed.timing import median_seconds
from vncdr.circuits.cone import causal_cone
from vncdr.circuits.kicked_ising import bond_layers, heavy_hex
from vncdr.circuits.pauli import Pauli, from_label
from vncdr.circuits.template import QUARTER_TURN, Gate, Template
from vncdr.engines.near_clifford.simulator import branchings
from vncdr.engines.pauli.channels import channels_of
from vncdr.engines.pauli.engine import PauliEngine
from vncdr.engines.pauli.passes import Walk
from vncdr.engines.pauli.program import compile_circuit
from vncdr.engines.pauli.schedule import schedule
from vncdr.noise import ptm
from vncdr.noise.model import NOISELESS, GateNoise
from vncdr.noise.twirl import Twirl
from vncdr.training.packing import Packer, laws_for

WEIGHT_10 = "Z8 Y9 Z12 X13 Z17 Z28 X29 Y30 X31 Z32"
_LEVELS, _CIRCUITS, _RATE = (1, 3, 5), 40, 6e-4  # of each of 15 Paulis: a gate error of 0.7%
_SAMPLE = 4  # of the training circuits, for the peer
_NOISE = GateNoise({("cz", ()): np.diag([1] + [np.exp(-16 * _RATE)] * 15) @ ptm.ideal("cz")})
Rotation = tuple[str, tuple[int, ...], float]


@dataclass(frozen=True)
class Case:
    """Everyone gets only the gates that bear on the term, allowing for those that commute."""

    name: str
    steps: list[list[Rotation]]  # each has kicks, and then bonds
    label: str
    tolerance: float

    @cached_property
    def _cone(self) -> tuple[list[Rotation], dict[int, int]]:
        term, kept = from_label(self.label), []
        live, turned = {q for q, _ in term}, {q for q, letter in term if letter != "Z"}
        for name, qubits, angle in (gate for step in self.steps[::-1] for gate in step[::-1]):
            if live.intersection(qubits):
                kept.append((name, qubits, angle))
                if name == "rx":
                    turned.update(qubits)
                elif turned.intersection(qubits):
                    live.update(qubits)
        wires = sorted({q for _, qubits, _ in kept for q in qubits})
        return kept[::-1], {qubit: wire for wire, qubit in enumerate(wires)}

    @cached_property
    def gates(self) -> list[Rotation]:
        kept, wire = self._cone
        return [(name, tuple(wire[q] for q in qubits), angle) for name, qubits, angle in kept]

    @cached_property
    def term(self) -> Pauli:
        return tuple((self._cone[1][qubit], letter) for qubit, letter in from_label(self.label))

    @cached_property
    def ours(self) -> tuple[Template, np.ndarray, np.ndarray, np.ndarray]:
        """The template, its angles, and each rotation's slot and offset."""
        gates: list[Gate] = []
        angles, slots, offsets = [], [], []
        for name, wires, angle in self.gates:
            if name == "quarter":
                gates += [("cz", wires), ("rz", wires[:1]), ("rz", wires[1:])]
                angles += [-QUARTER_TURN] * 2
            elif name == "rx":
                gates += [(each, wires) for each in ("rz", "sx", "rz", "sx", "rz")]
                angles += [QUARTER_TURN, np.pi + angle, QUARTER_TURN]
                slots, offsets = [*slots, len(angles) - 2], [*offsets, np.pi]
            else:
                gates += [("cx", wires), ("rz", wires[1:]), ("cx", wires)]
                angles.append(angle)
                slots, offsets = [*slots, len(angles) - 1], [*offsets, 0]
        template = Template.from_gates(len(self._cone[1]), gates)
        return template, np.array(angles), np.array(slots), np.array(offsets)

    def for_peers(self, rows: np.ndarray) -> dict[str, Any]:
        template, _, slots, offsets = self.ours
        gates = [(name, wires) for name, wires, _ in self.gates]
        circuit = {"width": template.num_qubits, "gates": gates, "term": self.term}
        turned = (rows[..., slots] - offsets + np.pi) % (2 * np.pi) - np.pi
        return {"circuit": circuit, "angles": turned.round(14), "tolerance": self.tolerance}

    def one_pass(self, noise: GateNoise, levels: tuple[int, ...], threshold: float) -> list[float]:
        """What a peer gives: values without an estimate of their error."""
        template, angles, *_ = self.ours
        channels = channels_of(template, noise, levels, Twirl.NONE)
        program = compile_circuit(template, channels, angles)
        walk = Walk(program, schedule(program, self.term), 2**31)
        return walk.at(threshold).values[: len(levels)].tolist()

    def settled(self, noise: GateNoise, levels: tuple[int, ...]) -> np.ndarray:
        template, angles, *_ = self.ours
        found = PauliEngine(noise).simulate(template, angles[None], [self.term], levels, Twirl.NONE)
        if found.errors is not None and found.errors.max() > self.tolerance:
            raise SystemExit(f"{self.name}: no reference, as the error is {found.errors.max():.1g}")
        return found.values[0, :, 0]


def _kicked(steps: int, theta: float, label: str, tolerance: float) -> Case:
    step = [("rx", (qubit,), theta) for qubit in range(127)]
    step += [("quarter", bond, 0.0) for layer in bond_layers(heavy_hex(127)) for bond in layer]
    name = f"{'weight 10' if label == WEIGHT_10 else label}, {steps} steps, θ = {theta}"
    return Case(f"127 qubits, {name}", [step] * steps, label, tolerance)


def _square(side: int, steps: int, kick: float, tolerance: float) -> Case:
    """With no Clifford gate, and too deep for qubits to close early."""
    step = [("rx", (qubit,), kick) for qubit in range(side**2)]
    step += [("rzz", bond, 0.2) for bond in rustworkx.generators.grid_graph(side, side).edge_list()]
    name = f"Ising on {side} × {side}, {steps} steps, θ = {kick}"
    return Case(name, [step] * steps, f"Z{side * (side // 2) + side // 2}", tolerance)


def _cases() -> list[Case]:
    return [
        _kicked(5, 0.7, "Z62", 1e-3),
        _kicked(5, 0.7, WEIGHT_10, 3e-3),
        _kicked(20, 0.22, "Z62", 1e-3),
    ]


def measure_noisy(quick: bool) -> Iterator[Finding]:
    for case in _cases()[: 1 if quick else None]:
        template, target, *_ = case.ours
        cone = causal_cone(template, tuple(range(template.num_qubits)))
        packer = Packer([branchings(cone, case.term, target)], target, np.random.default_rng(0))
        training = QUARTER_TURN * packer.circuits(laws_for(target, _CIRCUITS))
        expected, engine = case.settled(_NOISE, _LEVELS), PauliEngine(_NOISE)
        cliffords = partial(engine.simulate, template, training, [case.term], _LEVELS, Twirl.NONE)
        ours = cheapest(partial(case.one_pass, _NOISE, _LEVELS), expected, case.tolerance)
        peer = call_peer(
            "propagators",
            task="noisy",
            **case.for_peers(np.vstack([target, training[:_SAMPLE]])),
            rate=_RATE,
            levels=_LEVELS,
            expected=expected,
        )
        sample = cliffords().values[:_SAMPLE].ravel()
        agreement(f"pauli-prop, {case.name}", sample, peer["training"])
        ours["seconds"] += median_seconds(cliffords, 9)
        peer["seconds"] += peer["training_seconds"] * _CIRCUITS / _SAMPLE
        work = f"Noisy, {case.name}, {1 + _CIRCUITS} circuits × {len(_LEVELS)} levels"
        yield from _comparisons(work, "pauli-prop", case, ours, peer, _NOISE, _LEVELS, training)


def measure_noiseless(quick: bool) -> Iterator[Finding]:
    others = [_kicked(20, 0.29, "Z62", 1e-2), _square(7, 6, 0.2, 1e-3), _square(4, 5, 0.7, 1e-3)]
    for case in [*_cases(), *others][: 1 if quick else None]:
        target, expected = case.ours[1], case.settled(NOISELESS, (1,))
        ours = cheapest(partial(case.one_pass, NOISELESS, (1,)), expected, case.tolerance)
        peer = call_peer(
            "propagators", task="noiseless", **case.for_peers(target), expected=expected[0]
        )
        work, none = f"Noiseless, {case.name}", target[None][:0]
        yield from _comparisons(work, "monoprop", case, ours, peer, NOISELESS, (1,), none)


def _comparisons(
    work: str,
    name: str,
    case: Case,
    ours: dict[str, Any],
    peer: dict[str, Any],
    noise: GateNoise,
    levels: tuple[int, ...],
    training: np.ndarray,
) -> Iterator[Comparison]:
    engine, rows = PauliEngine(noise, ours["threshold"]), np.vstack([case.ours[1], training])
    whole = partial(engine.simulate, case.ours[0], rows, [case.term], levels, Twirl.NONE)
    sample = f"extrapolated from {_SAMPLE} training circuits" if len(training) else "in full"
    setting = (
        f"to {case.tolerance:g}: threshold {peer['threshold']:.0e}, {peer['setting']}; "
        f"ours {ours['threshold']:.0e}"
    )
    for variant, seconds in (
        ("", ours["seconds"]),
        ("with our error estimate", median_seconds(whole, 3)),
    ):
        error = max(ours["error"], peer["error"])
        yield Comparison(work, name, variant, seconds, peer["seconds"], error, setting, sample)
