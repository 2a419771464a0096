"""Records as HDF5 groups, field by field.

Arrays and lists of text become datasets, single values attributes, and nested records groups.
A list of records is a group with the members "0", "1", and so on. A field that has its default
is left out, and one that is missing, as from an older format, takes it.
"""

import dataclasses
import zlib
from functools import cache
from types import NoneType, UnionType
from typing import Any, get_args, get_origin, get_type_hints

import h5py
import numpy as np


@cache
def _fields(kind: type) -> dict[str, Any]:
    """Each field's type, less any None."""
    hints = get_type_hints(kind)
    return {
        field.name: get_args(hint)[0] if isinstance(hint, UnionType) else hint
        for field in dataclasses.fields(kind)
        for hint in [hints[field.name]]
    }


@cache
def _defaults(kind: type) -> dict[str, Any]:
    hints = get_type_hints(kind)
    return {
        field.name: None if field.default is dataclasses.MISSING else field.default
        for field in dataclasses.fields(kind)
        if field.default is not dataclasses.MISSING or NoneType in get_args(hints[field.name])
    }


def encode(group: h5py.Group, record: Any) -> None:
    for name, hint in _fields(record.__class__).items():
        if (value := getattr(record, name)) is None:
            continue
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
        elif value != _defaults(record.__class__).get(name):
            group.attrs[name] = value


def decode(group: h5py.Group, kind: type) -> Any:
    values: dict[str, Any] = {}
    for name, hint in _fields(kind).items():
        if name in _defaults(kind) and not _has(group, name):
            values[name] = _defaults(kind)[name]
        elif hint is np.ndarray:
            values[name] = _array(group, name)
        elif hint == list[str]:
            values[name] = group[name].asstr()[()].tolist()
        elif get_origin(hint) is list:
            members = group[name]
            values[name] = [decode(members[str(n)], *get_args(hint)) for n in range(len(members))]
        elif isinstance(hint, type) and dataclasses.is_dataclass(hint):
            values[name] = decode(group[name], hint)
        else:
            value = group.attrs[name]
            values[name] = value.item() if isinstance(value, np.generic) else value
    return kind(**values)


def _has(group: h5py.Group, name: str) -> bool:
    return group.id.links.exists(name.encode()) or h5py.h5a.exists(group.id, name.encode())


def _array(group: h5py.Group, name: str) -> Any:
    """As `group[name][()]`, which takes several times as long for a small array."""
    dataset = h5py.h5d.open(group.id, name.encode())
    array = np.empty(dataset.shape, dataset.dtype)
    if array.size:
        dataset.read(h5py.h5s.ALL, h5py.h5s.ALL, array)
    return array[()]


def checksum(value: Any, running: int = 0) -> int:
    """CRC-32 of a record's arrays, in the order of its fields."""
    if isinstance(value, np.ndarray):
        return zlib.crc32(value.tobytes(), running)
    if dataclasses.is_dataclass(value):
        value = [getattr(value, name) for name in _fields(value.__class__)]
    for part in value if isinstance(value, list) else ():
        running = checksum(part, running)
    return running
