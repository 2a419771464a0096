"""Keeping a run on the defaults under which its counts were measured."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import TypeVar

from vncdr.config import recipe
from vncdr.config.schema import Options
from vncdr.devices.interface import Device
from vncdr.stages.records import Problem

Chosen = TypeVar("Chosen", bound=Options)


def as_begun(
    options: Chosen,
    seed: int,
    problems: Iterable[Problem],
    *,
    journal: Path | None,
    handover: Path,
    connect: Callable[[], Device],
) -> Chosen:
    """The options; with `strategy: gaussian` if the first release began this very run with it.

    That was its default, and under today's every shot would be bought again.
    """
    released = options.budget_key in ("shots", "total_shots") and all(
        level % 2 == 1 for level in options.noise_levels or ()
    )
    if options.device.simulates or options.training.strategy or not (options.tuned and released):
        return options
    from vncdr.devices.handover import Handover
    from vncdr.devices.journal import has_first_defaults
    from vncdr.devices.progress import announce
    from vncdr.stages.execute_on_device import first_runs
    from vncdr.stages.in_memory import prepare
    from vncdr.stages.spend_shots import Budget

    if not (journal and has_first_defaults(journal)) and not (
        Handover.keys_under_first_defaults(handover) or has_first_defaults(handover)
    ):
        return options
    training = options.training.model_copy(update={"strategy": "gaussian"})
    earlier, device = options.model_copy(update={"training": training}), connect()
    budget = Budget(**recipe.budget_parameters(earlier))
    for problem in problems:
        case = prepare(
            problem, recipe.training_parameters(earlier, seed), recipe.plan_parameters(earlier)
        )
        runs = first_runs(case, budget, seed, options.device.randomizations)
        if device.began_under_first_defaults(runs):
            announce(
                f"{problem.name}: an earlier vncdr began this run with `strategy: gaussian`, so "
                "it goes on with that. To measure afresh, set `training.strategy: shared`."
            )
            return earlier
    return options
