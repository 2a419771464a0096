"""A sample as the estimators of shared training sets take it, without the terms of known value."""

import numpy as np

from vncdr.estimators.path_data import UNMEASURED, PathData, unscaled_noise
from vncdr.stages.records import Case, Sample


def path_data(case: Case, sample: Sample) -> PathData:
    problem, training, plan = case.problem, case.training, case.plan
    assert training.paths is not None and sample.calibration is not None
    terms, paths, calibration = (
        np.flatnonzero(~training.clifford),
        training.paths,
        sample.calibration,
    )
    usable, shots = training.usable[terms], sample.shots[plan.group_of_term[terms]]
    values = np.nan_to_num(sample.values[terms])
    # Where no path reached |0…0⟩, those that fell short still show how long one would be.
    shares = paths.shares * (usable | ~usable.any(axis=1, keepdims=True))
    column = {qubit: index for index, qubit in enumerate(problem.measured)}
    qubits = [[column[qubit] for qubit, _ in problem.paulis[term]] for term in terms]
    return PathData(
        plan.levels.astype(float),
        values[:, 1:] * case.exact.values[terms, :, None],
        np.where(usable[..., None], shots[:, 1:], 0),
        paths.gates[terms],
        paths.pulses[terms],
        paths.first[terms],
        shares / shares.sum(axis=1, keepdims=True),
        paths.arrivals[terms],
        paths.imbalance[terms],
        usable.mean(axis=1),
        plan.group_of_term[terms],
        unscaled_noise(
            calibration.readout[terms],
            calibration.values,
            calibration.shots,
            calibration.scatter,
            plan.pulses,
            qubits,
        ),
        values[:, 0],
        shots[:, 0],
        sample.scatter[terms],
    )


def shot_sketch(case: Case, sample: Sample, data: PathData, coefficients: np.ndarray) -> np.ndarray:
    """Rows of length 1 that correlate as the shot noise of these sums over levels does.

    A row is 0 where nothing is known.
    """
    if sample.sketch is None:
        return np.zeros((len(coefficients), 0))
    variance = np.where(data.target_variance < UNMEASURED, data.target_variance, 0)
    by_level = _normalized(sample.sketch[~case.training.clifford])
    return _normalized(np.einsum("tl,tlk->tk", coefficients * np.sqrt(variance), by_level))


def _normalized(rows: np.ndarray) -> np.ndarray:
    return rows / np.maximum(np.linalg.norm(rows, axis=-1, keepdims=True), 1e-30)
