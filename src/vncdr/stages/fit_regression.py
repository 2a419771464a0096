"""Stage 6: CDR and vnCDR coefficients, with residuals, intervals and diagnostics."""

import numpy as np

from vncdr.estimators.data import Fit, TermData
from vncdr.estimators.methods import REGRESSIONS, fit_term
from vncdr.stages.records import ExactValues, Fits, Measured, Plan, Regression, Sample, Training


def fit_regression(
    training: Training, plan: Plan, measured: Measured, exact: ExactValues, *, tuned: bool
) -> Fits:
    return Fits(
        [
            _regression(number, method, training, plan, sample, exact, tuned)
            for number, sample in enumerate(measured.samples)
            for method in sample.methods
            if method in REGRESSIONS
        ]
    )


def _regression(
    number: int,
    method: str,
    training: Training,
    plan: Plan,
    sample: Sample,
    exact: ExactValues,
    tuned: bool,
) -> Regression:
    fits, residuals = [], np.zeros(training.usable.shape)
    for index, rows in enumerate(training.usable):
        if training.clifford[index]:
            fits.append(Fit(np.zeros(len(plan.levels)), exact.values[index, 0], np.zeros(0), 0.0))
            continue
        values, shots = sample.values[index], sample.shots[plan.group_of_term[index]]
        data = TermData(
            plan.levels, values[1:][rows], exact.values[index, rows], shots[1:][rows],
            values[0], shots[0], sample.scatter[index],
        )  # fmt: skip
        fits.append(fit_term(method, data, tuned))
        residuals[index, rows] = fits[-1].residuals
    return Regression(
        number,
        method,
        np.array([fit.coefficients for fit in fits]).reshape(-1, len(plan.levels)),
        np.array([fit.intercept for fit in fits]),
        residuals,
        np.array([fit.half_width for fit in fits]),
        np.array([fit.systematic for fit in fits]),
        [fit.note for fit in fits],
    )
