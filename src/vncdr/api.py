"""`vncdr.mitigate`: the seven stages in memory."""

import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from vncdr.config import recipe as parameters
from vncdr.config.load import checked
from vncdr.config.schema import Options
from vncdr.config.values import lowered, whole_number
from vncdr.errors import InputError
from vncdr.inputs.observables import file_or_text
from vncdr.stages.connect import Connection
from vncdr.stages.execute_noisy import execute_on_device
from vncdr.stages.generate_circuits import user_problem
from vncdr.stages.in_memory import Measure, run_stages, simulated_by
from vncdr.stages.records import Estimates
from vncdr.stages.size import require_room
from vncdr.stages.spend_shots import Budget

_WHERE = "vncdr.mitigate"
_DEFAULT_JOURNAL = Path("vncdr-journal")


@dataclass(frozen=True)
class Result:
    """All but `estimates` belong to `vncdr`; without that method, to `cdr` or the last ZNE."""

    value: float
    interval: tuple[float, float] | None  # 90%
    estimates: dict[str, float]  # by method
    total_shots: int | None  # None if unlimited
    warnings: list[str]


def mitigate(
    circuit: Any,
    observable: Any,
    *,
    device: Any = "ourense",
    noise_levels: Sequence[int] | None = None,
    training: Mapping[str, Any] | None = None,
    shots: int | str | None = None,
    total_shots: int | None = None,
    methods: Sequence[str] | None = None,
    recipe: str | None = None,
    twirl: bool | None = None,
    seed: int = 0,
    approve_shots: int | None = None,
    journal: str | os.PathLike[str] | None = None,
) -> Result:
    """Estimate the noise-free value of `observable` on `circuit`.

    `circuit` is a `QuantumCircuit` or a path. `observable` is a `SparsePauliOp`, a path, or text
    such as "Z0 Z1". `device` is a noise model (a name, a file or an Aer `NoiseModel`), something
    that runs circuits (a backend, a sampler or a callable), or the config's `device` section as a
    dict. The other options and their defaults are the config's. A device that is not a local
    simulator needs `approve_shots`, and keeps its counts in the folder `journal`.

    Raises `InputError` for bad input.
    """
    given = {
        "device": _device_section(device, approve_shots),
        "noise_levels": noise_levels,
        "training": dict(training) if isinstance(training, Mapping) else training,
        "shots": shots,
        "total_shots": total_shots,
        "methods": methods,
        "recipe": recipe,
        "twirl": twirl,
    }
    options = checked(Options, given, _WHERE)
    budget = Budget(**parameters.budget_parameters(options))
    if len(budget.shots) > 1:
        raise InputError(f"{_WHERE}: takes one shot count. Sweep several through a config.")
    try:
        seed = whole_number(seed)
    except ValueError as error:
        raise InputError(f"{_WHERE}: seed: {error}") from None
    connection = Connection(dict(options.device), Path())
    source = file_or_text(observable, Path()) if isinstance(observable, str) else observable
    problem = user_problem("the circuit", circuit, [source], connection.architecture)
    if len(problem.observables) > 1:
        raise InputError(
            f"{observable}: holds {len(problem.observables)} observables, and {_WHERE} takes one. "
            "Pass them one at a time, or use a config."
        )
    engine = connection.engine() if options.device.simulates else None
    training_parameters = parameters.training_parameters(options, seed)
    require_room(problem, training_parameters, len(options.noise_levels), budget, engine)
    measure = simulated_by(engine, seed) if engine else _measured_by(connection, journal, seed)
    plan_parameters = parameters.plan_parameters(options)
    return _result(run_stages(problem, training_parameters, plan_parameters, budget, measure))


def _device_section(device: Any, approve_shots: int | None) -> dict[str, Any]:
    if isinstance(device, Mapping):
        section = {lowered(key): value for key, value in device.items()}
    elif hasattr(device, "run") or callable(device):
        section = {"engine": "sampler", "backend": device}
    else:
        section = {"noise": device}
    if approve_shots is not None:
        section["approve_shots"] = approve_shots
    return {str(key): value for key, value in section.items()}


def _measured_by(
    connection: Connection, journal: str | os.PathLike[str] | None, seed: int
) -> Measure:
    from vncdr.devices.kinds import backend_of, is_local_simulator

    settings, free = connection.settings, is_local_simulator(connection.backend)
    folder = None if journal is None else Path(journal)
    # Nothing tells one callable from another, so by default their counts are not reused.
    if folder is None and not free and backend_of(connection.backend) is not None:
        folder = _DEFAULT_JOURNAL
    approved = settings["approve_shots"]
    device = connection.device(
        journal=folder,
        handover=(folder or _DEFAULT_JOURNAL) / "external",
        account="python",
        approved=0 if approved is None and not free else approved,
        seed=seed,
    )
    execute = partial(execute_on_device, seed=seed, randomizations=settings["randomizations"])
    return lambda case, budget: execute([case], budget, device)[0]


def _result(table: Estimates) -> Result:
    value, half_width = float(table.estimate[-1]), float(table.half_width[-1])
    spent = table.total_shots[-1]
    return Result(
        value,
        None if math.isnan(half_width) else (value - half_width, value + half_width),
        dict(zip(table.method, table.estimate.tolist(), strict=True)),
        None if math.isinf(spent) else int(spent),
        table.note[-1].split("; ") if table.note[-1] else [],
    )
