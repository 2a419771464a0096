"""Measure our speed beside the peers'. Fails if any outputs disagree."""

import argparse
import os
import sys
import time
from importlib import import_module
from pathlib import Path

from benchmarks.speed.peer import PEER_PYTHON, ROOT

_THREADS = ("OMP", "OPENBLAS", "MKL", "NUMBA", "RAYON", "monoprop")
# Each part's module and function, imported only once the thread counts are set.
_PARTS = {
    "noisy": ("noisy", "measure"),
    "exact": ("exact", "measure"),
    "pauli-prop": ("strings", "measure_noisy"),
    "monoprop": ("strings", "measure_noiseless"),
    "mitigate": ("mitigation", "measure_time"),
    "error": ("mitigation", "measure_error"),
    "arithmetic": ("arithmetic", "measure"),
    "workflow": ("workflow", "measure"),
    "release-calls": ("release.calls", "measure"),
    "release-demo": ("release.commands", "measure_demo"),
    "release-paper": ("release.commands", "measure_paper"),
    "release-clone": ("release.commands", "measure_clone"),
}
_WITHOUT_PEERS = ("arithmetic", "workflow", "release")


def _arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    parser.add_argument("parts", nargs="*", help=f"any of {', '.join(_PARTS)} (default: all)")
    parser.add_argument("--quick", action="store_true", help="tiny samples, to try the script")
    parser.add_argument("--output", type=Path, default=ROOT / "results" / "bench")
    arguments = parser.parse_args()
    if unknown := [part for part in arguments.parts if part not in _PARTS]:
        parser.error(f"unknown part {unknown[0]!r}; choose from {', '.join(_PARTS)}")
    with_peers = [part for part in arguments.parts or _PARTS if not part.startswith(_WITHOUT_PEERS)]
    if with_peers and not PEER_PYTHON.exists():
        parser.error("the peers are not installed; `make bench` installs them")
    return arguments


def _write(findings: list, folder: Path, quick: bool) -> None:
    from benchmarks.speed import figure, machine, tables
    from benchmarks.speed.findings import Comparison, Gain, Measurement, Trial
    from vncdr.report.catalogue import FIGURE_FORMATS
    from vncdr.report.style import save

    comparisons, measurements, trials, gains = (
        [each for each in findings if isinstance(each, kind)]
        for kind in (Comparison, Measurement, Trial, Gain)
    )
    about = machine.describe() | {
        "Run": "quick, with samples too small to quote" if quick else "full"
    }
    folder.mkdir(parents=True, exist_ok=True)
    tables.write_csvs(folder, about, comparisons, measurements, trials, gains)
    page = tables.markdown(about, comparisons, measurements, gains)
    (folder / "bench.md").write_text(page, encoding="utf-8")
    for suffix in FIGURE_FORMATS:
        (folder / f"times.{suffix}").unlink(missing_ok=True)
    if comparisons:
        title = about["Processor"] + (" (quick run)" if quick else "")
        save(figure.times_figure(comparisons, title), folder / "times")
    print(f"{page}\nResults: {folder}")


def main() -> None:
    arguments = _arguments()
    os.environ.update({f"{library}_NUM_THREADS": "1" for library in _THREADS})
    findings = []
    for part in dict.fromkeys(arguments.parts or _PARTS):
        module, function = _PARTS[part]
        started = time.monotonic()
        measure = getattr(import_module(f"benchmarks.speed.{module}"), function)
        for finding in measure(arguments.quick):
            findings.append(finding)
            if part.startswith("release"):  # these take minutes each
                print(f"{finding}: {finding.ratio:.3g}×", file=sys.stderr)
        print(f"{part}: done in {time.monotonic() - started:.0f} s", file=sys.stderr)
    _write(findings, arguments.output, arguments.quick)


if __name__ == "__main__":
    main()
