"""Observables in CSV tables."""

import re
import unicodedata

from vncdr.errors import InputError, suggest
from vncdr.inputs.observables.pauli_text import Term, parse_coefficient, parse_term, require_terms
from vncdr.inputs.observables.spellings import field_name
from vncdr.inputs.table import NOTE_COLUMNS, Row, Table, find_table
from vncdr.inputs.text import quoted

_COLUMNS = ("observable", "pauli", "coefficient")
_OTHER_HEADER = re.compile(
    r"^[^#\n]*([,;\t]\W*coeff(?!\w*\s*=)|\bcoeff\w*\W?[,;\t]).*", re.I | re.M
)


def find_terms_table(text: str, where: str) -> Table | None:
    if table := find_table(text, where, "pauli", lambda name: _renamed(name, "pauli")):
        return table
    # A title or a comment may well say 'terms', so another spelling needs a coefficient beside it.
    uncommented = re.sub(r"(?m)^[ \t]*#.*", "", text)
    for column in ("coefficient", "real"):
        if table := find_table(uncommented, where, "pauli", field_name, beside=column):
            return table
    if header := _OTHER_HEADER.search(text[:4096]):
        raise InputError(
            f"{where}: the header {quoted(header[0])} has no 'pauli' column. Name the columns "
            f"{','.join(_COLUMNS)}."
        )
    return None


def _renamed(name: str, but: str) -> str:
    return name if (usual := field_name(name)) == but else usual


def table_sums(table: Table, default_name: str) -> dict[str, list[Term]]:
    in_parts = "real" in table.columns and "coefficient" not in table.columns
    for column in table.columns:
        if column not in _COLUMNS + NOTE_COLUMNS + ("real", "imag") * in_parts:
            raise InputError(
                f"{table.where}: unknown column {quoted(column)}. {suggest(column, _COLUMNS)}"
            )
    require_terms(len(table.rows), table.where)
    sums: dict[str, list[Term]] = {}
    spellings: dict[str, str] = {}
    for row in table.rows:
        name = _first_spelling(row.cells.get("observable", default_name), spellings, row.where)
        value = _number(row, "real" if in_parts else "coefficient", "1", table)
        value += 1j * _number(row, "imag", "0", table)
        sums.setdefault(name, []).append(parse_term(row.cells["pauli"], value, row.where))
    return sums


def _first_spelling(name: str, spellings: dict[str, str], where: str) -> str:
    """An accent is the same however it is encoded. Other near misses could be meant either way."""
    if not name:
        raise InputError(f"{where}: the observable's name is missing. Give it on each row.")
    folded = unicodedata.normalize("NFKC", unicodedata.normalize("NFKD", name).casefold())
    first = spellings.setdefault("".join(folded.split()), name)
    if unicodedata.normalize("NFC", first) != unicodedata.normalize("NFC", name):
        raise InputError(
            f"{where}: {quoted(name)} and {quoted(first)} differ only in letter case, spacing or "
            "the form of a character. Spell them alike for one sum, or rename one."
        )
    return first


def _number(row: Row, column: str, default: str, table: Table) -> complex:
    cell = row.cells.get(column, default)
    if re.fullmatch(r"\([\d., ]+\)", cell):
        raise InputError(
            f"{row.where}: {quoted(cell)} could be a spreadsheet's way to show a negative "
            "number. Write it without brackets, with a minus sign if it is negative."
        )
    return parse_coefficient(cell, row.where, table.marks)
