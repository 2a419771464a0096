"""`vncdr.mitigate`: the seven stages in memory."""

import math
import os
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any, TypedDict, TypeVar, Unpack, overload

import numpy as np

from vncdr.arguments import CircuitLike, DeviceLike, ObservableLike, PathLike
from vncdr.config import recipe as parameters
from vncdr.config.load import checked
from vncdr.config.resuming import as_begun
from vncdr.config.schema import Options
from vncdr.config.values import lowered, whole_number
from vncdr.errors import InputError
from vncdr.inputs.observables.sources import file_or_text
from vncdr.result import Origin, Result, with_origin
from vncdr.stages.apply_correction import apply_correction, break_down
from vncdr.stages.connect import Connection
from vncdr.stages.execute_on_device import execute_on_device
from vncdr.stages.fit_regression import fit_regression
from vncdr.stages.generate_circuits import user_problem
from vncdr.stages.in_memory import Measure, prepare, simulated_by
from vncdr.stages.records import Case, Estimates, Measured, Problem, members
from vncdr.stages.size import require_room
from vncdr.stages.spend_shots import Budget

_WHERE = "vncdr.mitigate"
_DEFAULT_JOURNAL = Path("vncdr-journal")
_Observable = TypeVar("_Observable", bound=ObservableLike)


class _Options(TypedDict, total=False):
    device: DeviceLike
    noise_levels: Sequence[float] | None
    training: Mapping[str, str | float] | None
    shots: int | str | None
    total_shots: int | None
    budget: int | None
    precision: float | None
    methods: Sequence[str] | None
    recipe: str | None
    twirl: bool | None
    seed: int
    approve_shots: int | None
    journal: PathLike | None


@overload
def mitigate(
    circuit: CircuitLike,
    observable: list[_Observable] | tuple[ObservableLike, ...] | np.ndarray,
    **options: Unpack[_Options],
) -> list[Result]: ...


@overload
def mitigate(
    circuit: CircuitLike, observable: ObservableLike, **options: Unpack[_Options]
) -> Result: ...


def mitigate(
    circuit: CircuitLike,
    observable: ObservableLike | Sequence[ObservableLike] | np.ndarray,
    *,
    device: DeviceLike = "ourense",
    noise_levels: Sequence[float] | None = None,
    training: Mapping[str, str | float] | None = None,
    shots: int | str | None = None,
    total_shots: int | None = None,
    budget: int | None = None,
    precision: float | None = None,
    methods: Sequence[str] | None = None,
    recipe: str | None = None,
    twirl: bool | None = None,
    seed: int = 0,
    approve_shots: int | None = None,
    journal: PathLike | None = None,
) -> Result | list[Result]:
    """Estimate the noise-free value of `observable` on `circuit`.

    `circuit` is a `QuantumCircuit`, OpenQASM text or a path. `observable` is a `SparsePauliOp`, a
    `SparseObservable`, a dict of labels and coefficients, a path, or text such as "Z0 Z1"; a list
    of these shares its runs, and gives a list of results. `budget` caps the whole call's shots, or
    `precision` asks for a standard error. `device` is a noise model (a name, a file or an Aer
    `NoiseModel`), something that runs circuits (a backend, a sampler or a callable), or the
    config's `device` section as a dict. The other options and their defaults are the config's. A
    device that is not a local simulator needs `approve_shots`, and keeps its counts in the folder
    `journal`.

    Raises `InputError` for bad input.
    """
    given = {
        "device": _device_section(device, approve_shots),
        "noise_levels": noise_levels,
        "training": dict(training) if isinstance(training, Mapping) else training,
        "shots": shots,
        "total_shots": total_shots,
        "budget": budget,
        "precision": precision,
        "methods": methods,
        "recipe": recipe,
        "twirl": twirl,
    }
    options = checked(Options, given, _WHERE)
    if len(options.amounts) > 1:
        what = "precision" if options.precision else "shot count"
        raise InputError(f"{_WHERE}: takes one {what}. Sweep several through a config.")
    try:
        seed = whole_number(seed)
    except ValueError as error:
        raise InputError(f"{_WHERE}: seed: {error}") from None
    connection = Connection(options.device_settings, Path(), seed=seed)
    listed = list(observable) if isinstance(observable, list | tuple | np.ndarray) else None
    is_list = listed is not None
    compile_for = partial(_problem, circuit, [observable] if listed is None else listed)
    engine = connection.engine() if options.device.simulates else None
    if engine:
        problem, measure = compile_for(connection), simulated_by(engine, seed)
    else:
        options, problem, measure = _on_device(options, compile_for, connection, journal, seed)
    training_parameters = parameters.training_parameters(options, seed)
    plan_parameters = parameters.plan_parameters(options)
    allowed = Budget(**parameters.budget_parameters(options))
    require_room(problem, training_parameters, len(options.levels), allowed, engine)
    case = prepare(problem, training_parameters, plan_parameters)
    results = results_of(case, measure(case, allowed), tuned=allowed.tuned, whole_call=is_list)
    return results if is_list else results[0]


def results_of(case: Case, measured: Measured, *, tuned: bool, whole_call: bool) -> list[Result]:
    """The last two stages, and a result for each observable.

    With `whole_call`, each `total_shots` is that of all the observables together.
    """
    problem, fits = case.problem, fit_regression(case, measured, tuned=tuned)
    table = apply_correction(case, measured, fits, tuned=tuned)
    breakdown = break_down(case, measured, fits, tuned=tuned)
    origins = zip(problem.observables, problem.constants.tolist(), problem.weights, strict=True)
    return [
        with_origin(_result(table, rows, whole_call, measured.engine), Origin(*origin, breakdown))
        for rows, origin in zip(members(table.observable), origins, strict=True)
    ]


def _problem(
    circuit: CircuitLike, observables: Sequence[object], connection: Connection
) -> Problem:
    if not observables:
        raise InputError(f"{_WHERE}: the list of observables is empty. Give one, such as 'Z0 Z1'.")
    sources = [
        file_or_text(each, Path()) if isinstance(each, str) else each for each in observables
    ]
    problem = user_problem(
        "the circuit", circuit, sources, connection.architecture, connection.kept
    )
    if extra := len(problem.observables) - len(sources):
        files = ", ".join(str(source) for source in sources if isinstance(source, os.PathLike))
        raise InputError(
            f"{files}: holds {extra + 1} observables where {_WHERE} takes one. Pass them as the "
            "items of a list, or use a config."
        )
    return problem


def _device_section(device: Any, approve_shots: int | None) -> dict[str, Any]:
    if isinstance(device, Mapping):
        section = {lowered(key): value for key, value in device.items()}
    elif hasattr(device, "run") or hasattr(device, "session_id") or callable(device):
        section = {"engine": "sampler", "backend": device}
    else:
        section = {"noise": device}
    if approve_shots is not None:
        section["approve_shots"] = approve_shots
    return {str(key): value for key, value in section.items()}


def _on_device(
    options: Options,
    compile_for: Callable[[Connection], Problem],
    connection: Connection,
    journal: str | os.PathLike[str] | None,
    seed: int,
) -> tuple[Options, Problem, Measure]:
    """The options and circuit that any earlier counts belong to, and how to measure."""
    from vncdr.devices.kinds import backend_of, is_local_simulator

    settings, free = connection.settings, is_local_simulator(connection.backend)
    folder = None if journal is None else Path(journal)
    # Nothing tells one callable from another, so by default their counts are not reused.
    if folder is None and not free and backend_of(connection.backend) is not None:
        folder = _DEFAULT_JOURNAL
    approved, handover = settings["approve_shots"], (folder or _DEFAULT_JOURNAL) / "external"
    device = connection.device(
        journal=folder,
        handover=handover,
        account="python",
        approved=0 if approved is None and not free else approved,
        seed=seed,
    )
    if settings["engine"] == "external":
        folder = folder or _DEFAULT_JOURNAL
    options, connection = as_begun(
        options,
        connection.changed(journal=folder),
        lambda each: [compile_for(each)],
        handover=handover,
        connect=lambda: device,
    )
    problem = compile_for(connection)
    connection.keep_compiled()
    execute = partial(execute_on_device, seed=seed, randomizations=settings["randomizations"])
    return options, problem, lambda case, budget: execute([case], budget, device)[0]


def _result(table: Estimates, rows: np.ndarray, whole_call: bool, engine: str) -> Result:
    last = rows[-1]
    value, half_width = float(table.estimate[last]), float(table.half_width[last])
    spent = (table.job_shots if whole_call and table.job_shots is not None else table.total_shots)[
        last
    ]
    return Result(
        value,
        None if math.isnan(half_width) else (value - half_width, value + half_width),
        {table.method[row]: float(table.estimate[row]) for row in rows},
        None if math.isinf(spent) else int(spent),
        table.note[last].split("; ") if table.note[last] else [],
        engine or None,
    )
