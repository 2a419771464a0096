"""Figures of the values themselves, against a parameter, a series of files, or the qubit."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.figure import Figure

from vncdr.inputs.text import NUMBER_IN_NAME, natural_order
from vncdr.report.curves import Curve, Panel, curves_figure
from vncdr.report.error_figures import Results
from vncdr.report.style import COLOURS, LABELS, MARKERS, shots_text
from vncdr.report.tables import parameters_text, swept_parameters

Row = dict[str, Any]
_MOST_PANELS = 24
_ROUGH_SHARE = 0.1  # of the shots: a noisy value with fewer is jagged for that reason too


class Axis(NamedTuple):
    label: str
    of: Callable[[Row], float]
    spans: set[str]  # the parameters that change along it
    ticks: Sequence[str] = ()


def value_curves(
    rows: Sequence[Row],
    x: Callable[[Row], float],
    methods: list[str],
    labels: Mapping[str, str] = LABELS,
) -> list[Curve]:
    """Each method's estimates, the last with its band, and the exact values where known."""
    curves = []
    for method in methods:
        own = [row for row in rows if row["method"] == method]
        at, values = [x(row) for row in own], [row["estimate"] for row in own]
        low, high = ([row[edge] for row in own] for edge in ("low", "high"))
        band = (low, high) if method == methods[-1] and np.isfinite(low).any() else None
        label = labels[method] + ", with 90% interval" * bool(band)
        curves.append(Curve(label, at, values, COLOURS[method], MARKERS[method], band=band))
    return [*curves, Curve("Exact", at, [row["exact"] for row in own], "black", line="--")]


def value_figure(name: str, results: Results, methods: list[str] | None = None) -> Figure:
    """At the most shots. `methods` are by default the noisy value and the best mitigated one."""
    rows = [row for row in results.rows if row["shots"] == results.shots[-1]]
    methods = methods or [m for m in results.methods if m in ("noisy", results.methods[-1])]
    circuits, swept = _distinct(rows, "circuit"), swept_parameters(rows)
    along = _along(name, rows, circuits, swept)
    if along == "qubit":
        rows = [row for row in rows if row["profile"]]
    axis = _AXES[along](rows)
    others = [each for each in swept if each not in axis.spans]
    panels: dict[tuple[Any, ...], list[Row]] = defaultdict(list)
    for row in rows:
        observable = row["profile"].pattern if along == "qubit" else row["observable"]
        panel = (
            observable * (along != "observable"),
            row["circuit"] * (along != "step" and len(circuits) > 1),
            parameters_text(row, others),
            *(row["parameters"][each] for each in others),  # close values print alike
        )
        panels[panel].append(row)
    words = [shots_text(results.shots[-1], results.budget_key)]
    shown = list(panels)
    if len(shown) > _MOST_PANELS:
        words.append(f"{_MOST_PANELS} of {len(shown):,} panels")
        shown = [shown[n] for n in np.linspace(0, len(shown) - 1, _MOST_PANELS).round().astype(int)]
    labels = LABELS | {"noisy": _noisy_label(rows, methods[-1])}
    curves = [
        Panel([*filter(None, panel[:3])], value_curves(panels[panel], axis.of, methods, labels))
        for panel in shown
    ]
    return curves_figure(curves, axis.label, ", ".join(words), axis.ticks)


def _noisy_label(rows: list[Row], best: str) -> str:
    noisy, mitigated = (
        np.median([row["total_shots"] or 0 for row in rows if row["method"] == method] or [np.nan])
        for method in ("noisy", best)
    )
    is_rough = noisy < _ROUGH_SHARE * mitigated
    return LABELS["noisy"] + f", from about {float(f'{noisy:.2g}'):,.0f} shots" * bool(is_rough)


def _along(name: str, rows: list[Row], circuits: list[str], swept: list[str]) -> str:
    if name != "values":
        return name.removeprefix("values_by_")
    if swept:
        return "parameter"
    if len(circuits) > 1:
        return "step"
    return "qubit" if all(row["profile"] for row in rows) else "observable"


def _distinct(rows: list[Row], column: str) -> list[Any]:
    return list(dict.fromkeys(row[column] for row in rows))


def _parameter_axis(rows: list[Row]) -> Axis:
    """The parameter with the most values. A vector's values are counted instead."""
    swept = swept_parameters(rows)
    name = max(swept, key=lambda each: len({row["parameters"][each] for row in rows}))
    vector = name.partition("[")[0]
    elements = [each for each in swept if each.startswith(f"{vector}[")]
    vectors = dict.fromkeys(tuple(row["parameters"][e] for e in elements) for row in rows)
    if len(elements) < 2 or len(vectors) == np.prod(
        [len({*c}) for c in zip(*vectors, strict=True)]
    ):
        return Axis(name, lambda row: row["parameters"][name], {name})
    place = {each: number for number, each in enumerate(vectors, start=1)}
    return Axis(
        f"Place in the list of {vector}",
        lambda row: place[tuple(row["parameters"][each] for each in elements)],
        {*elements},
    )


def _step_axis(rows: list[Row]) -> Axis:
    """By the number in which the files' names differ, if that is all they differ in."""
    names = sorted(_distinct(rows, "circuit"), key=natural_order)
    parts = [NUMBER_IN_NAME.split(name) for name in names]
    if len({len(each) for each in parts}) == 1:
        differing = [n for n, column in enumerate(zip(*parts, strict=True)) if len({*column}) > 1]
        if len(differing) == 1 and (at := differing[0]) % 2:
            steps = {name: float(each[at]) for name, each in zip(names, parts, strict=True)}
            if len({*steps.values()}) == len(names):
                before, after = "".join(parts[0][:at]), "".join(parts[0][at + 1 :])
                label = f"# in {before}#{after}" if after else before.strip(" _-=") or "Step"
                return Axis(label, lambda row: steps[row["circuit"]], set())
    return _named_axis("Circuit", "circuit", names)


def _named_axis(label: str, column: str, names: list[str]) -> Axis:
    place = {name: number for number, name in enumerate(names)}
    return Axis(label, lambda row: place[row[column]], set(), names)


_AXES: dict[str, Callable[[list[Row]], Axis]] = {
    "parameter": _parameter_axis,
    "step": _step_axis,
    "qubit": lambda _: Axis("Qubit i", lambda row: row["profile"].qubit, set()),
    "observable": lambda rows: _named_axis("", "observable", _distinct(rows, "observable")),
}
