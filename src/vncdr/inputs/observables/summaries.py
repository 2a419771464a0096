"""The two printed forms that are not Python: Qiskit's SparseObservable and pytket's operator."""

import re
from collections.abc import Iterator

from vncdr.errors import InputError
from vncdr.inputs.observables.algebra import product_terms
from vncdr.inputs.observables.numbering import Numbering
from vncdr.inputs.observables.pauli_text import Term, parse_coefficient
from vncdr.inputs.text import quoted

SPARSE_OBSERVABLE = re.compile(
    r"\s*<SparseObservable with (\d{1,9}) terms? on (\d{1,9}) qubits?:([^>]*+)>\s*", re.I | re.A
)
TKET_START = re.compile(r"\s*\{\s*\((?:\)\s*:|[IXYZ]\w+\[)")

_OBSERVABLE_TERM = re.compile(
    r"\s*+(\([^()]++\))\(((?:\s*+\S_\d{1,9}+)*+)\s*+\)\s*+(?:\+|\Z)", re.A
)
_TKET_FACTOR = r"([IXYZ])(\w+)\[(\d{1,9})\]"
_TKET_TERM = re.compile(
    rf"\s*+\((?P<factors>(?:{_TKET_FACTOR}(?:,\s*+)?)*+)\)\s*+:(?P<value>[^,{{}}]++)(?:,|\}}\s*\Z)",
    re.ASCII,
)


def sparse_observable_terms(
    whole: re.Match[str], numbering: Numbering, where: str
) -> Iterator[Term]:
    count, width = int(whole[1]), int(whole[2])
    numbering.on_circuit(Term((), 0, width, where))
    matches = list(_consecutive(_OBSERVABLE_TERM, whole[3], 0, where)) if count else []
    if len(matches) != count:
        raise InputError(f"{where}: has {len(matches)} of its {count} terms. Print it again.")
    within = Numbering(width)
    for match in matches:
        written = re.findall(r"(\S)_(\d+)", match[2])
        factors = [(letter, within.of_number(int(qubit), where)) for letter, qubit in written]
        yield from product_terms(factors, parse_coefficient(match[1], where), where, width)


def tket_terms(text: str, numbering: Numbering, where: str) -> Iterator[Term]:
    if not text.rstrip().endswith("}"):
        raise InputError(f"{where}: the operator ends too soon. Print it again.")
    for match in _consecutive(_TKET_TERM, text, text.index("{") + 1, where):
        factors = [
            (letter, numbering.of_register(register, int(index), where))
            for letter, register, index in re.findall(_TKET_FACTOR, match["factors"])
        ]
        value = match["value"].strip().replace("*I", "j")  # SymPy's imaginary unit
        yield from product_terms(factors, parse_coefficient(value, where), where)


def _consecutive(
    pattern: re.Pattern[str], text: str, position: int, where: str
) -> Iterator[re.Match[str]]:
    while position < len(text):
        if not (match := pattern.match(text, position)):
            raise InputError(
                f"{where}: {quoted(text[position:])} is not a term with a number for its "
                "coefficient. Correct it, or print the operator again."
            )
        yield match
        position = match.end()
