"""What the figures were measured on."""

import json
import os
import platform
import re
import subprocess
from importlib.metadata import version
from pathlib import Path

from benchmarks.speed.peer import PEER_PYTHON

_OURS = ("vncdr", "numpy", "numba", "snakemake")
_PEERS = ("qiskit-aer", "qiskit", "pauli-prop", "monoprop", "mitiq", "cirq-core")


def describe() -> dict[str, str]:
    return {
        "Processor": f"{_processor()}, {os.cpu_count()} cores",
        "System": f"{platform.system()} {platform.machine()}, Python {platform.python_version()}",
        "Ours": ", ".join(f"{name} {version(name)}" for name in _OURS),
        "Peers": _peers() if PEER_PYTHON.exists() else "not installed",
    }


def _peers() -> str:
    listing = subprocess.check_output(
        [PEER_PYTHON, "-m", "pip", "list", "--format=json", "--disable-pip-version-check"]
    )
    peers = {each["name"].replace("_", "-"): each["version"] for each in json.loads(listing)}
    return ", ".join(f"{name} {peers[name]}" for name in _PEERS)


def _processor() -> str:
    path = Path("/proc/cpuinfo")
    text = path.read_text() if path.exists() else ""
    if not (name := re.search(r"model name\s*: (.+)", text)):
        return platform.processor() or platform.machine()
    return name[1] + (" with AVX-512" if "avx512f" in text else "")
