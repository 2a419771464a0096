"""Which circuit files, and which points of them, share their jobs."""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from vncdr.sweep.job import STORE, Cost, Job

SHARD_BYTES = 2**28  # a job holds its whole artifact in memory
_MOST_POINTS, _FEWEST_SHARDS = 60, 2
# Slow points are spread over more shards, so that they fill a cluster, but only about this many.
_SECONDS, _MOST_SLOW_SHARDS = 30, 200


def stored_shards(results: Path) -> dict[str, list[dict[str, Any]]]:
    """The sources of each shard of several files or points that an earlier run made."""
    stored = {}
    for path in sorted((results / STORE / "generate_circuits").glob("*.h5")):
        with suppress(OSError, ValueError, KeyError, TypeError):  # its points are then made again
            if "-" not in path.stem:
                stored[path.stem] = Job.load(results, path.stem).parameters["sources"]
    return stored


def fits(costs: Sequence[Mapping[str, Cost]]) -> bool:
    """Whether points with these costs by rule are few and small enough for one shard."""
    disk = sum(max(cost.disk for cost in each.values()) for each in costs)
    return len(costs) == 1 or (len(costs) <= _MOST_POINTS and disk <= SHARD_BYTES)


def grouped(costs: Mapping[str, Mapping[str, Cost]]) -> Iterator[list[str]]:
    """New shards, in order, for points with these costs by rule."""
    seconds = {key: sum(cost.seconds for cost in each.values()) for key, each in costs.items()}
    most = min(_MOST_POINTS, math.ceil(len(costs) / _FEWEST_SHARDS))
    longest = max(_SECONDS, sum(seconds.values()) / _MOST_SLOW_SHARDS)
    shard: list[str] = []
    time = disk = 0.0
    for key, each in costs.items():
        size = max(cost.disk for cost in each.values())
        if shard and (len(shard) == most or time >= longest or disk + size > SHARD_BYTES):
            yield shard
            shard, time, disk = [], 0.0, 0.0
        shard.append(key)
        time, disk = time + seconds[key], disk + size
    if shard:
        yield shard
