"""What the Snakefile asks of a sweep: paths, resources, and what to say at the start and end."""

import math
import os
import sys
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from vncdr.errors import InputError
from vncdr.sweep.costs import START_MEMORY, START_SECONDS
from vncdr.sweep.job import ERROR_PREFIX, Job
from vncdr.sweep.location import CONFIG_VARIABLE
from vncdr.sweep.planning import Sweep, plan_sweep

_RESULTS_VARIABLE = "VNCDR_RESULTS"
_CHEAP_SECONDS, _CHEAP_MEMORY = 10, 2**30
_TIME_MARGIN, _LEAST_MINUTES = 5, 5


@contextmanager
def _plain_errors() -> Iterator[None]:
    """Snakemake would wrap any exception, even SystemExit, in a trace of the Snakefile."""
    try:
        yield
    except InputError as error:
        print(f"{ERROR_PREFIX}{error}", file=sys.stderr, flush=True)
        os._exit(2)


class Session:
    def __init__(self, sweep: Sweep) -> None:
        self.sweep, self.results = sweep, sweep.results

    @classmethod
    def planned(
        cls, files: Sequence[Path], overrides: Mapping[str, object], demo: Path
    ) -> "Session":
        from vncdr.config.load import load_config

        if named := os.environ.get(CONFIG_VARIABLE):
            files = [Path(named), *files]
        # Never merged with the demo's: a user's experiments replace them.
        if not files and "experiments" not in overrides:
            files = [demo]
        files = [Path(os.path.relpath(file)) for file in files]
        with _plain_errors():
            config = load_config(files, overrides)
            where = files[0] if files else Path("--config")
            if set(config.results) & set("{}\n"):
                raise InputError(
                    f"{where}: results: Snakemake cannot take braces in it. Rename it."
                )
            sweep = plan_sweep(config, where.parent, str(where))
        os.environ[_RESULTS_VARIABLE] = str(sweep.results)
        return cls(sweep)

    @classmethod
    def on_cluster_node(cls, config: Mapping[str, object]) -> "Session":
        """Jobs are read from their saved descriptions, so editing the config cannot upset them."""
        return cls(Sweep(Path(os.environ.get(_RESULTS_VARIABLE) or str(config["results"]))))

    def job(self, key: str) -> Job:
        return self.sweep.jobs.get(key) or Job.load(self.results, key)

    def path(self, *parts: str) -> str:
        return str(self.results.joinpath(*parts))

    def inputs(self, key: str) -> list[str]:
        return [self.path(each) for role in self.job(key).inputs.values() for each in role]

    def stamp(self, job: Job) -> str:
        return self.path(job.stamp)

    def memory_mb(self, key: str, attempt: int) -> int:
        return math.ceil((START_MEMORY + self.job(key).cost.memory) / 2**20) * 2 ** (attempt - 1)

    def minutes(self, key: str, attempt: int) -> int:
        cost = self.job(key).cost
        minutes = math.ceil(_TIME_MARGIN * (START_SECONDS + cost.seconds / cost.threads) / 60)
        return max(_LEAST_MINUTES, minutes) * 2 ** (attempt - 1)

    def stays_local(self, rule: str) -> bool:
        """Whether a rule's jobs are too small for a queue, or all talk to a device."""
        jobs = [job for job in self.sweep.jobs.values() if job.rule == rule]
        if rule == "execute_noisy":
            return bool(jobs) and all("budget" in job.parameters for job in jobs)
        costs = [job.cost for job in jobs]
        return bool(jobs) and all(
            cost.seconds < _CHEAP_SECONDS and cost.memory < _CHEAP_MEMORY for cost in costs
        )

    def start(self) -> None:
        from vncdr.sweep.lock import claim

        with _plain_errors():
            claim(self.results)
            for job in self.sweep.jobs.values():
                job.save(self.results)
                if self._error_of(job):
                    (self.results / job.log).unlink()

    def report_success(self) -> None:
        from vncdr.report.terminal import summary_text

        for planned in self.sweep.experiments:
            if (self.results / planned.name / "summary.csv").is_file():
                print(f"\n{summary_text(self.results / planned.name)}")
        print(f"\nTables and figures are in {self.results.resolve()}", flush=True)

    def report_failure(self) -> None:
        for message in dict.fromkeys(filter(None, map(self._error_of, self.sweep.jobs.values()))):
            print(f"\n{message}", file=sys.stderr, flush=True)

    def _error_of(self, job: Job) -> str:
        log = self.results / job.log
        text = log.read_text(errors="replace") if log.is_file() else ""
        return text if text.startswith(ERROR_PREFIX) else ""
