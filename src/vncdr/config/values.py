"""Config values as people write them: 1e4, "10,000", one item for a list, any letter case."""

import numbers
import os
from collections.abc import Iterable, Mapping
from typing import Any

from vncdr.errors import InputError
from vncdr.inputs.numbers import parse_count, parse_number


def lowered(value: object) -> object:
    return value.strip().lower() if isinstance(value, str) else value


def text(value: object) -> object:
    if isinstance(value, os.PathLike | int | float) and not isinstance(value, bool):
        return str(value)
    return value.strip() if isinstance(value, str) else value


def number(value: object) -> Any:
    if isinstance(value, str):
        try:
            return parse_number(value, "")
        except InputError as error:
            raise ValueError(str(error).removeprefix(": ")) from None
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise ValueError(f"'{value}' is not a number. Write one.")
    return value


def whole_number(value: object) -> int:
    if isinstance(value, str) and "," in value:
        try:
            return parse_count(value, "")
        except InputError:
            pass
    real = number(value)
    if not isinstance(real, numbers.Integral) and not float(real).is_integer():
        raise ValueError(f"{value} is not a whole number. Write one.")
    return int(real)


def as_list(value: object) -> list[object]:
    if isinstance(value, Iterable) and not isinstance(value, str | Mapping):
        return list(value)
    return [value]


def distinct(values: list[Any]) -> list[Any]:
    seen = set()
    for value in values:
        if value in seen:
            raise ValueError(f"'{value}' appears twice. Remove one.")
        seen.add(value)
    return values
