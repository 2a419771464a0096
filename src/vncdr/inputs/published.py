"""A table of published values: `theta`, and a column for each quantity."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from vncdr.errors import InputError
from vncdr.inputs.numbers import parse_number
from vncdr.inputs.table import find_table
from vncdr.inputs.text import quoted, read_text


def read_published(path: Path, quantities: Sequence[str]) -> dict[str, np.ndarray]:
    """For each of the `quantities` that it has, rows of θ and the value. Cells may be empty."""
    layout = f"The header is theta, and any of {', '.join(quantities)}."
    table = find_table(read_text(path), str(path), "theta")
    if table is None:
        raise InputError(f"{path}: has no 'theta' column. {layout}")
    if not (present := [name for name in quantities if name in table.columns]):
        raise InputError(f"{table.where}: has no column of values. {layout}")
    return {
        name: np.array(
            [
                parse_number(
                    row.cells[column], f"{row.where}, column {quoted(column)}", table.marks
                )
                for row in table.rows
                if row.cells[name]
                for column in ("theta", name)
            ]
        ).reshape(-1, 2)
        for name in present
    }
