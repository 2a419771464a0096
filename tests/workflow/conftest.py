import fcntl
import json
import shutil

import numpy as np
import pytest

from tests.workflow.study import BELL, TINY, Study


@pytest.fixture(scope="session")
def shared_study(tmp_path_factory, worker_id):
    """Runs a study once for all of pytest's workers."""
    base = tmp_path_factory.getbasetemp()
    base = base if worker_id == "master" else base.parent

    def shared(name, prepare):
        with (base / f"{name}.lock").open("w") as lock:
            fcntl.flock(lock, fcntl.LOCK_EX)
            if not (base / f"{name}.done").exists():
                shutil.rmtree(base / name, ignore_errors=True)
                prepare(Study(base / name))
                (base / f"{name}.done").touch()
        return Study(base / name)

    return shared


@pytest.fixture(scope="session")
def undisturbed(shared_study):
    return shared_study("tiny", lambda study: study.write().run("--cores", "2"))


@pytest.fixture
def finished(undisturbed, tmp_path):
    return undisturbed.copy(tmp_path / "study")


@pytest.fixture(scope="session")
def undisturbed_files(shared_study):
    """A study of the user's own files, with names that other programs would interpret."""

    def prepare(study):
        paths = ["=A1.qasm", "<b>$x^$.qasm"]
        (study.folder / paths[0]).write_text(BELL)
        (study.folder / "terms.csv").write_text(
            "observable,pauli,coefficient\n=A1,Z0 Z1,1\n<b>,X1,0.5\n$x$,Z1,2\n"
        )
        (study.folder / paths[1]).write_text(BELL.replace("0.7", "0.9"))
        noisy_cx = np.diag([1.0] + [0.97] * 15) @ cx_transfer_matrix()
        (study.folder / "noise.json").write_text(json.dumps({"cx": noisy_cx.tolist()}))
        files = {
            "circuits": {"kind": "file", "paths": paths},
            "observables": "terms.csv",
            "device": {"noise": "noise.json"},
        }
        study.write_experiments({"tiny": TINY | files}).run()

    return shared_study("files", prepare)


def cx_transfer_matrix():
    from qiskit.circuit.library import CXGate
    from qiskit.quantum_info import PTM

    return PTM(CXGate()).data.real
