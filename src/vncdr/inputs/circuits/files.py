"""Circuit files: OpenQASM 2, OpenQASM 3 and QPY, told apart by their content."""

import re
from pathlib import Path

from qiskit import QuantumCircuit

from vncdr.errors import InputError
from vncdr.inputs.circuits.qasm2 import parse_qasm2
from vncdr.inputs.circuits.qpy_file import QPY_SIGNATURES, parse_qpy
from vncdr.inputs.text import at_line, decode, line_of, quoted, read_bytes, straight_quotes

_COMMENT = re.compile(r"//.*|/\*(?s:.*?)(?:\*/|\Z)")
_VERSION = re.compile(r"^[ \t]*OPENQASM[ \t]*(\d[^\s;]*)\s*;", re.IGNORECASE | re.MULTILINE)
_QASM3_WORDS = re.compile(r"\bqubit(\s*\[|\s+\w+\s*;)|stdgates\.inc|\$\d", re.IGNORECASE)
_QASM2_WORDS = re.compile(r"\bqreg\s", re.IGNORECASE)


def read_circuit(path: Path) -> QuantumCircuit:
    content, where = read_bytes(path), str(path)
    if content.startswith(QPY_SIGNATURES):
        circuit = parse_qpy(content, where)
    else:
        circuit = _parse_qasm(decode(content, where), where)
    if not circuit.num_qubits:
        raise InputError(f"{where}: declares no qubits. Check that the file is complete.")
    return circuit


def _parse_qasm(text: str, where: str) -> QuantumCircuit:
    text = straight_quotes(_COMMENT.sub(lambda comment: _blanked(comment[0]), text))
    text = text.replace("–", "-")
    if (header := _VERSION.search(text)) and ";" not in text[: header.start()]:
        if not re.fullmatch(r"2(\.0)?|3(\.\d)?", header[1]):
            raise InputError(
                f"{at_line(where, line_of(text, header.start()))}: OpenQASM version "
                f"{quoted(header[1])} is not supported. Export the circuit as version 2.0 or 3.0."
            )
        is_qasm3 = header[1].startswith("3")
        text = _blanked(text[: header.end()]) + text[header.end() :]  # and any title above it
    elif not (is_qasm3 := bool(_QASM3_WORDS.search(text))) and not _QASM2_WORDS.search(text):
        raise InputError(
            f"{where}: is neither OpenQASM nor QPY. An OpenQASM file starts with 'OPENQASM 2.0;' "
            "or 'OPENQASM 3.0;'."
        )
    if is_qasm3:
        from vncdr.inputs.circuits.qasm3 import parse_qasm3  # its grammar is slow to import

        return parse_qasm3(text, where)
    return parse_qasm2(text, where)


def _blanked(text: str) -> str:
    """Only the line ends, so that messages keep the file's line numbers."""
    return "\n" * text.count("\n") or " "
