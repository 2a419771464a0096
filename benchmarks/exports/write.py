"""Random circuits and Hamiltonians as five tools export them, with each tool's own value.

Runs in an environment that has the tools and not vncdr:

    pip install qiskit qiskit-qasm3-import amazon-braket-sdk pytket pennylane cirq-core
    python benchmarks/exports/write.py cases.json --cases 200
"""

import argparse
import inspect
import json
import logging
import random
import warnings
from collections import Counter
from collections.abc import Iterator
from importlib.metadata import version
from pathlib import Path

import numpy as np

Terms = list[tuple[float, dict[int, str]]]
# Texts of the circuit and of the Hamiltonian, each by its form, and the tool's value.
Export = tuple[dict[str, str], dict[str, str], float]


class Dice(random.Random):
    def angle(self) -> float:
        """Mostly generic, but also Clifford, a hair from Clifford, and beyond a turn."""
        quarter = self.randint(-4, 4) * np.pi / 2
        generic = [self.uniform(-3, 3)] * 5
        return self.choice([*generic, quarter, quarter + 1e-6, self.uniform(-9, 9)])

    def angles(self, count: int) -> list[float]:
        return [self.angle() for _ in range(count)]

    def terms(self, width: int, count: int) -> Terms:
        def letters() -> dict[int, str]:
            qubits = self.sample(range(width), self.randint(1, min(width, 3)))
            return {qubit: self.choice("XYZ") for qubit in qubits}

        terms = [(self.uniform(-2, 2), letters()) for _ in range(count)]
        return [*terms, (self.uniform(-2, 2), {})]

    def state(self, size: int) -> np.ndarray:
        state = np.array([complex(self.gauss(), self.gauss()) for _ in range(size)])
        return state / np.linalg.norm(state)

    def unitary(self, width: int) -> np.ndarray:
        return np.linalg.qr(self.state(4**width).reshape(2**width, -1))[0]

    def dealt(self, kinds: list, number: int, count: int) -> list:
        """Consecutive cases go through all the kinds, so that few cases cover them."""
        hand = [kinds[(number * count + index) % len(kinds)] for index in range(count)]
        self.shuffle(hand)
        return hand


def from_qiskit(dice: Dice, number: int, width: int, gates: int, terms: Terms) -> Export:
    from qiskit import QuantumCircuit, qasm2, qasm3, transpile
    from qiskit.circuit import Gate, library
    from qiskit.providers.fake_provider import GenericBackendV2
    from qiskit.quantum_info import SparseObservable, SparsePauliOp, Statevector

    kinds = library.get_standard_gate_name_mapping().values()
    kinds = [each for each in kinds if isinstance(each, Gate) and 0 < each.num_qubits <= width]
    circuit, style = QuantumCircuit(width), number % 4
    if style == 1:
        circuit.initialize(dice.state(4), [0, 2])
    for qubit in range(width):
        if style == 2:
            circuit.reset(qubit)
        circuit.u(*dice.angles(3), qubit)
    for kind in dice.dealt(kinds, number, gates):
        qubits = dice.sample(range(width), kind.num_qubits)
        circuit.append(kind.base_class(*dice.angles(len(kind.params))), qubits)
        if style == 2:
            circuit.delay(dice.randint(1, 9) * 16, qubits[0])
    if style == 0:
        circuit.unitary(dice.unitary(2), dice.sample(range(width), 2))
    sparse = [("".join(letters.values()), list(letters), value) for value, letters in terms]
    operator = SparsePauliOp.from_sparse_list(sparse, width)
    if style == 3:
        native = dice.choice(["cx", "cz", "ecr"])
        line = [[qubit, qubit + 1] for qubit in range(width + 1)]
        device = GenericBackendV2(width + 2, [native, "rz", "sx", "x"], coupling_map=line, seed=1)
        circuit = transpile(circuit, device, scheduling_method="alap", seed_transpiler=number)
        operator = operator.apply_layout(circuit.layout)
    value = Statevector(circuit).expectation_value(operator).real
    circuits = {"qasm2": qasm2.dumps(circuit)}
    if style != 1:  # its OpenQASM 3 exporter refuses initialize
        circuits["qasm3"] = qasm3.dumps(circuit)
    with np.printoptions(precision=17):
        printed = repr(operator)
    observables = {
        "repr": printed,
        "to_list": str(operator.to_list()),
        "to_sparse_list": str(operator.to_sparse_list()),
        "SparseObservable": repr(SparseObservable(operator)),
    }
    return circuits, observables, value


def from_braket(dice: Dice, number: int, width: int, gates: int, terms: Terms) -> Export:
    from braket.circuits import Circuit, Gate, Instruction, observables
    from braket.circuits import gates as library
    from braket.circuits import serialization as saving
    from braket.devices import LocalSimulator

    kinds = [
        kind
        for name, kind in inspect.getmembers(library, inspect.isclass)
        if kind.__module__ == library.__name__ and issubclass(kind, Gate) and name != "PulseGate"
    ]
    circuit = Circuit()
    for qubit in range(width):
        circuit.u(qubit, *dice.angles(3))
    for kind in dice.dealt(kinds, number, gates):
        if kind is library.Unitary:
            size = dice.randint(1, 3)
            circuit.unitary(matrix=dice.unitary(size), targets=dice.sample(range(width), size))
            continue
        count = sum(name.startswith("angle") for name in inspect.signature(kind).parameters)
        gate, qubits = kind(*dice.angles(count)), dice.sample(range(width), width)
        modifiers = {}
        if 0 < gate.qubit_count < 3 and dice.random() < 0.3:
            modifiers |= {"control": qubits[-1], "control_state": dice.choice("01")}
        if 0 < gate.qubit_count < 3 and dice.random() < 0.2:
            modifiers["power"] = dice.choice([-1, 2, -3, 0.5, -0.3])
        circuit.add_instruction(Instruction(gate, qubits[: gate.qubit_count], **modifiers))
    value, asking = 0.0, circuit.copy()
    for coefficient, letters in terms:
        factors = [getattr(observables, letter)(q) for q, letter in (letters or {0: "I"}).items()]
        product = observables.TensorProduct(factors) if len(factors) > 1 else factors[0]
        asking = circuit.copy().expectation(product)
        if any(each.control for each in circuit.instructions):
            # The simulator misplaces some controls: its ctrl @ z differs from its cz.
            state = circuit.to_unitary()[:, 0]
            turned = circuit.copy()
            for qubit, letter in letters.items():
                getattr(turned, letter.lower())(qubit)
            value += coefficient * np.vdot(state, turned.to_unitary()[:, 0]).real
        else:
            value += coefficient * LocalSimulator().run(asking, shots=0).result().values[0]
    physical = saving.OpenQASMSerializationProperties(saving.QubitReferenceType.PHYSICAL)
    boxed = Circuit().add_verbatim_box(circuit)
    circuits = {
        "plain": circuit.to_ir(saving.IRType.OPENQASM).source,
        "with a result": asking.to_ir(saving.IRType.OPENQASM).source,
        "verbatim": boxed.to_ir(saving.IRType.OPENQASM, physical).source,
    }
    lines = (f"{c!r} {' '.join(f'{p}{q}' for q, p in letters.items())}" for c, letters in terms)
    return circuits, {"text": "\n".join(lines)}, value


def from_pytket(dice: Dice, number: int, width: int, gates: int, terms: Terms) -> Export:
    from pytket import Circuit, OpType
    from pytket.pauli import Pauli, QubitPauliString
    from pytket.qasm import circuit_to_qasm_str
    from pytket.utils import QubitPauliOperator

    header = ("hqslib1", "qelib1")[number % 2]
    shapes = {  # by (angles, qubits)
        (0, 1): "X Y Z S Sdg T Tdg V Vdg SX SXdg H noop",
        (1, 1): "Rx Ry Rz U1",
        (2, 1): "U2" + " PhasedX" * (header == "hqslib1"),
        (3, 1): "U3 TK1",
        (0, 2): "CX CY CZ CH CV CVdg CSX CSXdg CS CSdg ECR SWAP ZZMax ISWAPMax",
        (1, 2): "CRx CRy CRz CU1 ISWAP XXPhase YYPhase ZZPhase ESWAP",
        (2, 2): "PhasedISWAP FSim",
        (3, 2): "CU3 TK2",
        (0, 3): "CCX CSWAP BRIDGE",
        (1, 3): "XXPhase3",
    }
    kinds = [(name, *shape) for shape, names in shapes.items() for name in names.split()]
    circuit, extra = Circuit(), int(number % 3 == 0)
    qubits = circuit.add_q_register("q", width - extra).to_list()
    if extra:  # its name sorts first, so q[0] is not qubit 0
        qubits += circuit.add_q_register("anc", 1).to_list()
    for qubit in qubits:
        circuit.U3(*np.divide(dice.angles(3), np.pi), qubit)
    for name, angles, size in dice.dealt(kinds, number // 2, gates):
        turns = [angle / np.pi for angle in dice.angles(angles)]
        circuit.add_gate(getattr(OpType, name), turns, dice.sample(qubits, size))
    totals: Counter = Counter()
    for coefficient, letters in terms:
        factors = {qubits[qubit]: getattr(Pauli, letter) for qubit, letter in letters.items()}
        totals[QubitPauliString(factors)] += coefficient
    operator = QubitPauliOperator(dict(totals))
    value = operator.state_expectation(circuit.get_statevector(), circuit.qubits).real
    saved = operator.to_list()
    observables = {"print": str(operator), "to_list": str(saved), "json": json.dumps(saved)}
    return {header: circuit_to_qasm_str(circuit, header=header)}, observables, value


def from_pennylane(dice: Dice, number: int, width: int, gates: int, terms: Terms) -> Export:
    import pennylane as qml

    names = (
        "X Y Z H S T SX RX RY RZ PhaseShift Rot U1 U2 U3 CNOT CY CZ CH SWAP ISWAP SISWAP ECR CRX "
        "CRY CRZ CRot ControlledPhaseShift IsingXX IsingYY IsingZZ IsingXY PSWAP Toffoli CSWAP CCZ "
        "SingleExcitation SingleExcitationPlus DoubleExcitation FermionicSWAP GlobalPhase"
    )
    operations = [qml.Rot(*dice.angles(3), wire) for wire in range(width)]
    for name in dice.dealt(names.split(), number, gates):
        kind = getattr(qml, name)
        size = dice.randint(0, 2) if name == "GlobalPhase" else kind.num_wires
        gate = kind(*dice.angles(kind.num_params), wires=dice.sample(range(width), size))
        operations.append(qml.adjoint(gate) if dice.random() < 0.2 else gate)
    words = [
        qml.prod(*(getattr(qml, p)(q) for q, p in letters.items())) if letters else qml.I()
        for _, letters in terms
    ]
    values = [value for value, _ in terms]
    operator = (qml.Hamiltonian if number % 2 else qml.dot)(values, words)
    if number % 4 == 2:
        operator = 0.5 * (operator @ operator) - qml.Z(0)
    tape = qml.tape.QuantumScript(operations, [qml.state()])
    (state,) = qml.execute([tape], qml.device("default.qubit", wires=width))
    value = np.vdot(state, qml.matrix(operator, wire_order=range(width)) @ state).real
    text = qml.to_openqasm(tape, wires=qml.wires.Wires(range(width)), rotations=False)
    observables = {"print": str(operator), "repr": repr(operator)}
    return {"qasm2": text}, observables | {"pauli_rep": str(operator.pauli_rep)}, value


def from_cirq(dice: Dice, number: int, width: int, gates: int, terms: Terms) -> Export:
    import cirq

    def turn() -> float:
        return dice.angle() / np.pi

    qubits = [
        cirq.LineQubit.range(width),
        [cirq.LineQubit(2 * index + 1) for index in range(width)],
        cirq.GridQubit.rect(2, width)[1 : width + 1],
        cirq.NamedQubit.range(width, prefix="spin"),
    ][number % 4]
    whole = [cirq.X, cirq.Y, cirq.Z, cirq.H, cirq.S, cirq.T, cirq.CZ, cirq.CNOT, cirq.SWAP]
    whole += [cirq.ISWAP, cirq.XX, cirq.YY, cirq.ZZ, cirq.CCX, cirq.CCZ]
    kinds = [*whole, *(gate ** turn() for gate in whole), cirq.I, cirq.CSWAP, cirq.X**-0.5]
    kinds += [cirq.FSimGate(*dice.angles(2)), cirq.ms(dice.angle()), cirq.Y.controlled()]
    kinds += [cirq.PhasedXPowGate(phase_exponent=turn(), exponent=turn())]
    circuit = cirq.Circuit(cirq.MatrixGate(dice.unitary(1))(qubit) for qubit in qubits)
    for gate in dice.dealt(kinds, number, gates):
        circuit.append(gate(*dice.sample(qubits, cirq.num_qubits(gate))))
    operator = cirq.PauliSum.from_pauli_strings(
        [cirq.PauliString(c, {qubits[q]: p for q, p in letters.items()}) for c, letters in terms]
    )
    state = cirq.Simulator(dtype=np.complex128).simulate(circuit).final_state_vector
    order = {qubit: index for index, qubit in enumerate(qubits)}
    value = operator.expectation_from_state_vector(state, order).real
    circuit.append(cirq.measure(*qubits, key="m", invert_mask=(True, False, True)))
    circuits = {f"qasm{v}": circuit.to_qasm(precision=15, version=f"{v}.0") for v in (2, 3)}
    observables = {
        "format": f"{operator:.17g}",
        "repr": repr(operator),
        "json": cirq.to_json(operator, indent=None),
    }
    return circuits, observables, value


TOOLS = {
    "qiskit": from_qiskit,
    "amazon-braket-sdk": from_braket,
    "pytket": from_pytket,
    "pennylane": from_pennylane,
    "cirq-core": from_cirq,
}


def cases(tools: list[str], count: int, gates: int, terms: int, seed: int) -> Iterator[dict]:
    for tool in tools:
        for number in range(count):
            dice, width = Dice(f"{seed} {tool} {number}"), 4
            export = TOOLS[tool](dice, number, width, gates, dice.terms(width, terms))
            named = dict(zip(("circuits", "observables", "value"), export, strict=True))
            yield {"tool": f"{tool} {version(tool)}", "number": number, **named}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("output", type=Path)
    parser.add_argument("--tools", nargs="+", choices=TOOLS, default=list(TOOLS))
    parser.add_argument("--cases", type=int, default=200, help="for each tool")
    parser.add_argument("--gates", type=int, default=12)
    parser.add_argument("--terms", type=int, default=6)
    parser.add_argument("--seed", type=int, default=0)
    options = vars(parser.parse_args())
    warnings.simplefilter("ignore")
    logging.disable(logging.WARNING)
    output, count = options.pop("output"), options.pop("cases")
    output.write_text(json.dumps(list(cases(count=count, **options)), indent=1) + "\n")
