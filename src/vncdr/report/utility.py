"""The figure of `make utility`, from its tables: python -m vncdr.report.utility results/utility"""

import argparse
import sys
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from vncdr.errors import InputError
from vncdr.inputs.published import read_published
from vncdr.report.curves import Curve, Panel, curves_figure
from vncdr.report.formats import read_csv, to_text
from vncdr.report.style import save
from vncdr.report.value_figures import value_curves

Row = dict[str, Any]
PANELS = {
    "magnetisation_5_steps": "Magnetisation, 5 steps",
    "weight10_5_steps": "Weight 10, 5 steps",
    "z62_20_steps": "Z62, 20 steps",
}
CREDIT = "Begušić, Gray and Chan, arXiv:2308.05077"
_NUMBERS = ("theta", "estimate", "low", "high", "exact")
_UNCONVERGED = "the simulation has not converged"
_SAME_ANGLE = 1e-4


def read_rows(results: Path) -> dict[str, list[Row]]:
    """By experiment, at its most shots."""
    found = {}
    for name in PANELS:
        if not (path := results / name / "estimates.csv").is_file():
            raise InputError(f"{path}: is missing. Run config/utility.yaml first: make utility.")
        rows = read_csv(path)
        found[name] = [
            row | {column: float(row[column] or "nan") for column in _NUMBERS}
            for row in rows
            if row["shots"] == rows[-1]["shots"]
        ]
    return found


def utility_figure(rows: dict[str, list[Row]], published: dict[str, np.ndarray]) -> Figure:
    panels = []
    for name, own in rows.items():
        curves = value_curves(own, lambda row: row["theta"], _methods(own))
        if doubtful := [row for row in _best(own) if _UNCONVERGED in row["note"]]:
            x, y = ([row[column] for row in doubtful] for column in ("theta", "estimate"))
            curves.append(Curve("Simulation not converged", x, y, "#CC79A7", "X", "none"))
        if name in published:
            x, y = published[name].T.tolist()
            curves.append(Curve("Published, noiseless", x, y, "black", "*", "none"))
        shots = f"{int(amount):,} shots" if (amount := own[0]["shots"]).isdecimal() else amount
        panels.append(Panel([PANELS[name], shots], curves))
    title = "Kicked Ising on 127 qubits (Kim et al., Nature 618, 500), under simulated noise"
    credit = f"\nPublished values: {CREDIT}" * bool(published)
    figure = curves_figure(panels, "θ", title + credit)
    figure.set_size_inches(9, 4.2)
    return figure


def comparison(rows: dict[str, list[Row]], published: dict[str, np.ndarray]) -> list[Row]:
    """Mean distances from the published values, at the angles that both have."""
    table = []
    for name, values in published.items():
        line: Row = {"experiment": name}
        for method in [*_methods(rows[name]), "exact"]:
            own = _best(rows[name]) if method == "exact" else _of(rows[name], method)
            distances = [
                abs(row["exact" if method == "exact" else "estimate"] - value)
                for row in own
                for theta, value in values
                if abs(row["theta"] - theta) < _SAME_ANGLE
            ]
            known = [each for each in distances if not np.isnan(each)]
            line[method] = float(np.mean(known)) if known else None
        table.append(line)
    return table


def _methods(rows: list[Row]) -> list[str]:
    return list(dict.fromkeys(row["method"] for row in rows))


def _of(rows: list[Row], method: str) -> list[Row]:
    return [row for row in rows if row["method"] == method]


def _best(rows: list[Row]) -> list[Row]:
    return _of(rows, _methods(rows)[-1])


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("results", type=Path)
    parser.add_argument("--published", type=Path, help=f"a CSV table of the values of {CREDIT}")
    options = parser.parse_args(arguments)
    try:
        rows, path = read_rows(options.results), options.published
        published = read_published(path.expanduser(), list(PANELS)) if path else {}
        save(utility_figure(rows, published), options.results / "utility")
    except InputError as error:
        print(f"error: {error}", file=sys.stderr)
        return 2
    if table := comparison(rows, published):
        columns = list(dict.fromkeys(column for line in table for column in line))
        print(f"\nMean distance from the noiseless values of {CREDIT}:")
        print(to_text(columns, [dict.fromkeys(columns) | line for line in table]))
    print(f"\nFigure, under simulated noise: {options.results / 'utility.png'}")
    if not published:
        print("To add published values: make utility PUBLISHED=table.csv (docs/wide-circuits.md)")
    return 0


if __name__ == "__main__":
    sys.exit(main())
