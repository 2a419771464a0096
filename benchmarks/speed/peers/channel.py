"""A peer's end of the pipe to the benchmark."""

import json
import sys
from collections.abc import Callable
from typing import Any

Message = dict[str, Any]


def _send(message: Message) -> None:
    print(json.dumps(message, default=lambda array: array.tolist()), flush=True)


def ask(**question: Any) -> Any:
    _send({"question": question})
    return json.loads(sys.stdin.readline())


def serve(work: Callable[..., Message]) -> None:
    _send({"result": work(**json.loads(sys.stdin.readline()))})
