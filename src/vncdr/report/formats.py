"""Tables as CSV, HTML and aligned text. Users' text stays text in each."""

import csv
import html
import io
import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

Row = Mapping[str, object]
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")
_PAGE = """<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8"><title>{title}</title><style>
body {{ font: 15px/1.5 system-ui, sans-serif; margin: 2em; color: #222; background: #fff; }}
p {{ max-width: 48em; }}
table {{ border-collapse: collapse; font-variant-numeric: tabular-nums; }}
th, td {{ padding: 0.25em 0.8em; text-align: left; border-bottom: 1px solid #ddd; }}
</style></head><body><h1>{title}</h1><p>{text}</p>
{table}<pre>{footer}</pre></body></html>
"""


def _cell(value: object, digits: int) -> str:
    if isinstance(value, float):
        return "" if math.isnan(value) else f"{value + 0.0:.{digits}g}"
    return "" if value is None else str(value)


def _spreadsheet_cell(value: object) -> str:
    # The apostrophe keeps a spreadsheet from running a name as a formula.
    is_formula = isinstance(value, str) and value.lstrip(" ").startswith(_FORMULA_STARTS)
    return "'" * is_formula + _cell(value, 12)


def to_csv(columns: Sequence[str], rows: Iterable[Row]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerow(map(_spreadsheet_cell, columns))
    writer.writerows([_spreadsheet_cell(row[column]) for column in columns] for row in rows)
    return text.getvalue()


def read_csv(path: Path) -> list[dict[str, str]]:
    """A table that `to_csv` wrote."""
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def html_table(columns: Sequence[str], rows: Iterable[Iterable[object]], style: str = "") -> str:
    """`style` is each cell's, where the page is not ours."""
    styled = f' style="{style}"' * bool(style)

    def line(tag: str, cells: Iterable[object]) -> str:
        return "".join(f"<{tag}{styled}>{html.escape(_cell(cell, 4))}</{tag}>" for cell in cells)

    lines = [line("th", columns), *(line("td", row) for row in rows)]
    return "<table>" + "\n".join(f"<tr>{each}</tr>" for each in lines) + "</table>"


def to_html(
    title: str, text: str, columns: Sequence[str], rows: Iterable[Row], footer: str = ""
) -> str:
    table = html_table(columns, ([row[column] for column in columns] for row in rows))
    title, text, footer = map(html.escape, (title, text, footer))
    return _PAGE.format(title=title, text=text, table=table, footer=footer)


def to_text(columns: Sequence[str], rows: Iterable[Row], digits: int = 3) -> str:
    def printable(value: object) -> str:
        return "".join(c if c.isprintable() else " " for c in _cell(value, digits))

    lines = [list(columns), *([printable(row[column]) for column in columns] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join("  ".join(map(str.ljust, line, widths)).rstrip() for line in lines)
