"""CSV tables as spreadsheets save them."""

import csv
import io
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice

from vncdr.errors import InputError
from vncdr.inputs.numbers import decimal_marks
from vncdr.inputs.text import at_line, quoted

NOTE_COLUMNS = ("note", "notes", "comment", "comments", "remark", "remarks", "description")

_DELIMITERS = ",;\t|"
_DECLARED_DELIMITER = re.compile(r'\s*"?sep=([^\n"])', re.IGNORECASE)
_HEADER_SEARCH_ROWS = 50
_NAME_COLUMNS = ("circuit", "observable", *NOTE_COLUMNS)  # text, even if it looks like a number


@dataclass(frozen=True)
class Row:
    where: str  # the file and line
    cells: dict[str, str]  # by column


@dataclass(frozen=True)
class Table:
    where: str  # the file and the header's line
    columns: list[str]  # in lower case
    rows: list[Row]
    delimiter: str

    @cached_property
    def marks(self) -> frozenset[str]:
        """The decimal marks in use. Semicolons imply commas where no cell says otherwise."""
        cells = (
            cell
            for row in self.rows
            for name, cell in row.cells.items()
            if name not in _NAME_COLUMNS
        )
        return decimal_marks(cells) or frozenset("," if self.delimiter == ";" else "")


def find_table(
    text: str,
    where: str,
    key_column: str,
    usual_name: Callable[[str], str] = str,
    beside: str | None = None,
) -> Table | None:
    """The table under the first row that names `key_column`, or None if no early row does.

    `usual_name` respells the columns. The header must also name the column `beside`, if given.
    """
    declared = _DECLARED_DELIMITER.match(text)
    candidates = []
    for delimiter in declared[1] if declared else _DELIMITERS:
        for line, cells in islice(_records(text, delimiter), _HEADER_SEARCH_ROWS):
            written = [_column_name(cell) for cell in cells]
            if {key_column, beside or key_column} <= set(map(usual_name, written)):
                candidates.append((-sum(map(bool, written)), line, delimiter, written))
    if not candidates:
        return None
    # A title may be the key word alone, so the row that names most columns is the header.
    _, line, delimiter, written = min(candidates, key=lambda candidate: candidate[:2])
    names = list(map(usual_name, written))
    columns = [name for name in names if name]
    if len(set(columns)) < len(columns):
        repeated = next(name for name in columns if columns.count(name) > 1)
        raise InputError(
            f"{at_line(where, line)}: the column {quoted(repeated)} appears twice. Keep one. If "
            "the header has decimal commas, separate the columns with semicolons."
        )
    rows = list(_rows(text, where, delimiter, line, names, written))
    if not rows:
        raise InputError(f"{at_line(where, line)}: the table has no rows. Add them under it.")
    return Table(at_line(where, line), columns, rows, delimiter)


def _column_name(cell: str) -> str:
    return cell.lstrip("# ").lower()  # numpy.savetxt writes its header as a comment


def _records(
    text: str, delimiter: str, where: str | None = None
) -> Iterator[tuple[int, list[str]]]:
    """Rows that are not blank, by first line. Broken quoting is an error only given `where`."""
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for record in reader:
            cells = [cell.strip() for cell in record]
            if any(cells):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        if where:
            raise InputError(
                f"{at_line(where, line)}: is not valid CSV ({error}). Look for an unclosed quote."
            ) from None


def _rows(
    text: str, where: str, delimiter: str, header: int, names: list[str], written: list[str]
) -> Iterator[Row]:
    first = next(index for index, name in enumerate(names) if name)
    for line, cells in _records(text, delimiter, where):
        is_comment = cells[0].startswith("#") and not any(cells[1:])
        if line <= header or is_comment or [_column_name(cell) for cell in cells] == written:
            continue
        cells += [""] * (len(names) - len(cells))
        # Unnamed columns before the first named one are a data frame's index.
        for index in range(first, len(cells)):
            if cells[index] and (index >= len(names) or not names[index]):
                raise InputError(
                    f"{at_line(where, line)}: {quoted(cells[index])} is in a column with no name. "
                    "Name the column or, if numbers have decimal commas, separate the columns "
                    "with semicolons."
                )
        named = {name: cell for name, cell in zip(names, cells, strict=False) if name}
        yield Row(at_line(where, line), named)
