"""Run a command, and print its wall time and the peak memory of its largest process.

A program of its own, since a child starts with its parent's peak memory and this parent is small.
"""

import resource
import subprocess
import sys
import time

if __name__ == "__main__":
    started = time.monotonic()
    subprocess.run(sys.argv[1:], check=True, stdout=sys.stderr)
    unit = 1 if sys.platform == "darwin" else 1024
    print(time.monotonic() - started, unit * resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
