"""A small noisy processor that samples circuits as they are sent, quickly. It shares no code with
vncdr: its channels come from Qiskit's `PTM`."""

from dataclasses import dataclass
from functools import cache
from types import SimpleNamespace

import numpy as np
from numba import njit
from qiskit.circuit.library import RXGate, RZZGate, get_standard_gate_name_mapping
from qiskit.primitives import BaseSamplerV2, BitArray, DataBin, PrimitiveResult, SamplerPubResult
from qiskit.primitives.containers.sampler_pub import SamplerPub
from qiskit.quantum_info import PTM, Operator
from scipy.linalg import hadamard

NAMES = ("sx", "x", "cx", "cz", "ecr", "rz")


@dataclass(frozen=True)
class Processor:
    two_qubit: float = 0.01  # depolarizing
    pulse: float = 0.0005
    readout: tuple[float, float] = (0.01, 0.025)  # the chances to misread 0 and 1
    over_rotation: float = 0.0
    zz: float = 0.0

    def probabilities(self, circuit, values=None, scale=1.0):
        """(rows of `values`, outcomes). `scale` multiplies the error rates."""
        values = np.zeros((1, 0)) if values is None else np.atleast_2d(values)
        steps, angles, measured, width = parsed(circuit)
        states = _evolve(steps, angles, values, _channels(self, scale), width)
        outcomes = np.arange(2 ** len(measured))
        bits = outcomes[:, None] >> np.arange(len(measured)) & 1
        chances = states[:, bits @ (3 * 4 ** np.array(measured))] @ hadamard(len(outcomes))
        zero, one = np.multiply(scale, self.readout)
        confusion = np.array([[1 - zero, zero], [one, 1 - one]])[bits[:, None], bits].prod(axis=2)
        chances = np.maximum(chances @ confusion, 0)
        return chances / chances.sum(axis=1, keepdims=True)

    def bits(self, circuit, values, shots, random, scale=1.0):
        """(rows, shots, classical bits)"""
        edges = self.probabilities(circuit, values, scale).cumsum(axis=1)[:, :-1]
        outcomes = np.array([np.searchsorted(row, random.random(shots)) for row in edges])
        return (outcomes[..., None] >> np.arange(circuit.num_clbits) & 1).astype(bool)

    def counts(self, circuit, shots, random, scale=1.0):
        drawn = random.multinomial(shots, self.probabilities(circuit, None, scale)[0])
        return {outcome: count for outcome, count in enumerate(drawn.tolist()) if count}


def parsed(circuit):
    column = {parameter: index for index, parameter in enumerate(circuit.parameters)}
    places, steps, angles, measured = {}, [], [], {}
    for instruction in circuit.data:
        if (name := instruction.name) in ("barrier", "delay"):
            continue
        qubits = [places.setdefault(qubit, len(places)) for qubit in instruction.qubits]
        if name == "measure":
            measured[circuit.find_bit(instruction.clbits[0]).index] = qubits[0]
            continue
        angle = instruction.params[0] if name == "rz" else 0.0
        is_number = isinstance(angle, float)
        steps.append((NAMES.index(name), qubits[0], qubits[-1], -1 if is_number else column[angle]))
        angles.append(angle if is_number else 0.0)
    steps = np.array(steps, dtype=np.int64).reshape(-1, 4)
    return steps, np.array(angles), [measured[bit] for bit in sorted(measured)], len(places)


@cache
def _channels(processor, scale):
    channels = np.zeros((5, 16, 16))
    for index, name in enumerate(NAMES[:5]):
        gate = get_standard_gate_name_mapping()[name]
        error, loss = RZZGate(processor.zz), processor.two_qubit
        if gate.num_qubits == 1:
            error, loss = RXGate(processor.over_rotation * np.pi / (2 - index)), processor.pulse
        matrix = PTM(Operator(gate).compose(error)).data.real
        matrix[1:] *= 1 - scale * loss
        channels[index, : len(matrix), : len(matrix)] = np.where(abs(matrix) < 1e-14, 0, matrix)
    return channels


@njit(cache=True)
def _evolve(steps, angles, values, channels, width):
    """Pauli coefficients, from |0…0⟩."""
    size, rows = 4**width, len(values)
    state = np.zeros((size, rows))
    for index in range(size):
        state[index] = 0.0 if (index ^ index >> 1) & 0x55555555 else 1.0
    cosines, sines = np.zeros(rows), np.zeros(rows)
    for step in range(len(steps)):
        kind, a, b, column = steps[step, 0], 2 * steps[step, 1], 2 * steps[step, 2], steps[step, 3]
        if kind == 5:
            for row in range(rows):
                angle = angles[step] if column < 0 else values[row, column]
                cosines[row], sines[row] = np.cos(angle), np.sin(angle)
            for index in range(size):
                if index >> a & 3 == 1:
                    for row in range(rows):
                        x, y = state[index, row], state[index + (1 << a), row]
                        state[index, row] = cosines[row] * x - sines[row] * y
                        state[index + (1 << a), row] = sines[row] * x + cosines[row] * y
        else:
            state = _apply(channels[kind], a, b, state)
    return state.T


@njit(cache=True)
def _apply(channel, a, b, state):
    after, size = np.zeros(state.shape), 4 if a == b else 16
    for target in range(size):
        for source in range(size):
            if channel[target, source] == 0:
                continue
            into, out = (target & 3) << a | target >> 2 << b, (source & 3) << a | source >> 2 << b
            for index in range(len(state)):
                if index & (3 << a | 3 << b) == 0:
                    for row in range(state.shape[1]):
                        after[index | into, row] += (
                            channel[target, source] * state[index | out, row]
                        )
    return after


class Bench:
    """The processor as a callable. Each call is a job, whose error rates are times `scale()`."""

    def __init__(self, processor=None, seed=0, scale=lambda: 1.0):
        self.processor, self.scale = processor or Processor(), scale
        self.random, self.jobs = np.random.default_rng(seed), []  # of circuits and their shots

    @property
    def shots(self):
        return sum(circuits * shots for circuits, shots in self.jobs)

    def __call__(self, circuits, shots):
        self.jobs.append((len(circuits), shots))
        scale = self.scale()
        return [self.processor.counts(each, shots, self.random, scale) for each in circuits]


class BenchSampler(BaseSamplerV2):
    """The same as a sampler, which takes arrays of angles."""

    def __init__(self, *arguments, **options):
        self.bench = Bench(*arguments, **options)

    def run(self, pubs, *, shots=None):
        bench, results = self.bench, []
        pubs = [SamplerPub.coerce(pub, shots) for pub in pubs]
        bench.jobs.append((sum(pub.size for pub in pubs), shots))
        scale = bench.scale()
        for pub in pubs:
            values = pub.parameter_values.as_array(pub.circuit.parameters)
            bits = bench.processor.bits(pub.circuit, values, shots, bench.random, scale)
            array = BitArray.from_bool_array(bits.reshape(*pub.shape, shots, -1), "little")
            results.append(SamplerPubResult(DataBin(c=array, shape=pub.shape)))
        return SimpleNamespace(result=lambda: PrimitiveResult(results))
