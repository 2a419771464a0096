"""OpenQASM 3 pragmas. Some of Braket's change the circuit, so an unknown one is never skipped."""

import re

import numpy as np
from qiskit.circuit.library import UnitaryGate

from vncdr.errors import InputError
from vncdr.inputs import refusals
from vncdr.inputs.text import at_line, quoted

_PRAGMA = re.compile(r"#?\bpragma\b(.*)", re.IGNORECASE)
_HARMLESS = re.compile(r"braket\s+(verbatim|result\s[^;]*)", re.IGNORECASE)
_NOISE = re.compile(r"braket\s+noise\s+(\w+)", re.IGNORECASE)
_UNITARY = re.compile(r"braket\s+unitary\s*\(([^()]*)\)([^;]+);?", re.IGNORECASE)
_ROWS = re.compile(r"\[(?:\[[^][]++\],?)++\]")


def without_pragmas(text: str, where: str) -> tuple[str, dict[str, UnitaryGate]]:
    """The text with a gate call in place of each matrix, and those gates by name."""
    gates: dict[str, UnitaryGate] = {}
    if "pragma" not in text.lower():
        return text, gates
    refusals.require_gates(text.lower().count("pragma"), where)
    lines = text.split("\n")
    for index, line in enumerate(lines):
        if not (pragma := _PRAGMA.search(line)):
            continue
        command, place = pragma[1].strip(), at_line(where, index + 1)
        lines[index] = line[: pragma.start()]
        if unitary := _UNITARY.fullmatch(command):
            name = f"unitary_on_line_{index + 1}"
            gates[name] = _matrix_gate(unitary[1], place)
            lines[index] += f"{name} {unitary[2].strip()};"
        elif noise := _NOISE.match(command):
            raise InputError(
                f"{place}: the pragma adds the noise {quoted(noise[1])}, and only unitary circuits "
                "can be mitigated. Remove it, and give the noise as the device's."
            )
        elif not _HARMLESS.fullmatch(command):
            raise InputError(
                f"{place}: the pragma {quoted(command)} is not known, and may change the circuit. "
                "Remove it if it does not."
            )
    return "\n".join(lines), gates


def _matrix_gate(text: str, where: str) -> UnitaryGate:
    fault = InputError(
        f"{where}: the pragma's matrix is not a unitary on whole qubits. Write every entry to "
        "full precision, as in [[0, -1.0im], [1.0im, 0]]."
    )
    refusals.require_gates(text.count(","), where)
    packed = re.sub(r"\s*([][,+-])\s*", r"\1", " ".join(text.lower().split()))
    if not _ROWS.fullmatch(packed):
        raise fault
    try:
        rows = re.findall(r"\[([^][]+)\]", re.sub(" ?im", "j", packed))
        matrix = np.array([[complex(entry) for entry in row.split(",")] for row in rows])
        if len(matrix) < 2 or not (np.abs(matrix) < 2).all():
            raise fault
        width = UnitaryGate(matrix).num_qubits
    except ValueError:
        raise fault from None
    # Braket's first qubit is the most significant, and Qiskit's the least.
    order = np.arange(2**width).reshape([2] * width).T.ravel()
    return UnitaryGate(matrix[np.ix_(order, order)], check_input=False)
