"""Exact training values: the near-Clifford simulator beside pauli-prop."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

from benchmarks.speed.cases import DEEP, NON_CLIFFORD, WIDE, Case
from benchmarks.speed.findings import TOLERANCE, Comparison, Finding, agreement
from benchmarks.speed.peer import call_peer
from benchmarks.speed.timing import median_seconds
from vncdr.engines.near_clifford.simulator import exact_values

# Each route's short name, and its setting.
_ROUTES = {
    "shared_rotations": (
        "pauli-prop with one shared rotation list",
        "every gate as Pauli rotations, converted once (not counted), with only the angles swapped",
    ),
    "clifford_helper": (
        "pauli-prop through its Clifford helper",
        "evolve_through_cliffords, then propagate_through_circuit; construction not counted",
    ),
}


def measure(quick: bool) -> Iterator[Finding]:
    for case in (WIDE, DEEP):
        best, *others = sorted(_by_route(case, quick), key=lambda row: row.peer_seconds)
        yield replace(best, variant="")
        yield from others


def _by_route(case: Case, quick: bool) -> Iterator[Comparison]:
    ours = partial(exact_values, case.cone, case.term, case.cone_target, case.turns)
    our_seconds, total = median_seconds(ours, 25), len(case.turns)
    for route, (variant, setting) in _ROUTES.items():
        count = 10 if quick else total if route == "shared_rotations" else 25
        expected = ours()[:count]
        peer = call_peer(
            "pauli_prop_values",
            cone=case.for_peers(),
            angles=case.cone_batch[1 : 1 + count],
            route=route,
            expected=expected,
            tolerance=TOLERANCE,
            repeats=1 if quick else 3,
        )
        yield Comparison(
            f"Exact values, {case}, {total} circuits, N = {NON_CLIFFORD}",
            "pauli-prop",
            variant,
            our_seconds,
            peer["seconds"] * total / count,
            agreement(f"pauli-prop, {case}, {route}", expected, peer["values"]),
            f"{setting}; max_terms = {peer['max_terms']}, the least power of 4 that agrees",
            "in full" if count == total else f"extrapolated from {count} of {total} circuits",
        )
