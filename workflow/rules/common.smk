import re
import sys
from pathlib import Path

from snakemake.logging import logger
from snakemake.settings.types import DeploymentMethod, Quietness

from vncdr.report.catalogue import FIGURE_FORMATS, FIGURES
from vncdr.sweep.session import Session

ROOT = Path(workflow.basedir)
ENVIRONMENT = str(ROOT / "envs" / "conda.yaml")
IN_CONDA = DeploymentMethod.CONDA in workflow.deployment_settings.deployment_method
PYTHON = [sys.executable]
if IN_CONDA:
    PYTHON = ["env", f"PYTHONPATH={ROOT.joinpath('src')}", "python"]
COMMAND = "exec {params.call:q} {threads} $PPID"

if workflow.remote_exec:
    session = Session.on_cluster_node(config)
else:
    settings = workflow.config_settings
    session = Session.planned(
        settings.configfiles, settings.config or {}, ROOT / "config" / "demo.yaml"
    )
    # Jobs on this machine run side by side only while their memory fits.
    workflow.register_resource("local_mb", session.local_memory_mb())
    if not workflow.output_settings.dryrun:
        session.speak_last(logger, terse=Quietness.RULES in (workflow.output_settings.quiet or ()))
LOCAL_RULES = session.local_rules()


wildcard_constraints:
    key=r"[0-9a-f]+(-\d+-\d+)?",


def drop_default_rate_limit():
    """We never start 100 jobs a second, and the limit's timers multiply with every finished job."""
    limiter = getattr(workflow.scheduler, "job_rate_limiter", None)
    if limiter and (limiter.max_jobs, limiter.timespan) == (100, 1):
        workflow.scheduler.job_rate_limiter = None


def artifact(rule):
    return session.path("store", rule, "{key}.h5")


def log_of(rule, key="{key}"):
    return session.path("logs", rule, f"{key}.log")


def inputs_of(key, *names):
    """An artifact's file name is a hash of what it depends on, so its age says nothing."""
    planned = session.inputs(key)
    assert set(names) == set(planned), f"the job's key is a hash of {', '.join(planned)}"
    return {name: [ancient(path) for path in planned[name]] for name in names}


def reads(*names):
    """The shard's artifacts of these names."""
    return lambda wildcards: inputs_of(wildcards.key, *names)


def call_of(key):
    """The script and its arguments."""
    script = str(ROOT / "scripts" / f"{session.job(key).rule}.py")
    return [*PYTHON, "-P", "-m", "vncdr.sweep.launch", script, str(session.results), key]


def job_call(wildcards):
    return call_of(wildcards.key)


def job_priority(wildcards):
    """Long chains start first, so that no core waits for them at the end."""
    return session.seconds_to_end(wildcards["key"])


def job_threads(wildcards, attempt):
    return session.threads(wildcards.key, attempt)


def job_memory(wildcards, attempt):
    return session.memory_mb(wildcards.key, attempt)


def job_minutes(wildcards, attempt):
    return session.minutes(wildcards.key, attempt)


def local_memory_of(key):
    return min(session.memory_mb(key, 1), session.local_memory_mb())


def job_local_memory(wildcards):
    """What the job takes of the memory where Snakemake runs."""
    job = session.job(wildcards.key)
    is_queued = workflow.non_local_exec and not (job.uses_device or job.rule in LOCAL_RULES)
    return 0 if is_queued or workflow.remote_exec else local_memory_of(job.key)


def rule_name(job):
    name = job.parameters["experiment"]
    plain = re.fullmatch(r"\w+", name, re.ASCII)
    return f"{job.rule}_{name if plain else job.key[:8]}"


def shown(path, caption, experiment, item):
    """A result, as it appears in the report."""
    return report(
        session.path(*path),
        caption=str(ROOT / "workflow" / "report" / f"{caption}.rst"),
        category=experiment,
        labels={"result": item, "format": Path(path[-1]).suffix[1:].upper()},
    )


def tables_of(name):
    files = ("estimates.csv", "summary.csv", "summary.html")
    return [
        shown((name, file), Path(file).stem, name, f"Table: {Path(file).stem}") for file in files
    ]


def figures_of(name, job):
    return [
        shown((name, "figures", f"{figure}.{suffix}"), figure, name, FIGURES[figure])
        for figure in job.parameters["figures"]
        for suffix in FIGURE_FORMATS
    ]


def comparison_tables():
    return [
        shown((f"paper_comparison.{suffix}",), "comparison", "Beside the paper", "Factors")
        for suffix in ("html", "csv")
    ]


def final_results():
    """The stamps of the tables and figures, and the files themselves."""
    wanted = []
    for planned in session.sweep.experiments:
        wanted += [session.stamp(planned.tables), *tables_of(planned.name)]
        wanted += [session.stamp(planned.figures)]
        wanted += figures_of(planned.name, planned.figures)
    if session.sweep.comparison:
        wanted += [session.stamp(session.sweep.comparison), *comparison_tables()]
    return ["".join(path) for path in wanted]  # as plain text, without the report's flags
