"""Mitigate a table of values that you measured yourself, and print CSV."""

import argparse
import sys
from pathlib import Path

from vncdr.errors import InputError

EXAMPLES = """The table has a row for each circuit and a column for each noise level, which may be
any positive number. Training rows have an exact value; targets leave it empty.
A `shots` column is optional.

  circuit,exact,1,1.5,2
  train-1,1.0,0.81,0.73,0.66
  train-2,-0.5,-0.40,-0.37,-0.33
  target,,0.52,0.47,0.42

example:
  vncdr fit table.csv > estimates.csv
"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("table", type=Path, help="the CSV table")


def execute(options: argparse.Namespace) -> None:
    import numpy as np

    from vncdr.estimators.table import COLUMNS, table_estimates
    from vncdr.inputs.fit_table import read_fit_table
    from vncdr.report.formats import to_csv

    table = read_fit_table(options.table)
    targets = np.isnan(table.exact)
    if not targets.any():
        raise InputError(f"{options.table}: has no target. Leave `exact` empty in a target's row.")
    if targets.all():
        print(
            f"{options.table}: no row has an `exact` value, so only ZNE applies.", file=sys.stderr
        )
    rows = table_estimates(table.names, table.exact, table.levels, table.values, table.shots)
    sys.stdout.buffer.write(to_csv(COLUMNS, rows).encode())
