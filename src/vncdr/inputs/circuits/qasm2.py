"""OpenQASM 2: a survey of what the text would expand to, then Qiskit's parser."""

import re
from collections.abc import Iterator

from qiskit import QuantumCircuit, qasm2
from qiskit.exceptions import QiskitError

from vncdr.errors import InputError
from vncdr.inputs import refusals
from vncdr.inputs.circuits.qasm2_dialects import standardised
from vncdr.inputs.circuits.qasm2_library import Library, library_for
from vncdr.inputs.text import at_line, line_of, quoted
from vncdr.limits import MAX_GATES, require_at_most

_STATEMENT = re.compile(r"\s*+(?P<word>\w*+)(?P<rest>[^;{}]*+)(?P<end>[;{}]|\Z)")
_REGISTER = re.compile(r"\s*(\w+)\s*\[\s*(\d+)", re.ASCII)
_WHOLE_REGISTER = re.compile(r"\b(\w++)(?!\s*\[)")
_HUGE_INDEX = re.compile(r"\[\s*\d{10}")
_ERROR_PLACE = re.compile(r"<input>:(\d+),\d+: ")
_MAX_OPERATORS = 200  # Qiskit's parser recurses on each, and a stack overflow cannot be caught


def parse_qasm2(text: str, where: str) -> QuantumCircuit:
    """`text` comes without comments or a version line."""
    refusals.require_gates(text.count(";"), where)
    library = library_for(text)
    text = standardised(text, library, where)
    borrowed = sorted(_survey(text, library, where) & library.keys())
    try:
        return qasm2.loads(
            text,
            include_path=(),
            custom_instructions=[library[name] for name in borrowed],
            custom_classical=qasm2.LEGACY_CUSTOM_CLASSICAL,
        )
    except (QiskitError, RecursionError) as error:
        message = str(getattr(error, "message", error))
        if place := _ERROR_PLACE.search(message):
            where, message = at_line(where, int(place[1])), message[place.end() :]
        raise InputError(
            f"{where}: is not valid OpenQASM 2: {message[:200]}. Correct it, or export the "
            "circuit again."
        ) from None


def _survey(text: str, library: Library, where: str) -> set[str]:
    """Refuse what is too large or not unitary. Returns the names that are used but not defined."""
    if huge := _HUGE_INDEX.search(text):
        raise InputError(
            f"{at_line(where, line_of(text, huge.start()))}: a register size or index is far over "
            "the limit on qubits. Correct the number."
        )
    registers: dict[str, int] = {}
    sizes: dict[str, int] = {}
    depths: dict[str, int] = {}
    used = set()
    take_angles = {name for name, gate in library.items() if gate.num_params} | {"U"}
    qubits = bits = total = 0
    defining: str | None = None
    for place, word, rest, end in _statements(text, where):
        if word == "if":
            raise refusals.classical_control("if", place)
        if word == "include":
            raise InputError(
                f"{place}: only qelib1.inc and hqslib1.inc can be included, not {quoted(rest)}. "
                "Paste the definitions into this file."
            )
        if word in take_angles and "(" not in rest:  # Qiskit's parser lets this through
            raise InputError(f"{place}: '{word}' has no angles. Give them in brackets after it.")
        if word == "openqasm":
            raise InputError(f"{place}: write 'OPENQASM 2.0;' once, at the top of the file.")
        if word in ("qreg", "creg") and (register := _REGISTER.match(rest)):
            if word == "qreg":
                registers[register[1]] = int(register[2])
                refusals.require_qubits(qubits := qubits + int(register[2]), place)
            else:
                bits += int(register[2])
                require_at_most(bits, MAX_GATES, "bits", place, "Declare only those in use.")
        elif word == "opaque" and (name := re.search(r"\w+", rest)):
            sizes[name[0]] = 1
        elif word == "gate" and (name := re.search(r"\w+", rest)):
            defining = name[0]
            sizes[defining], depths[defining] = 0, 1
            take_angles.discard(defining)
            take_angles.update([defining] if re.search(r"\(\s*\w", rest) else [])
        elif word and defining:
            used.add(word)
            sizes[defining] = min(sizes[defining] + (sizes.get(word) or 1), 10**18)
            depths[defining] = max(depths[defining], depths.get(word, 0) + (word != defining))
            refusals.require_nesting(depths[defining], place)
        elif word:
            used.add(word)
            operands = _WHOLE_REGISTER.findall(rest.rpartition(")")[2]) if registers else []
            width = max((registers.get(operand, 1) for operand in operands), default=1)
            if word == "barrier" and not rest.strip():
                width = qubits
            refusals.require_gates(total := total + width * (sizes.get(word) or 1), place)
        if end == "}":
            defining = None
    return used - sizes.keys()


def _statements(text: str, where: str) -> Iterator[tuple[str, str, str, str]]:
    line, counted = 1, 0
    for statement in _STATEMENT.finditer(text):
        line += text.count("\n", counted, statement.start("word"))
        counted = statement.start("word")
        word, rest, end = statement.groups()
        place = at_line(where, line)
        if len(rest) > _MAX_OPERATORS:
            for expression in rest.split(","):
                operators = sum(map(expression.count, "(+-*/^"))
                require_at_most(
                    operators, _MAX_OPERATORS, "operators", place, "Write the angle as a number."
                )
        yield place, word, rest, end
