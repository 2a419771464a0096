"""The last words of a run: its results, or why it stopped and what to do."""

from pathlib import Path

from vncdr.sweep.console import Console
from vncdr.sweep.job import ERROR_PREFIX, LOGS, Job
from vncdr.sweep.planning import Sweep

_MOST_ERRORS = 8
_RESUME = "run the same command again; finished work is kept."


def success_text(sweep: Sweep) -> str:
    from vncdr.report.terminal import summary_text

    folders = [sweep.results / planned.name for planned in sweep.experiments]
    parts = [summary_text(folder) for folder in folders if (folder / "summary.csv").is_file()]
    return "\n\n".join([*parts, f"Tables and figures are in {sweep.results.resolve()}"])


def failure_text(sweep: Sweep, console: Console) -> str:
    if console.interrupted:
        return f"Interrupted. To resume, {_RESUME}"
    unexplained, explained = [], []
    for job in sweep.jobs.values():
        words = console.failures.get(str(sweep.results / job.log))
        if words is None or job.is_done(sweep.results):
            continue
        if message := logged_error(sweep.results, job):
            explained.append(message)
        elif not console.disk_error:
            cause = _executors_cause(words) or "It was killed, or printed its reason above."
            if "SLURM-job" in cause:
                cause += " Its output is in .snakemake/slurm_logs."
            unexplained.append(
                f"{ERROR_PREFIX}{job.rule} failed. {cause}\nMend that, then {_RESUME}"
            )
    messages = list(dict.fromkeys(unexplained + explained))
    if (hidden := len(messages) - _MOST_ERRORS) > 0:
        messages[:hidden] = [f"{hidden:,} more errors are in {sweep.results / LOGS}."]
    if console.disk_error:
        messages.append(
            f"{ERROR_PREFIX}{Path.cwd()}: Snakemake cannot write here or in {sweep.results} "
            f"({console.disk_error}). Free some space, then {_RESUME}"
        )
    return "\n\n".join(messages)


def logged_error(results: Path, job: Job) -> str:
    log = results / job.log
    text = log.read_text(errors="replace") if log.is_file() else ""
    return text.rstrip() if text.startswith(ERROR_PREFIX) else ""


def _executors_cause(words: str) -> str:
    """Without the command line and the general advice that follow it."""
    return words.partition("sbatch call:")[0].partition("For further error")[0].strip()
