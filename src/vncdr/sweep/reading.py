"""Inputs that several of the workflow's scripts put together in the same way."""

from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

from vncdr.errors import InputError
from vncdr.stages.records import Case, Estimates, ExactValues, Plan, Problem, Reference, Training
from vncdr.sweep.job import JOURNAL, RunningJob

if TYPE_CHECKING:
    from vncdr.stages.connect import Connection


def cases(run: RunningJob) -> Iterator[Case]:
    for records in run.zipped(circuits=Problem, training=Training, plan=Plan, exact=ExactValues):
        yield Case(*records)


def connection(run: RunningJob) -> "Connection":
    from vncdr.stages.connect import Connection

    context = run.job.context
    return Connection(
        context["device"], Path(context["folder"]), run.results / JOURNAL, run.job.seed
    )


def require_unchanged(found: str, planned: str, what: str) -> None:
    if found != planned:
        raise InputError(f"{what} changed after this run began. Run the same command again.")


def result_rows(run: RunningJob) -> list[dict[str, Any]]:
    """Every row of the experiment. A shard may hold more circuits than it asks for."""
    from vncdr.report.tables import estimate_rows

    rows: list[dict[str, Any]] = []
    for shard, count in enumerate(run.job.parameters["counts"]):
        records = run.zipped(shard, circuits=Problem, estimates=Estimates, reference=Reference)
        for circuit in islice(records, count):
            rows += estimate_rows(*circuit)
    return rows
