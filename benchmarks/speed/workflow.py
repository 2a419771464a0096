"""Wall times of the commands that users type, each from a clean results folder."""

import json
import os
import re
import subprocess
import sys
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
    seconds = median(_footprint(_BIN / "vncdr", "--help")[0] for _ in range(7))
    yield Measurement("vncdr --help", seconds, "s", "median of 7")
    name = "demo" if quick else "paper"
    with TemporaryDirectory(prefix="vncdr-bench-") as scratch:
        demo, one, two = (Path(scratch) / folder for folder in ("demo", "one", "two"))
        seconds, _ = _snakemake("demo", demo, "all")
        yield Measurement("make run", seconds, "s", f"demo.yaml on {os.cpu_count()} cores")
        (serial, serial_memory), (parallel, parallel_memory) = (
            _snakemake(name, results, cores) for results, cores in ((one, "1"), (two, "2"))
        )
        _require_same_tables(one, two)
        report, _ = _snakemake(name, two, "2", "--report", two / "report.html")
        yield Measurement(f"{name}.yaml on one core", serial, "s")
        yield Measurement(f"{name}.yaml on two cores", parallel, "s", "tables identical")
        yield Measurement("Speed-up from one core to two", serial / parallel, "×")
        note = f"as make paper does: includes {report:.1f} s for the HTML report"
        yield Measurement(f"{name}.yaml on two cores, with report", parallel + report, "s", note)
        memory = max(serial_memory, parallel_memory) / 2**20
        yield Measurement("Peak memory", memory, "MiB", "largest process: a job, or Snakemake")
        yield from _shares(one, serial, warm_up=demo)


def _shares(results: Path, wall: float, warm_up: Path) -> Iterator[Finding]:
    logs = [log.read_text() for log in (results / LOGS).glob("*/*.log")]
    logged = sum(float(re.findall(r"finished in ([\d.]+) s", log)[-1]) for log in logs)
    by_rule = json.loads(_output("benchmarks.speed.replay", warm_up, results))
    warm = sum(by_rule.values())
    reporting = sum(by_rule.get(rule, 0) for rule in _REPORTING_RULES)
    yield Measurement(
        "Start-up and scheduling",
        100 * (1 - warm / wall),
        "% of the one-core run",
        f"all but the {warm:.1f} CPU s that the same {len(logs)} jobs take in one warm process, "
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


def _snakemake(name: str, results: Path, cores: str, *more: str | Path) -> tuple[float, float]:
    return _footprint(
        _BIN / "snakemake",
        *("--quiet", "rules", "host", "--cores", cores, *more),
        *("--configfile", f"config/{name}.yaml", "--config", f"results={results}"),
    )


def _footprint(*command: str | Path) -> tuple[float, float]:
    seconds, memory = _output("benchmarks.speed.footprint", *command).split()
    return float(seconds), float(memory)


def _output(module: str, *arguments: str | Path) -> str:
    command = [sys.executable, "-m", module, *arguments]
    finished = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    if finished.returncode:
        raise SystemExit(finished.stderr)
    return finished.stdout
