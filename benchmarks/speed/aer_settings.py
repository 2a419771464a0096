"""Time Aer on a case, and choose its fastest setting."""

from collections.abc import Sequence
from itertools import product
from typing import Any

from benchmarks.speed.cases import LEVELS, Case
from benchmarks.speed.findings import Trial, agreement
from benchmarks.speed.peer import call_peer

Setting = tuple[str, int, str]  # the fields of `peers.aer_cone.Setting`

# The first is the quick run's. Without two-qubit fusion Aer is several times slower.
CONTENDERS: list[Setting] = [("whole", 2, "binds"), ("model", 2, "binds"), ("whole", 3, "binds")]
EVERY_KIND: list[Setting] = [
    *product(("whole", "model", "superop", "kraus"), [2], ("binds", "list", "single")),
    *product(("whole", "model"), [3], ["binds"]),
    *product(("whole", "model"), (0, 1), ["list"]),
]
PREFUSED: Setting = ("prefused", 0, "list")


def time_aer(
    case: Case, settings: Sequence[Setting], circuits: int, levels: Sequence[int], repeats: int
) -> list[dict[str, Any]]:
    """Each setting on the batch's first circuits, with its values checked against ours."""
    angles = case.cone_batch[:circuits]
    ours = case.values(case.whole(angles))[:, [LEVELS.index(level) for level in levels]]
    request = {"angles": angles, "levels": levels, "settings": settings, "repeats": repeats}
    trials = call_peer("aer_values", cone=case.for_peers(), **request)["trials"]
    for trial in trials:
        trial["difference"] = agreement(f"Aer, {case}, {trial['setting']}", ours, trial["values"])
        trial["seconds_per_value"] = trial["seconds"] / ours.size
    return trials


def fastest(case: Case, settings: Sequence[Setting], circuits: int) -> tuple[Setting, list[Trial]]:
    """Judged at the middle level, whose cost is the mean over the levels."""
    if len(settings) == 1:
        return settings[0], []
    timings = time_aer(case, settings, circuits, [LEVELS[len(LEVELS) // 2]], repeats=1)
    trials = [Trial(f"Aer, {case}", each["setting"], each["seconds_per_value"]) for each in timings]
    best = min(trials, key=lambda trial: trial.seconds_per_value)
    return settings[trials.index(best)], trials
