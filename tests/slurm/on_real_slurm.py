"""`make test-slurm` runs this file. Its name keeps it out of `make test`."""

import os
import signal

import pytest

from tests.slurm.cluster import Unavailable, one_node_slurm, slurm
from tests.workflow.study import BIN, ROOT, TINY, Study, running, wait_for

NO_ACCOUNTING = ["--slurm-no-account", "--slurm-status-command", "squeue"]
PROMPT = ["--slurm-init-seconds-before-status-checks", "1", "--seconds-between-status-checks", "1"]
TWO_SHARDS = TINY["circuits"] | {"qubits": [4, 5]}


@pytest.fixture(scope="module", autouse=True)
def cluster():
    try:
        with one_node_slurm():
            yield
    except Unavailable as reason:
        pytest.exit(str(reason), returncode=1)


@pytest.fixture
def held_queue():
    """Jobs wait until `release`, so that a test can look at them and cancel one."""
    slurm("scontrol", "update", "PartitionName=test", "State=DOWN")
    yield
    slurm("scancel", "--partition=test")
    release()


def release():
    slurm("scontrol", "update", "PartitionName=test", "State=UP")


def waiting(count, process):
    """Waits for that many jobs: id, name, then megabytes, minutes and threads."""

    def jobs():
        lines = slurm("squeue", "-h", "-t", "PENDING", "-S", "i", "-o", "%i %k %m %l %c")
        found = [
            (number, name, int(memory.removesuffix("M")), int(time.split(":")[0]), int(threads))
            for number, name, memory, time, threads in map(str.split, lines.splitlines())
        ]
        return found if len(found) == count else None

    return wait_for(jobs, process)


def test_tables_equal_a_local_runs_also_after_a_cancelled_job(tmp_path, held_queue):
    local = Study(tmp_path / "local").write(circuits=TWO_SHARDS)
    local.run(*local.tables_only)
    study = Study(tmp_path / "sur la grappe", "résultats à part").write(circuits=TWO_SHARDS)
    command = study.command("--profile", "slurm", *NO_ACCOUNTING, *PROMPT)
    # One local job fills this much memory, yet both simulations must be in the queue together.
    with running(command, env=os.environ | {"VNCDR_MEMORY_MB": "700"}) as process:
        (number, name, memory, minutes, threads), _ = waiting(2, process)
        release()
        wait_for(lambda: slurm("squeue", "-h", "-j", number, "-t", "RUNNING"), process)
        slurm("scancel", number)
        output, _ = process.communicate(timeout=600)
    assert process.returncode == 0, output
    assert study.tables() == local.tables()
    assert (memory > 500, minutes, threads) == (True, 5, 1)
    jobs = slurm("squeue", "-h", "-t", "all", "-S", "i", "-o", "%k %T %m %l").splitlines()[-3:]
    assert jobs[0].startswith(f"{name} CANCELLED")
    assert jobs[2] == f"{name} COMPLETED {2 * memory}M 10:00"
    assert all(job.startswith("rule_execute_noisy") for job in jobs)
    assert output.count("has been submitted") == 3


def test_snakemake_with_the_profile_sends_only_heavy_work(tmp_path):
    """Also with a device in the config, whose job must stay here."""
    study = Study(tmp_path, "out").write_experiments(
        {"tiny": TINY, "lab": TINY | {"device": {"engine": "external"}}}
    )
    command = [BIN / "snakemake", "--profile", "workflow/profiles/slurm", *NO_ACCOUNTING, *PROMPT]
    command += ["--configfile", study.config, "--config", f"results={study.results}"]
    with running([*command, "--until", "tabulate_tiny", "tabulate_lab"], cwd=ROOT) as process:
        output, _ = process.communicate(timeout=600)
    assert output.count("has been submitted") == 1, output
    assert output.count("localrule execute_on_device:") == 1
    assert "await counts" in output
    assert len(study.rows()) == 16


def test_big_jobs_ask_for_threads_and_a_retry_for_more(tmp_path, held_queue):
    study = Study(tmp_path, "out").write(
        circuits={"kind": "random", "qubits": 8, "layers": 16, "instances": 3},
        training={"circuits": 1000, "non_clifford": 4},
        noise_levels=[1, 3, 5, 7, 9],
    )
    command = study.command("--profile", "slurm", *NO_ACCOUNTING, *PROMPT)
    with running([*command, "--until", "execute_noisy"]) as process:
        [(number, name, *first)] = waiting(1, process)
        slurm("scancel", number)
        [(_, again, *second)] = waiting(1, process)
        process.send_signal(signal.SIGINT)
        output, _ = process.communicate(timeout=600)
    assert first[2] > 1
    assert (again, second) == (name, [2 * amount for amount in first])
    assert output.rstrip().endswith("finished work is kept.")


def test_a_refused_submission_gives_slurms_reason(tmp_path):
    study = Study(tmp_path, "out").write()
    arguments = ["--profile", "slurm", *NO_ACCOUNTING, *PROMPT, "--retries", "0"]
    arguments += ["--default-resources", "slurm_partition=absent", "--until", "execute_noisy"]
    assert "invalid partition specified: absent" in study.fail(*arguments)


def test_a_path_that_cannot_be_submitted_is_refused(tmp_path):
    study = Study(tmp_path, "it's").write()
    assert "Rename the folder" in study.fail("--profile", "slurm", *NO_ACCOUNTING)
    assert not study.results.exists()
