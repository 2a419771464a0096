"""Noisy values: the contraction engine beside Aer's density matrix."""

import sys
from collections.abc import Iterator
from dataclasses import replace

from benchmarks.speed.aer_settings import CONTENDERS, EVERY_KIND, PREFUSED, fastest, time_aer
from benchmarks.speed.cases import DEEP, LEVELS, SMALL, WIDE, Case
from benchmarks.speed.findings import Comparison, Finding
from benchmarks.speed.timing import median_seconds


def measure(quick: bool) -> Iterator[Finding]:
    if quick:  # one value of the wide case takes Aer seconds
        for case in (SMALL, DEEP):
            yield from _compare(case, CONTENDERS[:1], probe=1, circuits=1, repeats=1)
    else:
        yield from _compare(WIDE, CONTENDERS, probe=1, circuits=1, repeats=1)
        yield from _compare(DEEP, EVERY_KIND, probe=4, circuits=5, repeats=3)


def _compare(
    case: Case, settings: list, probe: int, circuits: int, repeats: int
) -> Iterator[Finding]:
    angles = case.whole(case.cone_batch)

    def first_call() -> None:
        _forget_templates()
        case.values(angles)

    cold = median_seconds(first_call, 5)
    warm = median_seconds(lambda: case.values(angles), 15)
    best, trials = fastest(case, settings, probe)
    yield from trials
    own, prefused = (
        Comparison(
            f"Noisy values, {case}, batch of {len(angles)} × {len(LEVELS)}",
            "Aer density matrix",
            "",
            warm,
            trial["seconds_per_value"] * len(angles) * len(LEVELS),
            trial["difference"],
            f"{trial['setting']}; circuit construction not counted",
            f"extrapolated from {circuits} of {len(angles)} circuits, at all {len(LEVELS)} levels",
        )
        for trial in time_aer(case, [best, PREFUSED], circuits, LEVELS, repeats)
    )
    yield own
    yield replace(own, variant="ours with its one-off order search", our_seconds=cold)
    yield replace(prefused, variant="Aer handed pre-fused gates")


def _forget_templates() -> None:
    """Drop every remembered cone, order and table. The compiled kernels stay."""
    for name, module in list(sys.modules.items()):
        if name.startswith(("vncdr.engines.contraction", "vncdr.circuits.cone")):
            for member in vars(module).values():
                if hasattr(member, "cache_clear"):
                    member.cache_clear()
