"""The table of `vncdr fit`: a row for each circuit and a column for each noise level."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from vncdr.errors import InputError
from vncdr.inputs.numbers import decimal_marks, is_number, parse_count, parse_number
from vncdr.inputs.table import NOTE_COLUMNS, Table, find_table
from vncdr.inputs.text import quoted, read_text

_NAMED_COLUMNS = ("circuit", "exact", "shots", *NOTE_COLUMNS)
_SUMMARY_ROWS = ("total", "sum", "mean", "average")
_NO_VALUE = ("", "nan", "na", "n/a", "#n/a", "null", "none", "-", "–", "—")
_LAYOUT = "The header is circuit, exact, a number for each noise level, and optionally shots."


@dataclass(frozen=True, eq=False)
class FitTable:
    names: list[str]
    exact: np.ndarray  # (rows,), nan for a target
    levels: np.ndarray  # ascending
    values: np.ndarray  # (rows, levels)
    shots: np.ndarray | None  # (rows,)


def read_fit_table(path: Path) -> FitTable:
    table = find_table(read_text(path), str(path), "circuit")
    if table is None:
        raise InputError(f"{path}: has no 'circuit' column. {_LAYOUT}")
    if "exact" not in table.columns:
        raise InputError(f"{table.where}: has no 'exact' column. {_LAYOUT}")
    if (last := table.rows[-1]).cells["circuit"].lower() in _SUMMARY_ROWS:
        raise InputError(
            f"{last.where}: {quoted(last.cells['circuit'])} looks like a summary of the other "
            "rows, which would spoil the fit. Delete the row, or rename it if it is a circuit."
        )
    levels = _level_columns(table)
    names: dict[str, None] = {}
    exact, values, shots = [], [], []
    for row in table.rows:
        name = row.cells["circuit"]
        if not name or name in names:
            problem = f"the name {quoted(name)} is used twice" if name else "the name is missing"
            raise InputError(f"{row.where}: {problem}. Give each circuit a name of its own.")
        names[name] = None
        cells = {
            column: (cell, f"{row.where}, column {quoted(column)}", table.marks)
            for column, cell in row.cells.items()
        }
        is_target = row.cells["exact"].lower() in _NO_VALUE
        exact.append(np.nan if is_target else parse_number(*cells["exact"]))
        values.append([parse_number(*cells[column]) for column in levels.values()])
        if "shots" in cells:
            shots.append(parse_count(*cells["shots"]))
    return FitTable(
        list(names),
        np.array(exact),
        np.array(list(levels)),
        np.array(values),
        np.array(shots) if shots else None,
    )


def _level_columns(table: Table) -> dict[float, str]:
    """The column of each noise level, by ascending level."""
    marks = decimal_marks(table.columns) | table.marks
    levels: dict[float, str] = {}
    for column in table.columns:
        if column in _NAMED_COLUMNS:
            continue
        if not is_number(column):
            raise InputError(f"{table.where}: unknown column {quoted(column)}. {_LAYOUT}")
        level = parse_number(column, table.where, marks)
        if level <= 0 or level in levels:
            problem = "is not positive" if level <= 0 else "appears twice"
            raise InputError(
                f"{table.where}: the noise level {quoted(column)} {problem}. Head each column "
                "with its own noise gain, where 1 is the device as it is."
            )
        levels[level] = column
    if not levels:
        raise InputError(f"{table.where}: has no noise levels. {_LAYOUT}")
    return dict(sorted(levels.items()))
