"""Rerun the jobs of finished results folders in one process. Print the last one's time by rule.

The earlier folders only warm up imports and compiled kernels.
"""

import json
import runpy
import sys
import time
from collections import Counter
from pathlib import Path

from benchmarks.speed.peer import ROOT
from vncdr.sweep.job import LOGS


def replay(results: Path) -> dict[str, float]:
    seconds: Counter = Counter()
    for log in sorted((results / LOGS).glob("*/*.log")):
        script = str(ROOT / "scripts" / f"{log.parent.name}.py")
        sys.argv = [script, str(results), log.stem, "1"]
        started = time.process_time()
        try:
            runpy.run_path(script, run_name="__main__")
        except SystemExit as stop:
            if stop.code:
                raise SystemExit(f"Replaying a job failed: see {log}") from None
        seconds[log.parent.name] += time.process_time() - started
    return seconds


if __name__ == "__main__":
    print(json.dumps([replay(Path(folder)) for folder in sys.argv[1:]][-1]))
