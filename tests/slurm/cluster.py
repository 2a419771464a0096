"""A real one-node SLURM on loopback, with a munge key, ports and state of its own."""

import fcntl
import os
import shutil
import socket
import subprocess
import tempfile
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

import psutil

from tests.workflow.study import wait_for

# The executor plugin clears SLURM_* variables, so the config must be in its default place.
CONFIG = Path("/etc/slurm/slurm.conf")
MARK = "# Written by vncdr's `make test-slurm`, which removes it again. State: "
_PROGRAMS = ("munged", "slurmctld", "slurmd", "sbatch")
_PATH = f"{os.environ['PATH']}:/usr/sbin"
_SETTINGS = """{mark}{state}
ClusterName=vncdr-test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
CommunicationParameters=NoInAddrAny,NoCtldInAddrAny
AuthInfo=socket={state}/munge.socket
SlurmUser=root
StateSaveLocation={state}/controller
SlurmdSpoolDir={state}/node
SlurmctldPidFile={state}/slurmctld.pid
SlurmdPidFile={state}/slurmd.pid
ProctrackType=proctrack/linuxproc
TaskPlugin=task/none
MpiDefault=none
MailProg=/bin/true
SelectType=select/cons_tres
SelectTypeParameters=CR_CPU_Memory
SchedulerParameters=batch_sched_delay=0,sched_interval=1
SlurmdParameters=config_overrides
ReturnToService=2
MinJobAge=3600
NodeName={host} NodeAddr=127.0.0.1 CPUs=8 RealMemory=16000
PartitionName=test Nodes=ALL Default=YES State=UP
"""


class Unavailable(Exception):
    """This machine cannot, or must not, host the test cluster."""


def slurm(*command):
    return subprocess.run(command, capture_output=True, text=True, check=True, timeout=60).stdout


@contextmanager
def one_node_slurm():
    if missing := [name for name in _PROGRAMS if not shutil.which(name, path=_PATH)]:
        raise Unavailable(f"{', '.join(missing)} not found. Run .ci/install-slurm.")
    if os.geteuid():
        raise Unavailable(
            "SLURM's daemons need root. Run this in a container or a virtual machine."
        )
    with ExitStack() as stack:
        folder = os.open(CONFIG.parent, os.O_RDONLY)
        stack.callback(os.close, folder)
        fcntl.flock(folder, fcntl.LOCK_EX)  # wait for a live test; a killed one holds no lock
        require_no_other_cluster(CONFIG, os.environ)
        _remove_cluster()
        state = Path(tempfile.mkdtemp(prefix="vncdr-slurm-", dir="/tmp"))
        state.chmod(0o755)
        stack.callback(_remove_cluster)
        _start(state)
        yield


def require_no_other_cluster(config, environment):
    named = [name for name in environment if name.startswith(("SLURM_", "SBATCH_"))]
    cached = Path("/run/slurm/conf")  # where a cluster without config files keeps its settings
    is_foreign = os.path.lexists(config) and not (
        config.is_file() and config.read_text().startswith(MARK)
    )
    if sign := (config if is_foreign else cached if cached.exists() else ", ".join(named)):
        raise Unavailable(
            f"{sign}: this machine seems to belong to a real cluster, which tests leave alone. "
            "Run this in a container or a virtual machine."
        )


def _start(state):
    host = socket.gethostname().partition(".")[0]
    CONFIG.write_text(_SETTINGS.format(mark=MARK, state=state, host=host, ports=_free_ports()))
    (state / "node").mkdir()
    key = state / "munge.key"
    key.touch(0o600)
    key.write_bytes(os.urandom(128))
    files = [f"--{name}-file={state}/munge.{name}" for name in ("key", "pid", "seed")]
    _daemon(state, "munged", "--foreground", f"--socket={state}/munge.socket", *files)
    wait_for((state / "munge.socket").exists)
    daemons = [_daemon(state, name, "-D") for name in ("slurmctld", "slurmd")]

    def is_idle():
        logs = "".join(log.read_text() for log in state.glob("*.log"))
        assert all(daemon.poll() is None for daemon in daemons), logs
        node = subprocess.run(["sinfo", "-h", "-o", "%T"], capture_output=True, text=True)
        return node.stdout.strip() == "idle"

    wait_for(is_idle)


def _free_ports():
    with socket.create_server(("127.0.0.1", 0)) as a, socket.create_server(("127.0.0.1", 0)) as b:
        return a.getsockname()[1], b.getsockname()[1]


def _daemon(state, name, *arguments):
    with (state / f"{name}.log").open("w") as log:
        process = subprocess.Popen(
            [shutil.which(name, path=_PATH), *arguments],
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            start_new_session=True,  # Ctrl-C must leave them up until their jobs are cancelled
        )
    with (state / "daemons").open("a") as record:
        print(process.pid, psutil.Process(process.pid).create_time(), file=record)
    return process


def _remove_cluster():
    """Stop what our config names, whether this run or a killed one started it."""
    if not CONFIG.exists():
        return
    state = Path(CONFIG.read_text().partition("\n")[0].removeprefix(MARK))
    daemons = list(_live_daemons(state / "daemons"))
    if len(daemons) == 3:
        with suppress(subprocess.SubprocessError, AssertionError):
            slurm("scancel", "--partition=test")
            wait_for(lambda: not slurm("squeue", "-h"))
    for daemon in reversed(daemons):
        with suppress(psutil.NoSuchProcess):
            daemon.terminate()
            if psutil.wait_procs([daemon], timeout=5)[1]:
                daemon.kill()
    if state.name.startswith("vncdr-slurm-"):
        shutil.rmtree(state, ignore_errors=True)
    CONFIG.unlink()


def _live_daemons(record):
    for line in record.read_text().splitlines() if record.exists() else ():
        pid, started = line.split()
        with suppress(psutil.NoSuchProcess):
            process = psutil.Process(int(pid))
            # The start time tells our daemon from a later process with the same id.
            if process.create_time() == float(started) and process.status() != psutil.STATUS_ZOMBIE:
                yield process
