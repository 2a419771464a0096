"""HDF5 by low-level calls: on our many small items, the objects of h5py cost most of the time."""

from collections.abc import Iterator
from functools import cache
from typing import Any

import h5py
import numpy as np
from h5py import h5a, h5d, h5g, h5p, h5s, h5t
from h5py.h5g import GroupID

TEXT = h5py.string_dtype()
_UNDATED = h5p.create(h5p.DATASET_CREATE)
_UNDATED.set_obj_track_times(False)
_UNDATED_GROUP = h5p.create(h5p.GROUP_CREATE)
_UNDATED_GROUP.set_obj_track_times(False)


@cache
def _in_memory(stored_type: bytes) -> tuple[np.dtype, h5t.TypeID]:
    dtype = h5t.decode(stored_type).dtype
    return dtype, h5t.py_create(dtype)


@cache
def _in_file(dtype: np.dtype) -> tuple[h5t.TypeID, h5t.TypeID]:
    """The type to store, and the one to convert from."""
    return h5t.py_create(dtype, logical=True), h5t.py_create(dtype)


def has(group: GroupID, name: str) -> bool:
    return bool(group.links.exists(name.encode()) or h5a.exists(group, name.encode()))


def subgroup(group: GroupID, name: str) -> GroupID:
    return h5g.open(group, name.encode())


def members(group: GroupID, name: str) -> Iterator[GroupID]:
    """The groups "0", "1", and so on, of the group `name`."""
    parent = subgroup(group, name)
    return (subgroup(parent, str(number)) for number in range(len(parent)))


def array(group: GroupID, name: str) -> np.ndarray:
    dataset = h5d.open(group, name.encode())
    dtype, kind = _in_memory(dataset.get_type().encode())
    values = np.empty(dataset.shape, dtype)
    if values.size:
        dataset.read(h5s.ALL, h5s.ALL, values, kind)
    return values


def attribute(group: GroupID, name: str) -> Any:
    stored = h5a.open(group, name.encode())
    dtype, kind = _in_memory(stored.get_type().encode())
    value = np.empty(stored.shape, dtype)  # HDF5 fills all of it, whatever its shape
    stored.read(value, kind)
    return item.decode() if isinstance(item := value.item(), bytes) else item


def new_group(group: GroupID, name: str) -> GroupID:
    return h5g.create(group, name.encode(), gcpl=_UNDATED_GROUP)


def write_array(group: GroupID, name: str, values: np.ndarray) -> None:
    (kind, source), shape = _in_file(values.dtype), h5s.create_simple(values.shape)
    dataset = h5d.create(group, name.encode(), kind, shape, dcpl=_UNDATED)
    dataset.write(h5s.ALL, h5s.ALL, values, source)


def write_attribute(group: GroupID, name: str, value: Any) -> None:
    stored = np.array(value, dtype=TEXT if isinstance(value, str) else None)
    (kind, source), shape = _in_file(stored.dtype), h5s.create_simple(stored.shape)
    h5a.create(group, name.encode(), kind, shape).write(stored, source)
