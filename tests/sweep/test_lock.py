import errno
import fcntl
import json
import os
import socket

import pytest

from vncdr.errors import InputError
from vncdr.sweep.lock import claim


@pytest.fixture
def no_kernel_locks(monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    monkeypatch.setattr(fcntl, "flock", refuse)


def test_without_kernel_locks_a_live_owner_is_respected(tmp_path, no_kernel_locks):
    os.close(claim(tmp_path))
    with pytest.raises(InputError, match=f"process {os.getpid()} on"):
        claim(tmp_path)


def test_without_kernel_locks_a_reused_process_id_is_no_owner(tmp_path, no_kernel_locks):
    (tmp_path / ".lock").write_text(json.dumps([socket.gethostname(), os.getpid(), 1.0]))
    os.close(claim(tmp_path))
    assert json.loads((tmp_path / ".lock").read_text())[2] != 1.0


def test_without_kernel_locks_another_hosts_run_is_left_to_the_user(tmp_path, no_kernel_locks):
    (tmp_path / ".lock").write_text(json.dumps(["elsewhere", 5, 1.0]))
    with pytest.raises(
        InputError, match=r"on elsewhere; if that has ended, delete the file \.lock"
    ):
        claim(tmp_path)


def test_a_results_path_that_is_a_file_is_named(tmp_path):
    (tmp_path / "taken").touch()
    with pytest.raises(InputError, match="taken: cannot be written"):
        claim(tmp_path / "taken")
