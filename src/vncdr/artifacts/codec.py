"""Records as HDF5 groups, field by field.

Arrays and lists of text become datasets, single values attributes, and nested records groups.
A list of records is a group with the members "0", "1", and so on.
"""

import dataclasses
import zlib
from functools import cache
from typing import Any, get_args, get_origin, get_type_hints

import h5py
import numpy as np


@cache
def _fields(kind: type) -> dict[str, Any]:
    hints = get_type_hints(kind)
    return {field.name: hints[field.name] for field in dataclasses.fields(kind)}


def encode(group: h5py.Group, record: Any) -> None:
    for name, hint in _fields(record.__class__).items():
        value = getattr(record, name)
        if hint is np.ndarray:
            group.create_dataset(name, data=value)
        elif hint == list[str]:
            group.create_dataset(name, data=np.array(value, dtype=h5py.string_dtype()))
        elif get_origin(hint) is list:
            members = group.create_group(name)
            for number, member in enumerate(value):
                encode(members.create_group(str(number)), member)
        elif dataclasses.is_dataclass(hint):
            encode(group.create_group(name), value)
        elif value is not None:
            group.attrs[name] = value


def decode(group: h5py.Group, kind: type) -> Any:
    values: dict[str, Any] = {}
    for name, hint in _fields(kind).items():
        if hint is np.ndarray:
            values[name] = group[name][()]
        elif hint == list[str]:
            values[name] = group[name].asstr()[()].tolist()
        elif get_origin(hint) is list:
            members = group[name]
            values[name] = [decode(members[str(n)], *get_args(hint)) for n in range(len(members))]
        elif isinstance(hint, type) and dataclasses.is_dataclass(hint):
            values[name] = decode(group[name], hint)
        else:
            value = group.attrs.get(name) if type(None) in get_args(hint) else group.attrs[name]
            values[name] = value.item() if isinstance(value, np.generic) else value
    return kind(**values)


def checksum(value: Any, running: int = 0) -> int:
    """CRC-32 of a record's arrays, in the order of its fields."""
    if isinstance(value, np.ndarray):
        return zlib.crc32(value.tobytes(), running)
    if dataclasses.is_dataclass(value):
        value = [getattr(value, name) for name in _fields(value.__class__)]
    for part in value if isinstance(value, list) else ():
        running = checksum(part, running)
    return running
