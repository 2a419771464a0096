"""The seconds in `costs` are those of one desktop core. This scales them to the machine at hand."""

import json
import time
from collections.abc import Callable, Sequence
from functools import cache

import numpy as np

from vncdr.circuits.families import random_template
from vncdr.engines.contraction.engine import ContractionEngine
from vncdr.engines.contraction.program import SECONDS_PER_MULTIPLY_ADD, compile_terms
from vncdr.noise.builtin import builtin_noise
from vncdr.noise.twirl import Twirl
from vncdr.sweep.job import Job

_CHORES_SECONDS = 3e-3  # on that core
_REPEATS = 5
_JOB_SECONDS = 0.1  # scheduling a job, and handing it to a worker
_RUN_SECONDS = 4  # starting Snakemake, and a worker's imports
_WORTH_TIMING = 10  # seconds of contraction; its kernels take a second to load


def core_seconds(jobs: Sequence[Job]) -> float:
    contracting = sum(job.cost.seconds for job in jobs if _contracts(job))
    others = sum(_JOB_SECONDS + job.cost.seconds for job in jobs) - contracting
    pace = _contraction_pace() if contracting > _WORTH_TIMING else _general_pace()
    return contracting * pace + others * _general_pace()


def wall_seconds(jobs: Sequence[Job], cores: int) -> float:
    """On an otherwise idle machine."""
    if not jobs:
        return 0
    longest = max(jobs, key=lambda job: job.cost.seconds / min(job.cost.threads, cores))
    alone = core_seconds([longest]) / min(longest.cost.threads, cores)
    return _RUN_SECONDS * _general_pace() + max(core_seconds(jobs) / cores, alone)


def _contracts(job: Job) -> bool:
    """What time `generate_circuits` takes is the search for Ising minima."""
    return job.rule == "generate_circuits" or job.parameters.get("engine") == "contraction"


@cache
def _general_pace() -> float:
    """From the kind of work that most jobs are: Python, and NumPy on small arrays."""

    def chores() -> None:
        row = np.arange(100.0)
        json.dumps({str(number): float((row * number).sum()) for number in range(1000)})

    return _typical_seconds(chores) / _CHORES_SECONDS


@cache
def _contraction_pace() -> float:
    """Vector units and caches differ more between machines, so the kernels themselves are timed."""
    template, terms, levels = random_template(8, 14), (((3, "X"),),), [1, 3, 5]
    angles, engine = np.zeros((8, template.num_angles)), ContractionEngine(builtin_noise("ourense"))
    angles[:, ::16] = 1  # most runs are of training circuits, which have few non-Clifford angles
    work = len(angles) * len(levels) * sum(each.cost for each in compile_terms(template, terms))
    seconds = _typical_seconds(lambda: engine.simulate(template, angles, terms, levels, Twirl.NONE))
    return seconds / (work * SECONDS_PER_MULTIPLY_ADD)


def _typical_seconds(work: Callable[[], object]) -> float:
    """Of CPU time, so that whatever else is running now does not count."""
    seconds = []
    for _ in range(_REPEATS):
        started = time.thread_time()
        work()
        seconds.append(time.thread_time() - started)
    return float(np.median(seconds))
