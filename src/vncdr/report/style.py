"""One look for every figure: journal column widths, and one colour and marker for each method."""

import io
from collections.abc import Sequence
from pathlib import Path

import matplotlib as mpl
import seaborn as sns
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from vncdr.atomic import write_atomically
from vncdr.report.catalogue import FIGURE_FORMATS

WIDTH = 7.0  # inches: a two-column page
# Label, colour (from Okabe and Ito's colour-blind-safe set) and marker.
_METHODS = {
    "noisy": ("Noisy", "#666666", "o"),
    "zne_linear": ("ZNE linear", "#E69F00", "^"),
    "zne_quadratic": ("ZNE quadratic", "#56B4E9", "<"),
    "zne_richardson": ("ZNE Richardson", "#CC79A7", "v"),
    "zne_exponential": ("ZNE exponential", "#D55E00", ">"),
    "cdr": ("CDR", "#009E73", "D"),
    "vncdr": ("vnCDR", "#0072B2", "s"),
}
LABELS, COLOURS, MARKERS = ({m: style[n] for m, style in _METHODS.items()} for n in range(3))


class _Figure(Figure):
    def _repr_png_(self) -> bytes:
        """A notebook then shows it without pyplot."""
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=110)
        return image.getvalue()


def new_figure(height: float, width: float = WIDTH) -> Figure:
    sns.set_theme("paper", "ticks", rc={"pdf.fonttype": 42, "figure.titlesize": 10})
    mpl.rcParams.update({"grid.color": "0.92", "axes.grid": True, "axes.grid.axis": "y"})
    return _Figure((width, height), layout="constrained")


def add_legend(figure: Figure, methods: Sequence[str]) -> None:
    handles = [
        Line2D([], [], color=COLOURS[m], marker=MARKERS[m], label=LABELS[m]) for m in methods
    ]
    columns = len(methods) if len(methods) <= 5 else 4
    figure.legend(handles=handles, loc="outside lower center", ncols=columns, frameon=False)


def as_text(name: object, longest: int = 28) -> str:
    """A user's name, kept from being read as mathematics."""
    text = "".join(c if c.isprintable() else " " for c in str(name))
    return (text if len(text) <= longest else text[: longest - 1] + "…").replace("$", r"\$")


def shots_text(shots: object, budget_key: str = "shots") -> str:
    if str(shots) == "exact":
        return "unlimited shots"
    if budget_key == "precision":
        return str(shots)
    digits = str(shots)
    is_power = len(digits) > 2 and digits.rstrip("0") == "1"
    count = f"$10^{{{len(digits) - 1}}}$" if is_power else f"{int(digits):,}"
    return f"{count} {'shots' if budget_key == 'shots' else 'total shots'}"


def save(figure: Figure, stem: Path) -> None:
    for number, suffix in enumerate(FIGURE_FORMATS):
        image = io.BytesIO()
        undated = {"CreationDate": None} if suffix == "pdf" else None
        figure.savefig(image, format=suffix, dpi=200, metadata=undated)
        if not number:
            figure.set_layout_engine("none")  # laying out again would only cost time
        write_atomically(stem.with_suffix(f".{suffix}"), image.getbuffer())
