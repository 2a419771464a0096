"""Observables from files, inline text and Qiskit operators."""

import cmath
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from vncdr.circuits.pauli import Observable, Pauli, to_label
from vncdr.errors import InputError, suggest
from vncdr.inputs.json_text import Members, parse_json
from vncdr.inputs.observables.pauli_text import Term, parse_coefficient, parse_sum, parse_term
from vncdr.inputs.table import NOTE_COLUMNS, Table, find_table
from vncdr.inputs.text import plain, quoted, read_text
from vncdr.limits import MAX_TERMS, require_at_most

_COLUMNS = ("observable", "pauli", "coefficient")
_JSON_START = re.compile(r'\s*(\{|\[\s*[\[{"“(])')
_OTHER_HEADER = re.compile(r"^[^#\n]*([,;\t]\W*coeff|\bcoeff\w*\W?[,;\t]).*", re.I | re.M)
_HERMITIAN_TOLERANCE = 1e-10  # of the largest coefficient: fermion mappings leave rounding dust
_FEWER_TERMS = "Drop the smallest terms, or split the sum."


def read_observables(
    source: object, num_qubits: int, *, layout: Sequence[int] | None = None
) -> list[Observable]:
    """The observables in a file (a path), inline text (a str), a `SparsePauliOp` or a `Pauli`.

    For a transpiled circuit, `layout` gives the qubit on which each original qubit ends.
    Dense labels and operators of that original width follow it.
    """
    sums: dict[str, Iterable[Term]]
    if isinstance(source, os.PathLike):
        where, sums = str(source), _file_sums(Path(source))
    elif isinstance(source, str):
        text = plain(source).strip()
        where = f"observable {quoted(text)}"
        sums = {" ".join(text.split()): parse_sum(text, where)}
    else:
        where = "the observable"
        sums = {"observable": _operator_terms(source, where)}
    return [_added_up(name, terms, num_qubits, layout, where) for name, terms in sums.items()]


def read_all_observables(
    sources: Sequence[object], num_qubits: int, layout: Sequence[int] | None = None
) -> list[Observable]:
    """Those of every source, with a repeated name numbered."""
    named: dict[str, Observable] = {}
    for source in sources:
        for observable in read_observables(source, num_qubits, layout=layout):
            name, copy = observable.name, 1
            while name in named:
                copy += 1
                name = f"{observable.name} ({copy})"
            named[name] = Observable(name, observable.terms)
    return list(named.values())


def file_or_text(item: str, folder: Path) -> Path | str:
    """A config's item is a file if it ends like a file name or names one; otherwise a Pauli sum."""
    path = folder / Path(item).expanduser() if len(item) < 1000 and "\0" not in item else None
    if path and (re.search(r"\.[A-Za-z]{2,}$", item) or os.path.isfile(path)):  # noqa: PTH113
        return path
    return item


def _file_sums(path: Path) -> dict[str, Iterable[Term]]:
    text, where = read_text(path), str(path)
    if _JSON_START.match(text):
        return {path.stem: _json_terms(parse_json(text, where), where)}
    if table := find_table(text, where, "pauli"):
        return dict(_table_sums(table, path.stem))
    if header := _OTHER_HEADER.search(text[:4096]):
        raise InputError(
            f"{where}: the header {quoted(header[0])} has no 'pauli' column. Name the columns "
            f"{','.join(_COLUMNS)}."
        )
    return {path.stem: parse_sum(text, where)}


def _table_sums(table: Table, default_name: str) -> dict[str, list[Term]]:
    for column in table.columns:
        if column not in _COLUMNS + NOTE_COLUMNS:
            raise InputError(
                f"{table.where}: unknown column {quoted(column)}. {suggest(column, _COLUMNS)}"
            )
    require_at_most(len(table.rows), MAX_TERMS, "terms", table.where, _FEWER_TERMS)
    sums: dict[str, list[Term]] = {}
    spellings: dict[str, str] = {}
    for row in table.rows:
        name = row.cells.get("observable", default_name)
        if not name:
            raise InputError(f"{row.where}: the observable's name is missing. Give it on each row.")
        if (earlier := spellings.setdefault(name.casefold(), name)) != name:
            raise InputError(
                f"{row.where}: {quoted(name)} and {quoted(earlier)} differ only in letter case. "
                "Spell them alike for one sum, or rename one."
            )
        cell = row.cells.get("coefficient", "1")
        if re.fullmatch(r"\([\d., ]+\)", cell):
            raise InputError(
                f"{row.where}: {quoted(cell)} could be a spreadsheet's way to show a negative "
                "number. Write it without brackets, with a minus sign if it is negative."
            )
        value = parse_coefficient(cell, row.where, table.marks)
        sums.setdefault(name, []).append(parse_term(row.cells["pauli"], value, row.where))
    return sums


def _json_terms(document: object, where: str) -> Iterator[Term]:
    for number, pair in enumerate(document if isinstance(document, list) else [], start=1):
        place = f"{where}, term {number}"
        if isinstance(pair, Members):
            fields = {key.strip().lower(): value for key, value in pair}
            pair = [fields.pop("pauli", None) or fields.pop("label", None), *fields.values()]
        match pair:
            case [str(label), value] | [float(value), str(label)]:
                yield parse_term(label, _json_coefficient(value, place), place)
            case _:
                raise InputError(
                    f"{place}: is not a label and a coefficient. Write the file like "
                    '[["ZZ", 0.5], ["XI", -1]] or {"Z0 Z1": 0.5, "X1": -1}.'
                )


def _json_coefficient(value: object, where: str) -> complex:
    match value:
        case float():
            return value
        case str():
            return parse_coefficient(value, where)
        case [float(real), float(imaginary)]:
            return complex(real, imaginary)
    raise InputError(f"{where}: the coefficient {quoted(value)} is not a number. Write it as 0.5.")


def _operator_terms(operator: object, where: str) -> Iterator[Term]:
    from qiskit import quantum_info

    if not isinstance(operator, quantum_info.SparsePauliOp | quantum_info.Pauli):
        raise InputError(
            f"{where}: cannot be a {type(operator).__name__}. Give a SparsePauliOp, text such as "
            "'Z0 Z1', or the Path of a file."
        )
    total = quantum_info.SparsePauliOp(operator)
    require_at_most(len(total), MAX_TERMS, "terms", where, _FEWER_TERMS)
    for x, z, coefficient in zip(total.paulis.x, total.paulis.z, total.coeffs, strict=True):
        try:
            value = complex(coefficient)
        except (TypeError, RuntimeError):
            raise InputError(
                f"{where}: the coefficient {quoted(coefficient)} has unbound parameters. Give "
                "them values with assign_parameters."
            ) from None
        pauli = tuple((q, "IXZY"[x[q] + 2 * z[q]]) for q in np.flatnonzero(x | z).tolist())
        yield Term(pauli, value, total.num_qubits, where)


def _added_up(
    name: str, terms: Iterable[Term], num_qubits: int, layout: Sequence[int] | None, where: str
) -> Observable:
    totals: dict[Pauli, complex] = {}
    first_seen: dict[Pauli, str] = {}
    widths = set()
    for count, term in enumerate(terms, start=1):
        require_at_most(count, MAX_TERMS, "or more terms", where, _FEWER_TERMS)
        pauli = _on_circuit(term, num_qubits, layout)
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
    return Observable(name, kept or {(): 0.0})


def _on_circuit(term: Term, num_qubits: int, layout: Sequence[int] | None) -> Pauli:
    if layout is not None and term.width == len(layout):
        return tuple(sorted((layout[qubit], letter) for qubit, letter in term.pauli))
    if term.width not in (None, num_qubits):
        original = "" if layout is None else f" ({len(layout)} before it was transpiled)"
        raise InputError(
            f"{term.where}: the operator is {term.width} qubit(s) wide, but the circuit has "
            f"{num_qubits}{original}. Give one letter for each qubit, the rightmost for qubit 0, "
            "or name the qubits as in 'Z0 Z1'."
        )
    if term.pauli and term.pauli[-1][0] >= num_qubits:
        raise InputError(
            f"{term.where}: acts on qubit {term.pauli[-1][0]}, but the circuit has only "
            f"{num_qubits} qubit(s). Number them from 0 to {num_qubits - 1}."
        )
    return term.pauli
