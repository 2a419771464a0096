"""Sums of Pauli terms written as text: sparse, dense or as OpenFermion prints them."""

import cmath
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import islice

from vncdr.circuits.pauli import Pauli
from vncdr.errors import InputError
from vncdr.inputs.numbers import decimal_marks, is_number, parse_number
from vncdr.inputs.text import at_line, quoted
from vncdr.limits import MAX_TERMS, require_at_most

_REAL = r"(?:\d++(?:\.\d*+|,\d++)?|\.\d++)(?:e[-+]?\d++)?"
_COEFFICIENT = rf"\(\s*[-+]?{_REAL}j?(?:\s*[-+]\s*{_REAL}[ij])?\s*\)|{_REAL}j?"
_FACTOR = r"[IXYZ](?:_?\d{1,9}+(?!\d)|_\{\d{1,9}\}|\(\d{1,9}\))"
_SPARSE = rf"{_FACTOR}(?:[\s*@⊗·]*+{_FACTOR})*+"
_LABEL = rf"\[\s*+(?:{_SPARSE})?\s*+\]|{_SPARSE}|[IXYZ]++"

_FLAGS = re.IGNORECASE | re.ASCII
_TERM = re.compile(
    rf"(?P<signs>[-+\s]*+)(?P<coefficient>{_COEFFICIENT})?"
    rf"(?:(?(coefficient)\s*+[*·×,;]?\s*+)(?P<label>{_LABEL}))?\s*+(?=[-+]|$)",
    _FLAGS,
)
_LABEL_FIRST = re.compile(
    rf"(?P<label>{_LABEL})(?P<gap>\s*+[,;:]\s*+|\s++)(?P<sign>[-+]?)(?P<number>{_COEFFICIENT})",
    _FLAGS,
)
_WHOLE_LABEL = re.compile(rf"(?P<sign>[-+]?)\s*(?P<label>{_LABEL})", _FLAGS)
_FACTOR_PARTS = re.compile(r"([IXYZ])[_{(]*(\d+)", _FLAGS)
_PROSE = re.compile(r"[a-hj-w]\w*?[a-hj-w]")
_PART_OF_A_TERM = re.compile(
    rf"(?<![a-z]){_FACTOR}|\b[IXYZ]+\b|(?<![^\s=:])[-+]?{_REAL}(?!\S)|\[", _FLAGS
)
_FORMULA = re.compile(r"(^|[-+*@(]\s*)[\w.]+\((.*[^a-z])?$|\d\s*\*\s*\w|^<Sparse|^\{")
_LEADING_ZERO = re.compile(r"[-+\s]*+0[01]++(?![\d.eE]|\s*\*?\s*[IXYZ])", _FLAGS)
_EXAMPLES = "Write terms such as '0.5 Z0 Z1' or '0.5 IZZ', one a line or joined by + and -."


@dataclass(frozen=True)
class Term:
    """A term as written, before its qubits are checked against a circuit."""

    pauli: Pauli
    coefficient: complex
    width: int | None  # of a dense label; None where the qubits are named
    where: str


def require_terms(count: int, where: str) -> None:
    remedy = "Drop the smallest terms, or split the sum."
    require_at_most(count, MAX_TERMS, "or more terms", where, remedy)


def without_remarks(text: str) -> str:
    """Without comments and a title, and with every line where it was."""
    lines = [line.partition("#")[0].strip() for line in text.split("\n")]
    filled = list(islice((index for index, line in enumerate(lines) if line), 2))
    if len(filled) > 1 and _is_title(lines[filled[0]]):
        lines[filled[0]] = ""
    return "\n".join(lines)


def parse_sum(text: str, where: str, num_qubits: int) -> Iterator[Term]:
    lines = [
        (at_line(where, number) if "\n" in text else where, line)
        for number, line in enumerate(without_remarks(text).replace("–", "-").split("\n"), start=1)
        if line
    ]
    _refuse_bit_strings(lines, num_qubits)
    marks = decimal_marks(re.findall(_REAL, " ".join(line for _, line in lines), _FLAGS))
    if _coefficients_follow_labels([line for _, line in lines]):
        for place, line in lines:
            if match := _LABEL_FIRST.fullmatch(line):
                value = _sign(match["sign"]) * parse_coefficient(match["number"], place, marks)
                yield parse_term(match["label"], value, place)
        return
    carried = ""  # a sign that ends a line belongs to the next line's term
    for place, line in lines:
        if _LABEL_FIRST.fullmatch(line):
            raise InputError(
                f"{place}: in {quoted(line)}, the number could be a coefficient or a constant "
                "term. Put a coefficient before its label, and a space after a constant's sign."
            )
        body = line.rstrip("+- \t")
        if body:
            yield from _parse_line(carried + body, place, marks)
            carried = ""
        carried += line[len(body) :]
    if carried:
        raise InputError(f"{lines[-1][0]}: the sum ends in a sign. Is its last term missing?")


def _is_title(line: str) -> bool:
    if not _PROSE.search(line[:200]):
        return False
    return not (_PART_OF_A_TERM.search(line) or _FORMULA.search(line[:200]))


def _refuse_bit_strings(lines: list[tuple[str, str]], num_qubits: int) -> None:
    """A state's label would pass for a number, which is a multiple of the identity."""
    if not any(re.search("[IXYZ[]", line, _FLAGS) for _, line in lines):
        for place, line in lines:
            bits = re.split("[,;:\t]", line)[0].replace(" ", "")
            is_signed_digit = re.fullmatch("[-+]?[01]", bits) and len(bits) != num_qubits
            if re.fullmatch("[-+01]+", bits) and not is_signed_digit:
                raise _bit_string(line, place)
        if len(lines) > 1:
            raise InputError(f"{lines[0][0]}: has numbers, and no Pauli at all. {_EXAMPLES}")


def _bit_string(text: str, where: str) -> InputError:
    return InputError(
        f"{where}: {quoted(text)} looks like a bit string, which is not a sum of Paulis. For a "
        "state's probability give qiskit's SparseObservable of its label, and for a constant "
        "write such as '10 I'."
    )


def _coefficients_follow_labels(lines: list[str]) -> bool:
    """Whether every line is like 'ZZ 0.5', and at least one cannot be read as a difference."""
    certain = False
    for line in lines:
        if not (match := _LABEL_FIRST.fullmatch(line)):
            return False
        certain |= not match["sign"] or bool(match["gap"].strip(" "))
    return certain


def _parse_line(line: str, where: str, marks: frozenset[str]) -> Iterator[Term]:
    position = 0
    while position < len(line):
        match = _TERM.match(line, position)
        if _LEADING_ZERO.match(line, position):
            raise _bit_string(line[position:], where)
        if not match or not (match["coefficient"] or match["label"]):
            raise InputError(f"{where}: {quoted(line[position:])} is not a Pauli term. {_EXAMPLES}")
        value = parse_coefficient(match["coefficient"] or "1", where, marks)
        yield parse_term(match["label"] or "I", _sign(match["signs"]) * value, where)
        position = match.end()


def _sign(signs: str) -> int:
    return -1 if signs.count("-") % 2 else 1


def parse_coefficient(text: str, where: str, marks: frozenset[str] = frozenset()) -> complex:
    if is_number(text) or not text.rstrip().lower().endswith(("j", "i", ")")):
        return parse_number(text, where, marks)
    try:
        value = complex("".join(text.lower().split()).replace(",", ".").replace("i", "j"))
    except ValueError:
        value = cmath.nan
    if not cmath.isfinite(value):
        raise InputError(
            f"{where}: {quoted(text)} is not a finite number. Write one such as -0.25 or (0.5+0j)."
        )
    return value


def parse_term(text: str, coefficient: complex, where: str) -> Term:
    """One label, sparse or dense, with an optional sign."""
    match = _WHOLE_LABEL.fullmatch(text.strip())
    if not match:
        if re.fullmatch("[-+01rl]+", text.strip()):
            raise _bit_string(text, where)
        raise InputError(
            f"{where}: {quoted(text)} is not a Pauli label. Write one such as 'Z0 Z1' or 'IZZ', "
            "or 'I' for the identity."
        )
    label = match["label"]
    term = Term((), _sign(match["sign"]) * coefficient, None, where)
    if label.upper() == "I":
        return term
    if label.isalpha():
        if label[0] == "i" and label[1:].isupper():  # Qiskit's way to write a phase
            label, term = label[1:], replace(term, coefficient=1j * term.coefficient)
        factors = list(enumerate(reversed(label.upper())))
        term = replace(term, width=len(label))
    else:
        factors = sorted((int(q), letter) for letter, q in _FACTOR_PARTS.findall(label.upper()))
        if len(dict(factors)) < len(factors):
            raise InputError(
                f"{where}: {quoted(label)} names a qubit twice. Give each qubit one letter, and "
                "put + between terms."
            )
    return replace(term, pauli=tuple(factor for factor in factors if factor[1] != "I"))
