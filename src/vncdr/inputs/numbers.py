"""Numbers as people and spreadsheets write them."""

import math
import re
from collections.abc import Iterable
from numbers import Real

from vncdr.errors import InputError
from vncdr.inputs.text import quoted

_PLAIN = re.compile(r"[-+]?(\d+([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?", re.ASCII)
_GROUPED = re.compile(
    r"(?P<whole>[-+]?[1-9]\d{0,2}(?P<mark>[., '’])\d{3}((?P=mark)\d{3})*)"
    r"((?!(?P=mark))[.,](?P<fraction>\d+))?",
    re.ASCII,
)
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)


def is_number(cell: str) -> bool:
    cell = _bare(cell)
    return bool(_PLAIN.fullmatch(cell) or _GROUPED.fullmatch(cell))


def decimal_marks(cells: Iterable[str]) -> frozenset[str]:
    """The marks that some cell uses in a way that can only be decimal."""
    return frozenset(
        mark
        for cell in map(_bare, cells)
        for mark in ".,"
        if mark in cell and _PLAIN.fullmatch(cell) and not _EITHER_WAY.fullmatch(cell)
    )


def parse_number(cell: str, where: str, marks: frozenset[str] = frozenset()) -> float:
    """A finite real. `marks`, the decimal marks seen around it, settle the likes of 1,234."""
    text = _bare(cell)
    if either := _EITHER_WAY.fullmatch(text):
        mark = either[1]
        if mark not in (marks or "."):
            raise InputError(
                f"{where}: {quoted(cell)} could mean {text.replace(mark, '')} or a number with "
                "three decimals. Use one decimal mark throughout, and no thousands separators."
            )
    if _PLAIN.fullmatch(text):
        value = float(text.replace(",", "."))
    elif grouped := _GROUPED.fullmatch(text):
        value = float(f"{grouped['whole'].replace(grouped['mark'], '')}.{grouped['fraction'] or 0}")
    else:
        value = math.nan
    if not math.isfinite(value):
        problem = f"{quoted(cell)} is not a finite number" if text else "the number is missing"
        raise InputError(f"{where}: {problem}. Write one such as -0.25 or 1e-3.")
    return value


def parse_count(cell: str, where: str, marks: frozenset[str] = frozenset()) -> int:
    """A positive whole number, in which a mark that is not the decimal one groups thousands."""
    text = _bare(cell)
    if (either := _EITHER_WAY.fullmatch(text)) and either[1] not in (marks or "."):
        text = text.replace(either[1], "")
    value = parse_number(text, where, marks)
    if not (1 <= value <= 2**53 and value.is_integer()):
        raise InputError(
            f"{where}: {quoted(cell)} is not a positive whole number. Write one such as 10000."
        )
    return int(value)


def as_index(value: object) -> int | None:
    """A whole number from 0 up, which JSON may hold as 3, 3.0 or "3"."""
    text = str(value) if isinstance(value, str | Real) else ""
    digits = re.fullmatch(r"([0-9]{1,15})(\.0)?", text)
    return int(digits[1]) if digits else None


def _bare(cell: str) -> str:
    """Without a spreadsheet's text marker, and with a word processor's dash as a minus."""
    return cell.strip().removeprefix("'").replace("–", "-")
