"""Circuits in OpenQASM 2, OpenQASM 3 and QPY, told apart by their content."""

import os
import re
from collections.abc import Callable, Mapping
from dataclasses import replace
from pathlib import Path

from qiskit import QuantumCircuit

from vncdr.errors import InputError
from vncdr.inputs import refusals
from vncdr.inputs.circuits.qasm2 import parse_qasm2
from vncdr.inputs.circuits.qpy_file import QPY_SIGNATURES, parse_qpy
from vncdr.inputs.circuits.source import Source
from vncdr.inputs.text import (
    at_line,
    blanked,
    decode,
    line_of,
    quoted,
    read_bytes,
    require_file_size,
    straight_quotes,
)

_COMMENT = re.compile(r"//.*|/\*(?s:.*?)(?:\*/|\Z)")
_VERSION = re.compile(r"^[ \t]*OPENQASM[ \t]*(\d[^\s;]*)\s*;", re.IGNORECASE | re.MULTILINE)
_QASM3_WORDS = re.compile(r"\bqubit(\s*\[|\s+\w+\s*;)|stdgates\.inc|\$\d", re.IGNORECASE)
_CODE = re.compile(r";|#pragma\b")
_QASM2_WORDS = re.compile(r"\bqreg\s", re.IGNORECASE)


def read_circuit(path: Path) -> QuantumCircuit:
    source = load_circuit(path, str(path))
    if source.inputs:
        raise refusals.unbound(source.parameters, source.where)
    return source.circuit


def load_circuit(given: object, where: str, inputs: Mapping[str, float] | None = None) -> Source:
    """From a circuit, a path or OpenQASM text. A path takes the place of `where`.

    Without values for OpenQASM 3's `inputs`, they become parameters, or raise `NeedsValues`.
    """
    if isinstance(given, QuantumCircuit):
        return Source.of_circuit(given, where)
    if isinstance(given, str) and re.search("[;\n]", given) and not os.path.isfile(given):  # noqa: PTH113
        require_file_size(len(given), where)
        content = given.encode(errors="replace")
    elif isinstance(given, str | os.PathLike):
        content, where = read_bytes(Path(given)), str(given)
    else:
        raise InputError(
            f"{where}: cannot be a {type(given).__name__}. Give a QuantumCircuit, OpenQASM text, "
            "or the path of an OpenQASM or QPY file."
        )
    if content.startswith(QPY_SIGNATURES):
        source = Source.of_circuit(parse_qpy(content, where), where)
    else:
        text = decode(content, where)
        code = straight_quotes(_without_comments(text, where))
        circuit, waiting = _parse_qasm(code, where, inputs)
        source = replace(Source.of_qasm(circuit, where, text, code), inputs=waiting)
    if not source.circuit.num_qubits:
        raise InputError(f"{where}: declares no qubits. Check that the file is complete.")
    return source


def _without_comments(text: str, where: str) -> str:
    def blank(comment: re.Match[str]) -> str:
        if comment[0].startswith("/*") and not comment[0][2:].endswith("*/"):
            place = at_line(where, line_of(text, comment.start()))
            raise InputError(f"{place}: this comment hides the rest of the file. End it with */.")
        return blanked(comment[0])

    return _COMMENT.sub(blank, text)


def _parse_qasm(
    text: str, where: str, inputs: Mapping[str, float] | None
) -> tuple[QuantumCircuit, Mapping[str, Callable[[float], float]]]:
    text = text.replace("–", "-")
    if (header := _VERSION.search(text)) and not _CODE.search(text, 0, header.start()):
        if not re.fullmatch(r"2(\.0)?|3(\.\d)?", header[1]):
            raise InputError(
                f"{at_line(where, line_of(text, header.start()))}: OpenQASM version "
                f"{quoted(header[1])} is not supported. Export the circuit as version 2.0 or 3.0."
            )
        is_qasm3 = header[1].startswith("3")
        text = blanked(text[: header.end()]) + text[header.end() :]  # and any title above it
    elif not (is_qasm3 := bool(_QASM3_WORDS.search(text))) and not _QASM2_WORDS.search(text):
        raise InputError(
            f"{where}: is neither OpenQASM nor QPY. An OpenQASM file starts with 'OPENQASM 2.0;' "
            "or 'OPENQASM 3.0;'."
        )
    if is_qasm3:
        from vncdr.inputs.circuits.qasm3 import parse_qasm3  # its grammar is slow to import

        return parse_qasm3(text, where, inputs)
    return parse_qasm2(text, where), {}
