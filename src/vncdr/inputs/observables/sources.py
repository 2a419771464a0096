"""Observables from files, inline text and Python objects."""

import cmath
import os
import re
from collections.abc import Iterable, Sequence
from itertools import islice
from pathlib import Path

from vncdr.circuits.pauli import Observable, Pauli, to_label
from vncdr.errors import InputError
from vncdr.inputs.json_text import parse_json
from vncdr.inputs.observables import summaries
from vncdr.inputs.observables.documents import document_terms
from vncdr.inputs.observables.numbering import Numbering
from vncdr.inputs.observables.objects import object_terms
from vncdr.inputs.observables.pauli_text import Term, parse_sum, require_terms, without_remarks
from vncdr.inputs.observables.printed import parse_printed
from vncdr.inputs.observables.tables import find_terms_table, table_sums
from vncdr.inputs.text import plain, quoted, read_text, straight_quotes
from vncdr.limits import MAX_COEFFICIENT, MAX_TERMS, MIN_COEFFICIENT

_JSON_START = re.compile(r'\s*(\{|\[\s*[\[{"“(])')
_PYTHON = re.compile(r"[a-z\d]\(|'[IXYZ]|\(\s*\(|[*@]\s*\(", re.IGNORECASE)
_CIRQ_ROUNDING = re.compile(r"\s*(?:[-+]?\d++\.\d{3}\*(?:\*?[IXYZ](?:\([^*]*\))?)++\s*)++")
_HERMITIAN_TOLERANCE = 1e-10  # of the largest coefficient: fermion mappings leave rounding dust


def read_observables(
    source: object, qubits: int | Numbering, notes: list[str] | None = None
) -> list[Observable]:
    """The observables in a file (a path), inline text (a str), an operator or a dict.

    Warnings are added to `notes`.
    """
    numbering = qubits if isinstance(qubits, Numbering) else Numbering(qubits)
    sums: dict[str, Iterable[Term]]
    text = ""
    if isinstance(source, os.PathLike):
        where, text = str(source), read_text(Path(source))
        is_nested = _JSON_START.match(without_remarks(text[:4096]))
        table = None if is_nested else find_terms_table(text, where)
        name = Path(source).stem
        sums = dict(table_sums(table, name)) if table else {name: _terms(text, numbering, where)}
    elif isinstance(source, str):
        text = plain(source).strip()
        where = f"observable {quoted(text)}"
        sums = {" ".join(text.split()): _terms(text, numbering, where)}
    else:
        where = "the observable"
        sums = {"observable": object_terms(source, where)}
    if notes is not None and "(q(" in text and _CIRQ_ROUNDING.fullmatch(text):
        notes.append("Cirq prints coefficients to three decimals (its repr and JSON keep them all)")
    return [_added_up(name, terms, numbering, where) for name, terms in sums.items()]


def read_all_observables(
    sources: Sequence[object], qubits: int | Numbering, notes: list[str] | None = None
) -> list[Observable]:
    """Those of every source, with a repeated name numbered."""
    named: dict[str, Observable] = {}
    for source in sources:
        for observable in read_observables(source, qubits, notes):
            name, copy = observable.name, 1
            while name in named:
                copy += 1
                name = f"{observable.name} ({copy})"
            named[name] = Observable(name, observable.terms)
    return list(named.values())


def file_or_text(item: str, folder: Path) -> Path | str:
    """A config's item is a file if it ends like a file name or names one; otherwise a Pauli sum."""
    path = folder / os.path.expanduser(item) if len(item) < 1000 and "\0" not in item else None  # noqa: PTH111
    if path and (re.search(r"\.[A-Za-z]{2,}$", item) or os.path.isfile(path)):  # noqa: PTH113
        return path
    return item


def _terms(text: str, numbering: Numbering, where: str) -> Iterable[Term]:
    """In whichever form the text has. What fits none gets the message of the likeliest."""
    code = straight_quotes(without_remarks(text)).replace("–", "-")
    if whole := summaries.SPARSE_OBSERVABLE.fullmatch(code):
        return summaries.sparse_observable_terms(whole, numbering, where)
    if summaries.TKET_START.match(code) and "'" not in code:
        return summaries.tket_terms(code, numbering, where)
    try:
        if not _JSON_START.match(code):
            return list(islice(parse_sum(text, where, numbering.num_qubits), MAX_TERMS + 1))
        document = parse_json(text if _JSON_START.match(text) else code, where)
    except InputError:
        if not _PYTHON.search(code) and not re.match(r"\s*(\[\s*\(|\[?\s*\{\s*['(])", code):
            raise
        document = parse_printed(code, numbering, where)
    return document_terms(document, numbering, where)


def _added_up(name: str, terms: Iterable[Term], numbering: Numbering, where: str) -> Observable:
    totals: dict[Pauli, complex] = {}
    first_seen: dict[Pauli, str] = {}
    widths = set()
    for count, term in enumerate(terms, start=1):
        require_terms(count, where)
        pauli = numbering.on_circuit(term)
        totals[pauli] = totals.get(pauli, 0) + term.coefficient
        first_seen.setdefault(pauli, term.where)
        widths.add(term.width)
        if len(widths - {None}) > 1:
            raise InputError(f"{term.where}: dense labels differ in length. Give them all one.")
        if not cmath.isfinite(totals[pauli]):
            raise InputError(f"{term.where}: a coefficient is not finite. Give it a real value.")
    if not totals:
        raise InputError(f"{where}: has no terms. Write at least one, such as 'Z0 Z1'.")
    largest = max(abs(total.real) for total in totals.values())
    for pauli, total in totals.items():
        if abs(total.imag) > _HERMITIAN_TOLERANCE * largest:
            raise InputError(
                f"{first_seen[pauli]}: is not Hermitian, since {quoted(to_label(pauli) or 'I')} "
                f"has the coefficient {total:g}. Give real coefficients, or mitigate the real "
                "and imaginary parts as two observables."
            )
    kept = {pauli: float(total.real) for pauli, total in totals.items() if total.real}
    sizes = {pauli: abs(weight) for pauli, weight in kept.items() if pauli}
    if sizes and not MIN_COEFFICIENT <= max(sizes.values()) <= MAX_COEFFICIENT:
        leading = max(sizes, key=sizes.__getitem__)
        raise InputError(
            f"{first_seen[leading]}: the largest coefficient, {kept[leading]:g}, is outside "
            f"{MIN_COEFFICIENT:g} to {MAX_COEFFICIENT:g} in size. Give it in other units."
        )
    return Observable(name, kept or {(): 0.0})
