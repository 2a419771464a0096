"""Time calls in whichever vncdr is on the path: `caller.py PICKLE`."""

import json
import pickle
import sys
import time
from pathlib import Path

if __name__ == "__main__":
    circuit, observable, options, calls = pickle.loads(Path(sys.argv[1]).read_bytes())
    if name := options.pop("fake_backend", None):
        from qiskit_ibm_runtime import fake_provider

        options["device"] = {"backend": getattr(fake_provider, name)()}
    started = time.process_time()
    from vncdr import mitigate

    importing, seconds, values = time.process_time() - started, [], []
    for number in range(calls):
        started = time.process_time()
        values.append(mitigate(circuit, observable, **options | {"seed": number}).value)
        seconds.append(time.process_time() - started)
    print(json.dumps({"importing": importing, "seconds": seconds, "values": values}))
