"""Wall times of the commands that users type, each from a clean results folder."""

import json
import os
import re
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from benchmarks.speed.findings import Finding, Measurement
from benchmarks.speed.peer import ROOT
from vncdr.sweep.job import LOGS

_BIN = Path(sys.executable).parent
_REPORTING_RULES = ("plot", "tabulate", "compare_paper")


def measure(quick: bool) -> Iterator[Finding]:
    seconds = median(_wall_seconds(_BIN / "vncdr", "--help") for _ in range(7))
    yield Measurement("vncdr --help", seconds, "s", "median of 7")
    name = "demo" if quick else "paper"
    with TemporaryDirectory(prefix="vncdr-bench-") as scratch:
        demo, one, two = (Path(scratch) / folder for folder in ("demo", "one", "two"))
        seconds = _snakemake("demo", demo, "all")
        yield Measurement("make run", seconds, "s", f"demo.yaml on {os.cpu_count()} cores")
        serial, parallel = _snakemake(name, one, "1"), _snakemake(name, two, "2")
        _require_same_tables(one, two)
        report = _snakemake(name, two, "2", "--report", two / "report.html")
        yield Measurement(f"{name}.yaml on one core", serial, "s")
        yield Measurement(f"{name}.yaml on two cores", parallel, "s", "tables identical")
        yield Measurement("Speed-up from one core to two", serial / parallel, "×")
        note = f"as make paper does: includes {report:.1f} s for the HTML report"
        yield Measurement(f"{name}.yaml on two cores, with report", parallel + report, "s", note)
        memory = max(_logged(one, r"peak (\d+) MB"))
        yield Measurement("Largest job's peak memory", memory, "MB", "from the jobs' logs")
        yield from _shares(one, serial, warm_up=demo)


def _logged(results: Path, pattern: str) -> list[float]:
    logs = (results / LOGS).glob("*/*.log")
    return [float(re.findall(pattern, log.read_text())[-1]) for log in logs]


def _shares(results: Path, wall: float, warm_up: Path) -> Iterator[Finding]:
    jobs = _logged(results, r"finished in ([\d.]+) s")  # before the replay rewrites the logs
    logged = sum(jobs)
    by_rule = json.loads(_run(sys.executable, "-m", "benchmarks.speed.replay", warm_up, results))
    warm = sum(by_rule.values())
    reporting = sum(by_rule.get(rule, 0) for rule in _REPORTING_RULES)
    yield Measurement(
        "Start-up and scheduling",
        100 * (1 - warm / wall),
        "% of the one-core run",
        f"all but the {warm:.1f} CPU s that the same {len(jobs)} jobs take in one warm process, "
        f"which covers reading, arithmetic, writing, and {reporting:.1f} s of tables and figures",
    )
    yield Measurement(
        "Start-up and scheduling, by the jobs' logs",
        100 * (1 - logged / wall),
        "% of the one-core run",
        f"a lower bound: the logged {logged:.1f} s include imports made during a job",
    )
    for rule, seconds in sorted(by_rule.items(), key=lambda item: -item[1]):
        yield Measurement(f"Warm work in {rule}", seconds, "s")


def _require_same_tables(first: Path, second: Path) -> None:
    tables = [
        {path.relative_to(results): path.read_bytes() for path in results.glob("*/*.csv")}
        for results in (first, second)
    ]
    if not tables[0] or tables[0] != tables[1]:
        raise SystemExit("One core and two did not write the same tables.")


def _snakemake(name: str, results: Path, cores: str, *more: str | Path) -> float:
    return _wall_seconds(
        _BIN / "snakemake",
        *("--quiet", "rules", "host", "--cores", cores, *more),
        *("--configfile", f"config/{name}.yaml", "--config", f"results={results}"),
    )


def _wall_seconds(*command: str | Path) -> float:
    started = time.monotonic()
    _run(*command)
    return time.monotonic() - started


def _run(*command: str | Path) -> str:
    finished = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    if finished.returncode:
        raise SystemExit(finished.stderr)
    return finished.stdout
