import os
import sys

from tests.workflow.study import finish


def test_a_job_ends_when_its_run_is_gone(tmp_path):
    script = tmp_path / "job.py"
    script.write_text("import threading\nthreading.Event().wait()\n")
    not_its_parent = str(os.getppid())
    done = finish([sys.executable, "-m", "vncdr.sweep.launch", script, not_its_parent])
    assert (done.returncode, done.stdout) == (1, "")
