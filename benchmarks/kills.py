"""Kill one sweep at random moments, resume it each time, and compare it with an undisturbed one.

python benchmarks/kills.py [--kills 20] [--seed 1]
"""

import argparse
import os
import random
import signal
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import psutil

CONFIG = """seed: 1
experiments:
  e:
    circuits: {kind: random, qubits: [4, 6, 8], layers: 3, instances: 5}
    training: {circuits: 20, non_clifford: 6}
    shots: [exact, 1000]
    recipe: paper
"""
VNCDR = Path(sys.executable).with_name("vncdr")


def command(folder: Path) -> list[str | Path]:
    folder.mkdir()
    (folder / "config.yaml").write_text(CONFIG)
    return [VNCDR, "run", folder / "config.yaml", "--cores", "2"]


def tables(folder: Path) -> dict[str, bytes]:
    return {path.name: path.read_bytes() for path in folder.glob("results/e/*.csv")}


def artifacts(folder: Path) -> dict[Path, int]:
    return {path: path.stat().st_mtime_ns for path in folder.glob("results/store/*/*.h5")}


def survivors(session: int) -> list[psutil.Process]:
    found = []
    for process in psutil.process_iter():
        with suppress(psutil.Error, OSError):
            if os.getsid(process.pid) == session and process.status() != psutil.STATUS_ZOMBIE:
                found.append(process)
    return found


def kill_once(run: list[str | Path], folder: Path, after: int, delay: float, group: bool) -> bool:
    """Kill `delay` seconds after the run has begun and that many artifacts exist."""
    lock = folder / "results" / ".lock"
    with subprocess.Popen(
        run, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, start_new_session=True
    ) as process:
        while process.poll() is None:
            has_begun = lock.exists() and f" {process.pid}," in lock.read_text()
            if has_begun and len(artifacts(folder)) >= after:
                break
            time.sleep(0.02)
        time.sleep(delay)
        if process.poll() is None:
            (os.killpg if group else os.kill)(process.pid, signal.SIGKILL)
        if process.wait() > 0:
            sys.exit("A resumed run failed.")
    if psutil.wait_procs(survivors(process.pid), timeout=5)[1] and survivors(process.pid):
        sys.exit("A process outlived its run.")
    return process.returncode < 0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=20)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    chance = random.Random(options.seed)
    with tempfile.TemporaryDirectory() as scratch:
        calm, troubled = Path(scratch, "calm"), Path(scratch, "troubled")
        subprocess.run(command(calm), check=True, capture_output=True)
        run, killed, first_written = command(troubled), 0, dict[Path, int]()
        # Moments are drawn by progress, so that they spread over the sweep on any machine.
        moments = sorted(chance.randrange(len(artifacts(calm)) + 1) for _ in range(options.kills))
        for number, after in enumerate(moments):
            killed += kill_once(run, troubled, after, chance.uniform(0, 0.5), number % 2 == 0)
            first_written = artifacts(troubled) | first_written
        subprocess.run(run, check=True, capture_output=True)
        same = bool(tables(calm)) and tables(troubled) == tables(calm)
        twice = len(first_written.items() - artifacts(troubled).items())
        partial = len(list(troubled.rglob("*.vncdr-partial")))
    print(
        f"{killed} kills; tables {'identical' if same else 'DIFFER'}; "
        f"{twice} artifacts written twice; {partial} partial files left"
    )
    sys.exit(not same)


if __name__ == "__main__":
    main()
