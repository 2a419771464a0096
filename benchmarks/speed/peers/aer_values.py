"""Time Aer's noisy values under each of several settings."""

from statistics import median

import numpy as np

from benchmarks.speed.peers.aer_cone import AerCone, Setting
from benchmarks.speed.peers.channel import Message, serve
from benchmarks.speed.timing import timed

_ONE_GATE = {"width": 2, "gates": [("rz", [0]), ("cx", [0, 1])], "term": [(0, "Z")]}


def _trial(
    cone: Message, angles: np.ndarray, levels: list[int], setting: Setting, repeats: int
) -> Message:
    AerCone(cone | _ONE_GATE, setting).prepare(np.ones((1, 1)), [1])()  # warms up at no cost
    run = AerCone(cone, setting).prepare(angles, levels)
    seconds, values = zip(*(timed(run) for _ in range(repeats)), strict=True)
    return {"setting": str(setting), "seconds": median(seconds), "values": values[0]}


def main(cone: Message, angles: list, levels: list[int], settings: list, repeats: int) -> Message:
    rows = np.array(angles)
    return {"trials": [_trial(cone, rows, levels, Setting(*each), repeats) for each in settings]}


if __name__ == "__main__":
    serve(main)
