"""Runs through IBM's real client on a stand-in for its service: python -m benchmarks.hardware

`jobs` counts what calls take on Fez's calibration. `faults` runs with faults and kills.
"""

import argparse
import contextlib
import io
import logging
import multiprocessing
import os
import resource
import tempfile
import time
from collections import Counter
from pathlib import Path

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import SparsePauliOp, Statevector

import vncdr
from benchmarks import accuracy_cases
from tests.devices.ordeal import ordeal
from tests.devices.processor import Processor, parsed
from tests.devices.service import Service, connect, serving
from vncdr.circuits.template import Template
from vncdr.engines.contraction.engine import ContractionEngine
from vncdr.noise import ptm
from vncdr.noise.model import GateNoise
from vncdr.noise.twirl import Twirl

EXAMPLES = Path(__file__).parents[1] / "examples"
PRECISION = 0.01


class Calibrated:
    """Depolarizes each gate, and misreads each qubit, as a device's properties say.

    Beyond four qubits it draws each bit by itself, which is enough for observables of one qubit.
    """

    def __init__(self, properties: dict) -> None:
        gates, errors = {}, {}
        for gate in properties["gates"]:
            if (name := gate["gate"]) in ("sx", "x", "cz"):
                qubits, channel = tuple(gate["qubits"]), ptm.ideal(name).copy()
                errors[qubits] = gate["parameters"][0]["value"] * (2 if name != "cz" else 4 / 3)
                channel[1:] *= max(1 - errors[qubits], 0)
                gates[name, qubits] = channel
        self._errors, self._engine = errors, ContractionEngine(GateNoise(gates), 1)
        self._readout = [
            next(each["value"] for each in qubit if each["name"] == "readout_error")
            for qubit in properties["qubits"]
        ]

    def bits(self, circuit, values, shots, random, scale):
        steps = [
            (step.name, tuple(circuit.find_bit(qubit).index for qubit in step.qubits))
            for step in circuit.data
            if step.name != "barrier"
        ]
        measured = [qubits[0] for name, qubits in steps if name == "measure"]
        misread = np.array([self._readout[qubit] for qubit in measured])
        if len({qubit for _, qubits in steps for qubit in qubits}) <= 4:
            gates = [self._errors[q] for name, q in steps if name == "cz"] or [0]
            pulses = [self._errors[q] for name, q in steps if name == "sx"] or [0]
            mean = Processor(np.mean(gates), np.mean(pulses), (misread.mean(),) * 2)
            return mean.bits(circuit, values, shots, random)
        table, fixed, _, _ = parsed(circuit)
        columns, fixed = table[table[:, 0] == 5, 3], fixed[table[:, 0] == 5]
        angles = np.where(columns < 0, fixed, np.pad(values, [(0, 0), (0, 1)])[:, columns])
        template = Template.from_gates(circuit.num_qubits, steps[: -len(measured)])
        terms = [((qubit, "Z"),) for qubit in measured]
        means = self._engine.simulate(template, angles, terms, [1], Twirl.NONE).values
        return (
            random.random((len(values), shots, len(measured))) > (1 + means * (1 - 2 * misread)) / 2
        )


def quench(width: int, steps: int) -> QuantumCircuit:
    circuit = QuantumCircuit(width)
    for _ in range(steps):
        circuit.rx(0.5, circuit.qubits)
        for low in sorted(range(width - 1), key=lambda low: low % 2):
            circuit.rzz(0.6, low, low + 1)
    circuit.rx(0.3, circuit.qubits)
    return circuit


def _z(qubit: int, width: int) -> SparsePauliOp:
    return SparsePauliOp.from_sparse_list([("Z", [qubit], 1)], width)


def workload(name: str) -> tuple[object, list, list[float]]:
    """A circuit, its observables and their exact values."""
    if name == "hydrogen":
        files = (EXAMPLES / "study/ansatz.qasm", EXAMPLES / "study/hamiltonian.csv")
        return files[0], [files[1]], [accuracy_cases.exact_value(*files)]
    if name == "one term":
        return (
            quench(4, 4),
            [_z(1, 4)],
            [Statevector(quench(4, 4)).expectation_value(_z(1, 4)).real],
        )
    # After two steps a qubit's cone is five wide, so a short chain has all the values.
    short = [Statevector(quench(9, 2)).expectation_value(_z(qubit, 9)).real for qubit in range(9)]
    return quench(100, 2), [_z(q, 100) for q in range(100)], short[:4] + short[4:5] * 92 + short[5:]


def _serve(pipe) -> None:
    service = Service("fez")
    service.processor = Calibrated(service.properties)
    with serving(service) as server:
        pipe.send(server.url)
        pipe.recv()
        sizes = [f"{len(job.pubs)} × {job.circuits:,}" for job in service.jobs.values()]
        pipe.send((len(service.jobs), service.waits, service.shots_run, ", ".join(sizes)))


def _call(name: str, url: str, pipe) -> None:
    logging.disable(logging.WARNING)
    circuit, observables, exact = workload(name)
    backend = connect(url)
    started = time.process_time()
    with tempfile.TemporaryDirectory() as journal, contextlib.redirect_stderr(io.StringIO()):
        results = vncdr.mitigate(
            circuit, observables, device=backend, precision=PRECISION, approve_shots=10**8,
            journal=journal,
        )  # fmt: skip
    seconds = time.process_time() - started
    errors = [result.value - value for result, value in zip(results, exact, strict=True)]
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**10
    pipe.send((np.sqrt(np.mean(np.square(errors))), seconds, megabytes))


def jobs() -> None:
    """The service and the call each have a new process, so that only the call is timed."""
    context = multiprocessing.get_context("spawn")
    print("call | jobs | waits | shots | pubs × circuits | RMS error | CPU s | peak MB")
    for name in ("one term", "hydrogen", "100 Z"):
        (to_service, in_service), (to_call, in_call) = context.Pipe(), context.Pipe()
        context.Process(target=_serve, args=[in_service], daemon=True).start()
        context.Process(target=_call, args=[name, to_service.recv(), in_call], daemon=True).start()
        in_call.close()
        error, seconds, megabytes = to_call.recv()
        to_service.send("done")
        count, waits, shots, sizes = to_service.recv()
        figures = f"{shots:,} | {sizes} | {error:.4f} | {seconds:.1f} | {megabytes:.0f}"
        print(f"{name} | {count} | {waits} | {figures}", flush=True)


def faults(runs: int = 300) -> None:
    logging.disable(logging.WARNING)
    seen: Counter[str] = Counter()
    with serving(Service()) as server, contextlib.redirect_stderr(io.StringIO()):
        backend = connect(server.url)
        for seed in range(runs):
            with tempfile.TemporaryDirectory() as folder:
                seen += ordeal(server, backend, folder, seed)
    print(f"All {runs} runs finished within their approval, and lost no counts: {dict(seen)}")


def main() -> None:
    parts = {"jobs": jobs, "faults": faults}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=parts)
    os.environ["USAGE_DATA_OPT_OUT"] = "True"
    parts[parser.parse_args().part]()


if __name__ == "__main__":
    main()
