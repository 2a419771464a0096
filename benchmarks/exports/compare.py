"""What vncdr makes of one exported case, under perfect noise."""

from collections.abc import Iterator

import numpy as np

from vncdr.circuits.architecture import Architecture
from vncdr.engines.contraction.engine import ContractionEngine
from vncdr.errors import InputError
from vncdr.noise.model import GateNoise
from vncdr.noise.twirl import Twirl
from vncdr.stages.generate_circuits import user_problem

TOLERANCE = 1e-9


def perfect_values(circuit: object, observables: list[object]) -> np.ndarray:
    problem = user_problem("case", circuit, observables, Architecture())
    engine = ContractionEngine(GateNoise({}))
    found = engine.simulate(problem.template, problem.angles[None], problem.paulis, [1], Twirl.NONE)
    return problem.constants + problem.weights @ found.values[0, 0]


def readings(case: dict) -> Iterator[tuple[str, float | InputError]]:
    """The error of each pair of a circuit's form and an observable's, or the refusal."""
    for form, circuit in case["circuits"].items():
        try:
            values = perfect_values(circuit, list(case["observables"].values()))
        except InputError as error:
            yield form, error
            continue
        for other, value in zip(case["observables"], values, strict=True):
            yield f"{form} with {other}", abs(float(value) - case["value"])
