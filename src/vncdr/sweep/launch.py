"""Start a job's script so that it ends with its run: `launch SCRIPT ARGUMENT... PARENT_ID`."""

import os
import runpy
import signal
import sys
import threading
import time

_SECONDS_BETWEEN_LOOKS = 0.1


def _end_with(parent: int) -> None:
    """A job that outlived a killed run could overwrite the next run's tables."""
    while os.getppid() == parent:
        time.sleep(_SECONDS_BETWEEN_LOOKS)
    os._exit(1)


def main() -> None:
    # Outputs and journals survive any sudden end, so Ctrl-C needs no unwinding and no traceback.
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    threading.Thread(target=_end_with, args=[int(sys.argv.pop())], daemon=True).start()
    del sys.argv[0]
    runpy.run_path(sys.argv[0], run_name="__main__")


if __name__ == "__main__":
    main()
