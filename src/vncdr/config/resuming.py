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
    """The options; with the first release's defaults if it began this very run.

    Under today's, every shot would be bought again.
    """
    released = options.budget_key in ("shots", "total_shots") and all(
        level % 2 == 1 for level in options.noise_levels or ()
    )
    earlier = options.as_first_released()
    same = (earlier.strategy, earlier.framed) == (options.strategy, options.framed)
    if options.device.simulates or same or options.training.strategy == "shared" or not released:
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
    device, budget = connect(), Budget(**recipe.budget_parameters(earlier))
    for problem in problems:
        case = prepare(
            problem, recipe.training_parameters(earlier, seed), recipe.plan_parameters(earlier)
        )
        runs = first_runs(case, budget, seed, options.device.randomizations)
        if device.began_under_first_defaults(runs):
            announce(
                f"{problem.name}: an earlier vncdr began this run with `strategy: "
                f"{earlier.strategy}` and without Pauli frames, so it goes on with that. To "
                "measure afresh, set `training.strategy: shared`, or use another seed."
            )
            return earlier
    return options
