"""The one clock for us and for the peers: this process's CPU time."""

import time
from collections.abc import Callable
from statistics import median
from typing import TypeVar

Value = TypeVar("Value")


def timed(work: Callable[[], Value]) -> tuple[float, Value]:
    started = time.process_time()
    value = work()
    return time.process_time() - started, value


def median_seconds(work: Callable[[], object], repeats: int) -> float:
    """After one call to warm up."""
    work()
    return median(timed(work)[0] for _ in range(repeats))
