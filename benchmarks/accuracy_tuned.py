"""The tuned recipe beside the paper's: `python -m benchmarks.accuracy_tuned [PART ...]`.

The seeds here played no part in choosing the recipe.
"""

import argparse
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import accuracy_cases as cases
from vncdr.execution.connect import Connection
from vncdr.records import Problem
from vncdr.report.tables import improvement
from vncdr.stages.generate_circuits import user_problem

SEED = 601
SHOTS = [1000, 10_000, 100_000, "exact"]
NOISES = ("ourense", "ourense-zz")
BACKEND = "qiskit_ibm_runtime.fake_provider:FakeKolkataV2"
QASMBENCH = (
    "qaoa_n6", "ising_n10", "ising_n26", "vqe_n4", "adder_n10", "wstate_n3", "qaoa_n3", "simon_n6",
    "quantumwalks_n2", "toffoli_n3", "teleportation_n3",
)  # fmt: skip
Rows = Iterator[dict[str, object]]


def ratio(before: np.ndarray, after: np.ndarray) -> str:
    return "{:.3g} ({:.3g}–{:.3g})".format(*improvement(before, after, np.random.default_rng(0)))


def interval_quality(rows: pd.DataFrame, method: str, shots: object) -> str:
    """Coverage, and the median half-width over the mean error."""
    own = rows[(rows.method == method) & (rows.shots == shots)]
    half_width = own.high - own.estimate
    covered = own.error <= half_width + 1e-12
    return f"{covered.mean():.0%}, {half_width.median() / own.error.mean():.1f}"


def compared(
    setting: str, problems: list[Problem], device: Connection, seeds: int = 1, **options: object
) -> Rows:
    paper, tuned = (
        pd.concat(
            cases.estimates(problems, device, seed, recipe=recipe, shots=SHOTS, **options)
            for seed in range(SEED, SEED + seeds)
        )
        for recipe in ("paper", "tuned")
    )
    for shots in SHOTS:
        errors, noisy = (cases.by_circuit(tuned, method, shots) for method in ("vncdr", "noisy"))
        yield {
            "Setting": setting,
            "S": shots,
            "Tuned error": f"{errors.mean():.2g}",
            "Noisy / tuned": f"{noisy.mean() / errors.mean():.3g}",
            "Paper / tuned": ratio(cases.by_circuit(paper, "vncdr", shots), errors),
            "Tuned vnCDR": interval_quality(tuned, "vncdr", shots),
            "Tuned CDR": interval_quality(tuned, "cdr", shots),
            "Paper vnCDR": interval_quality(paper, "vncdr", shots),
            "Paper CDR": interval_quality(paper, "cdr", shots),
        }


def random(_: argparse.Namespace) -> Rows:
    for noise in NOISES:
        problems, device = cases.random_problems(16, 6, 250, SEED), cases.connect(noise=noise)
        yield from compared(f"Q = 16, p = 6, `{noise}`", problems, device, **cases.RANDOM)


def deep(_: argparse.Namespace) -> Rows:
    problems, device = cases.random_problems(8, 16, 100, SEED), cases.connect(noise="ourense")
    yield from compared("Q = 8, p = 16, `ourense`", problems, device, **cases.RANDOM)


def ising(_: argparse.Namespace) -> Rows:
    for noise in NOISES:
        problems, device = cases.ising_problems(noise, 60, SEED), cases.connect(noise=noise)
        yield from compared(f"Ising, `{noise}`", problems, device, **cases.ISING)


def qasmbench(options: argparse.Namespace) -> Rows:
    if options.qasmbench is None:
        yield {"QASMBench": "skipped: name the folder of its files with --qasmbench"}
        return
    device, paths = (
        cases.connect(backend=BACKEND),
        [options.qasmbench / f"{n}.qasm" for n in QASMBENCH],
    )
    problems = [
        user_problem(path.stem, path, cases.strongest_paulis(path, 6), device.architecture)
        for path in paths
    ]
    yield from compared("QASMBench, `FakeKolkataV2`", problems, device, seeds=6)


def adders(_: argparse.Namespace) -> Rows:
    device = cases.connect(noise="ourense")
    yield from compared("16-bit adders, `ourense`", cases.adder_problems(60, SEED), device)


PARTS: dict[str, Callable[[argparse.Namespace], Rows]] = {
    part.__name__: part for part in (random, deep, ising, qasmbench, adders)
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"any of: {', '.join(PARTS)}")
    parser.add_argument("--qasmbench", type=Path, help="a folder with QASMBench's .qasm files")
    options = parser.parse_args()
    for name in options.parts or PARTS:
        print(cases.markdown(list(PARTS[name](options))), end="\n\n", flush=True)


if __name__ == "__main__":
    main()
