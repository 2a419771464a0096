import io
import logging

import pytest

from vncdr.sweep.console import Console
from vncdr.sweep.ending import failure_text
from vncdr.sweep.job import Cost, Job
from vncdr.sweep.planning import Sweep


@pytest.fixture
def logger(monkeypatch):
    monkeypatch.setattr(logging, "raiseExceptions", True)  # so that it is restored
    logger = logging.Logger("snakemake")
    logger.addHandler(logging.StreamHandler(io.StringIO()))
    return logger


def test_a_full_disk_ends_in_a_remedy_and_no_traceback(tmp_path, logger):
    console = Console(logger, terse=False)
    logger.error("Traceback (most recent call last):\nOSError: [Errno 28] No space left on device")
    assert not logger.handlers[0].stream.getvalue()
    assert "(No space left on device). Free some space" in failure_text(Sweep(tmp_path), console)


def test_a_job_that_left_no_message_is_still_named(tmp_path, logger):
    console, job = Console(logger, terse=True), Job("simulate_exact", "ab", 0, {}, {}, Cost())
    logger.error("Error in rule", extra={"event": "job_error", "log": [tmp_path / job.log]})
    text = failure_text(Sweep(tmp_path, {job.key: job}), console)
    assert text.startswith("error: simulate_exact failed. It was killed")
