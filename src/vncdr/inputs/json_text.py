"""JSON, with errors that name the line."""

import json

from vncdr.errors import InputError
from vncdr.inputs.text import at_line, straight_quotes


class Members(list[tuple[str, object]]):
    """A JSON object as its (key, value) pairs, since a dict would silently lose repeated keys."""


def parse_json(text: str, where: str) -> object:
    """Every number comes back as a float, and every object as `Members`."""
    if '"' not in text:
        text = straight_quotes(text)
    try:
        return json.loads(text, object_pairs_hook=Members, parse_int=float)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{at_line(where, error.lineno)}: is not valid JSON ({error.msg}, column "
            f"{error.colno}). Use straight double quotes and decimal points, with no comments "
            "or trailing commas."
        ) from None
    except RecursionError:
        raise InputError(
            f"{where}: its brackets nest too deeply. Check that this is the right file."
        ) from None
