"""Terms out of nested lists and objects, as JSON holds them and as Python prints them."""

import base64
import io
import zlib
from collections.abc import Iterator
from tokenize import TokenError

import numpy as np

from vncdr.errors import InputError
from vncdr.inputs.json_text import Members
from vncdr.inputs.observables.algebra import PauliSum, product_terms
from vncdr.inputs.observables.numbering import Numbering
from vncdr.inputs.observables.pauli_text import Term, parse_coefficient, parse_term
from vncdr.inputs.observables.spellings import field_name
from vncdr.inputs.text import quoted
from vncdr.limits import MAX_TERMS

_CIRQ_LETTERS = {"_PauliX": "X", "_PauliY": "Y", "_PauliZ": "Z"}
_MOST_ARRAY_BYTES = 32 * MAX_TERMS


def document_terms(document: object, numbering: Numbering, where: str) -> Iterator[Term]:
    if isinstance(document, PauliSum):
        yield from document.terms(where)
        return
    for number, entry in enumerate(_entries(document, where), start=1):
        yield from _entry_terms(entry, numbering, f"{where}, term {number}")


def _fields(value: object) -> dict[str, object]:
    """An object's members by their usual names. None, if that would lose one."""
    if not isinstance(value, Members):
        return {}
    fields = {field_name(str(key)): member for key, member in value}
    return fields if len(fields) == len(value) else {}


def _entries(document: object, where: str) -> list:
    """One for each term, out of whatever wraps them."""
    match _fields(document):
        case {"cirq_type": "PauliSum", "items": list(items)}:
            return items
        case {"cirq_type": str()}:
            return [document]
        case {"__class__": "SparsePauliOp", "__value__": settings}:
            parts = _fields(settings)
            labels = _fields(_fields(parts.get("data")).get("__value__")).get("data")
            return _paired(labels, _decoded_array(parts.get("coefficient"), where), where)
        case {"pauli": list(labels), "coefficient": list(values), **rest} if not rest:
            return _paired(labels, values, where)
        case {"pauli": list(terms), **rest} if rest.keys() <= {"num_qubits"}:
            return terms
        case {"pauli": _, "coefficient": _}:
            return [document]
    if not isinstance(document, list):
        raise _not_a_term(where)
    return document


def _paired(labels: object, values: object, where: str) -> list:
    if not (isinstance(labels, list) and isinstance(values, list) and len(labels) == len(values)):
        raise InputError(
            f"{where}: its labels and coefficients differ in number. Give each label one."
        )
    return list(zip(labels, values, strict=True))


def _decoded_array(saved: object, where: str) -> object:
    """As Qiskit's RuntimeEncoder saves one: .npy, compressed, in base 64."""
    try:
        packed = base64.b64decode(str(_fields(saved).get("__value__")), validate=True)
        unpacker = zlib.decompressobj()
        content = unpacker.decompress(packed, _MOST_ARRAY_BYTES)
        if unpacker.eof:  # so its checksum held
            return np.load(io.BytesIO(content), allow_pickle=False).tolist()
    except (ValueError, zlib.error, EOFError, MemoryError, TokenError, AttributeError):
        pass
    raise InputError(
        f"{where}: its coefficients are damaged, unbound or too many. Save the operator again."
    )


def _entry_terms(entry: object, numbering: Numbering, where: str) -> Iterator[Term]:
    match _in_order(entry):
        case [str(label), value] | [float(value), str(label)]:
            yield parse_term(label, _coefficient(value, where), where)
            return
        case [str(letters), list(qubits), value] if len(letters) == len(qubits):
            numbers = [numbering.of_number(qubit, where) for qubit in qubits]
            factors: list[tuple[object, int]] = list(zip(letters, numbers, strict=True))
        case [list(written), value]:
            factors = [_factor(factor, numbering, where) for factor in written]
        case _:
            raise _not_a_term(where)
    yield from product_terms(factors, _coefficient(value, where), where)


def _in_order(entry: object) -> object:
    """A term that is an object, as the list of its parts."""
    if not isinstance(entry, Members):
        return entry
    match _fields(entry):
        case {"cirq_type": "PauliString", "qubit_pauli_map": factors, "coefficient": value}:
            return [factors, value]
        case {"cirq_type": "SingleQubitPauliStringGateOperation", "pauli": letter, "qubit": qubit}:
            return [[[qubit, letter]], 1.0]
        case {"cirq_type": "DensePauliString", "pauli_mask": list(mask), "coefficient": value} if (
            all(each in (0, 1, 2, 3) for each in mask)
        ):
            line = [
                Members([("cirq_type", "LineQubit"), ("x", float(x))]) for x in range(len(mask))
            ]
            return [[[q, "IXYZ"[int(n)]] for q, n in zip(line, mask, strict=True) if n], value]
        case {"pauli": label, "coefficient": value, **rest} if not rest:
            return [label, value]
        case {"pauli": label, "qubits": qubits, "coefficient": value, **rest} if not rest:
            return [label, qubits, value]
        case {"pauli": label, "real": real, **rest} if rest.keys() <= {"imag"}:
            return [label, [real, rest.get("imag", 0.0)]]
    return None


def _factor(factor: object, numbering: Numbering, where: str) -> tuple[object, int]:
    match factor:
        case [Members() as qubit, letter]:
            if isinstance(letter, Members):
                letter = _CIRQ_LETTERS.get(str(_fields(letter).get("cirq_type")), "another gate")
            return letter, numbering.of_cirq(_cirq_name(qubit, where), where)
        case [[str(register), [index]], letter]:  # pytket's
            return letter, numbering.of_register(register, index, where)
        case [float(qubit), letter]:  # OpenFermion's
            return letter, numbering.of_number(qubit, where)
    raise _not_a_term(where)


def _cirq_name(qubit: Members, where: str) -> str:
    match dict(qubit):
        case {"cirq_type": "LineQubit", "x": float(x)} if x.is_integer():
            return f"q({x:.0f})"
        case {"cirq_type": "GridQubit", "row": float(row), "col": float(column)}:
            return f"q({row:g}, {column:g})"
        case {"cirq_type": "NamedQubit", "name": str(name)}:
            return name
    raise _not_a_term(where)


def _coefficient(value: object, where: str) -> complex:
    match _fields(value) or value:
        case float() | complex() as number:
            return number
        case str(text):
            return parse_coefficient(text, where)
        case (
            [float() | str() as real, float() | str() as imaginary]
            | {"real": float() | str() as real, "imag": float() | str() as imaginary}
            | {"__type__": "complex", "__value__": [float(real), float(imaginary)]}
        ):
            return _coefficient(real, where) + 1j * _coefficient(imaginary, where)
        case {"real": only, **rest} if not rest:
            return _coefficient(only, where)
    raise InputError(f"{where}: the coefficient {quoted(value)} is not a number. Write it as 0.5.")


def _not_a_term(where: str) -> InputError:
    return InputError(
        f"{where}: is not a label and a coefficient. Write the file like "
        '[["ZZ", 0.5], ["XI", -1]] or {"Z0 Z1": 0.5, "X1": -1}.'
    )
