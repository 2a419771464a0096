"""Run a program of `peers` in the peers' own environment."""

import json
import subprocess
from collections.abc import Callable
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parents[2]
PEER_PYTHON = ROOT / ".venv-peers" / "bin" / "python"


def call_peer(program: str, answer: Callable[..., Any] | None = None, **request: Any) -> Any:
    """`answer` replies to the questions that the program asks on its way."""
    command = [PEER_PYTHON, "-m", f"benchmarks.speed.peers.{program}"]
    pipe = subprocess.PIPE
    with subprocess.Popen(command, cwd=ROOT, stdin=pipe, stdout=pipe, text=True) as peer:

        def send(message: Any) -> None:
            line = json.dumps(message, default=lambda array: array.tolist())
            print(line, file=peer.stdin, flush=True)

        send(request)
        for line in peer.stdout:
            message = json.loads(line)
            if "result" in message:
                return message["result"]
            send(answer(**message["question"]))
    raise SystemExit(f"The peer {program} failed with status {peer.returncode}.")
