"""CPU time and memory at ten times the usual sizes, beside `vncdr plan`'s estimates.

python benchmarks/scaling.py [--by-rule] [CASE...]
"""

import argparse
import os
import re
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path

import yaml

from vncdr.config.load import load_config
from vncdr.sweep.costs import START_MEMORY
from vncdr.sweep.pace import core_seconds, wall_seconds
from vncdr.sweep.planning import plan_sweep

# Instances, qubits and training circuits. `dag` only builds the graph of jobs.
CASES = {
    "usual": (30, 64, 100),
    "instances": (300, 64, 100),
    "qubits": (30, 640, 100),
    "training": (30, 64, 1000),
    "dag": (3000, 64, 100),
}
VNCDR = Path(sys.executable).with_name("vncdr")


def write_config(folder: Path, instances: int, qubits: int, training: int) -> Path:
    experiment = {
        "circuits": {"kind": "random", "qubits": qubits, "layers": 6, "instances": instances},
        "noise_levels": [1, 3, 5, 7, 9],
        "training": {"circuits": training, "non_clifford": 20},
        "shots": ["exact", 10000],
        "recipe": "paper",
    }
    config = {"seed": 1, "results": str(folder / "results"), "experiments": {"e": experiment}}
    (folder / "config.yaml").write_text(yaml.safe_dump(config))
    return folder / "config.yaml"


def cpu_seconds(*arguments: str | Path) -> float:
    before = os.times()
    subprocess.run([VNCDR, "run", *arguments], check=True, capture_output=True)
    return sum(os.times()[2:4]) - sum(before[2:4])


def measure(name: str, config: Path, by_rule: bool) -> None:
    sweep = plan_sweep(load_config([config]), config.parent, name)
    jobs = sweep.jobs.values()
    if name == "dag":
        print(f"dag: {len(jobs)} jobs, {cpu_seconds(config, '--dry-run'):.1f} CPU s")
        return
    seconds, peak = cpu_seconds(config), 0
    used, planned = Counter[str](), Counter[str]()
    for job in jobs:
        found = re.search(r"([\d.]+) CPU s.* (\d+) MB", (sweep.results / job.log).read_text())
        assert found
        used[job.rule] += float(found[1])
        planned[job.rule] += core_seconds([job])
        peak = max(peak, int(found[2]))
    disk = sum(path.stat().st_size for path in sweep.results.rglob("*") if path.is_file())
    memory = START_MEMORY + max(job.cost.memory for job in jobs)
    print(
        f"{name}: {len(jobs)} jobs, {seconds:.0f} CPU s (plan {wall_seconds([*jobs], 1):.0f}), "
        f"largest job {peak} MB (plan {memory / 2**20:.0f}), "
        f"disk {disk / 2**20:.0f} MB (plan {sum(job.cost.disk for job in jobs) / 2**20:.0f})",
        flush=True,
    )
    for rule in used if by_rule else ():
        print(f"  {rule}: {used[rule]:.1f} CPU s (plan {planned[rule]:.1f})")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help=f"any of {', '.join(CASES)}; all by default")
    parser.add_argument("--by-rule", action="store_true")
    options = parser.parse_args()
    if unknown := set(options.cases) - set(CASES):
        parser.error(f"no case is named {min(unknown)}. Choose from {', '.join(CASES)}.")
    for name in options.cases or CASES:
        with tempfile.TemporaryDirectory() as folder:
            measure(name, write_config(Path(folder), *CASES[name]), options.by_rule)


if __name__ == "__main__":
    main()
