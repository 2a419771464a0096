"""`circuits.parameters`: the values of parameterised files, and the points that they span."""

import math
import re
from collections.abc import Mapping
from itertools import product

from vncdr.config.values import as_list, distinct, number
from vncdr.inputs.text import plain, quoted
from vncdr.limits import MAX_POINTS

Value = float | tuple[float, ...]  # of one parameter, or of a vector of them

_OF_PI = re.compile(r"([-+]?)(?:(\d+\.?\d*|\.\d+)\*?)?(?:pi|π)(?:/(\d+\.?\d*))?", re.IGNORECASE)


def checked_parameters(given: object) -> dict[str, list[Value]]:
    if not isinstance(given, Mapping):
        raise ValueError(
            f"{quoted(given)} names no parameter. Write names and values, as {{theta: [0.1, 0.2]}}."
        )
    found = {}
    for name, values in zip(distinct([str(n).strip() for n in given]), given.values(), strict=True):
        try:
            found[name] = _values(values)
        except ValueError as error:
            raise ValueError(f"{name}: {error}") from None
    distinct([element for name, values in found.items() for element in _named(name, values[0])])
    if (count := math.prod(map(len, found.values()))) > MAX_POINTS:
        raise ValueError(
            f"every combination of these lists makes {count:,} points, over the limit of "
            f"{MAX_POINTS:,}. Use fewer values."
        )
    return found


def points_of(parameters: Mapping[str, list[Value]]) -> list[dict[str, float]]:
    """Every combination, the last name changing fastest. A vector's elements are named apart."""
    choices = ([_named(name, value) for value in values] for name, values in parameters.items())
    return [{n: v for part in parts for n, v in part.items()} for parts in product(*choices)]


def _named(name: str, value: Value) -> dict[str, float]:
    if isinstance(value, tuple):
        return {f"{name}[{index}]": each for index, each in enumerate(value)}
    return {name: value}


def _values(given: object) -> list[Value]:
    if given is None or [] in (items := as_list(given)) or not items:
        raise ValueError("has no value. Give a number, or a list of them.")
    if len({len(item) if isinstance(item, list | tuple) else 0 for item in items}) > 1:
        raise ValueError("its values differ in length. Give numbers, or lists of one length.")
    return distinct(
        [
            tuple(map(_real, each)) if isinstance(each, list | tuple) else _real(each)
            for each in items
        ]
    )


def _real(given: object) -> float:
    try:
        if isinstance(given, str) and (parts := _OF_PI.fullmatch("".join(plain(given).split()))):
            value = float(parts[1] + (parts[2] or "1")) * math.pi / float(parts[3] or 1)
        else:
            value = float(number(given))
    except ArithmeticError:
        value = math.nan
    if not math.isfinite(value):
        raise ValueError(f"{quoted(given)} is not a finite number. Write one such as 0.25 or pi/4.")
    return value + 0.0
