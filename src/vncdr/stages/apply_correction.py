"""Stage 7: every method's estimate of every observable, corrected term by term and then summed."""

from collections import defaultdict

import numpy as np

from vncdr.estimators.diagnostics import OUT_OF_RANGE, joined, truncation_note
from vncdr.estimators.intervals import half_width_of_sum
from vncdr.estimators.methods import REGRESSIONS
from vncdr.estimators.zne import extrapolate
from vncdr.stages.records import Case, Estimates, Fits, Measured, Regression, Sample

_TERMS_NAMED = 3


def apply_correction(case: Case, measured: Measured, fits: Fits, *, tuned: bool) -> Estimates:
    problem, training = case.problem, case.training
    regressions = {(each.sample, each.method): each for each in fits.regressions}
    rows = []
    for number, sample in enumerate(measured.samples):
        for method in sample.methods:
            regression = regressions.get((number, method))
            values, notes = _term_estimates(case, sample, method, regression, tuned)
            costs = _shots_used(sample, method, tuned)
            for index, weights in enumerate(problem.weights):
                terms = np.flatnonzero(weights)
                half_width = np.nan
                if regression is not None:
                    half_width = half_width_of_sum(
                        weights[terms] * regression.half_widths[terms],
                        weights[terms] * regression.systematic[terms],
                        regression.residuals[terms],
                        training.set_of_term[terms],
                    )
                note = _note([problem.term_names[t] for t in terms], [notes[t] for t in terms])
                rows.append(
                    (
                        index,
                        sample.label,
                        method,
                        problem.constants[index] + weights[terms] @ values[terms],
                        half_width,
                        costs[np.unique(case.plan.group_of_term[terms])].sum(),
                        training.clifford[terms].all(),
                        joined(note, truncation_note(measured.discarded_weight)),
                    )
                )
    observable, shots, methods, *numbers, remarks = map(list, zip(*rows, strict=True))
    estimate, half_widths, total_shots, trivial = map(np.array, numbers)
    return Estimates(
        np.array(observable), np.array(shots), methods, estimate, half_widths, total_shots,
        trivial, remarks,
    )  # fmt: skip


def _term_estimates(
    case: Case, sample: Sample, method: str, regression: Regression | None, tuned: bool
) -> tuple[np.ndarray, list[str]]:
    training, plan = case.training, case.plan
    if method == "noisy":
        return sample.baseline, [""] * len(sample.baseline)
    values, notes = case.exact.values[:, 0].copy(), list(training.notes)
    for index in np.flatnonzero(~training.clifford):
        target = sample.values[index, 0]
        if regression is None:
            shots = sample.shots[plan.group_of_term[index], 0]
            value, note = extrapolate(method, plan.levels, target, shots)
        else:
            value = regression.coefficients[index] @ np.nan_to_num(target)
            value, note = value + regression.intercepts[index], regression.notes[index]
        if abs(value) > 1 + 1e-9:
            note = joined(note, OUT_OF_RANGE + (", and is clipped to it" if tuned else ""))
        values[index] = np.clip(value, -1, 1) if tuned else value
        notes[index] = joined(notes[index], note)
    return values, notes


def _shots_used(sample: Sample, method: str, tuned: bool) -> np.ndarray:
    """By group."""
    if method == "noisy":
        return np.where(sample.baseline_shots > 0, sample.baseline_shots, sample.shots[:, 0, 0])
    if method not in REGRESSIONS:
        return sample.shots[:, 0].sum(axis=1)
    if method == "cdr":
        return sample.shots[:, :, 0].sum(axis=1)
    used = sample.shots.sum(axis=(1, 2))
    # The tuned recipe pays for the baseline out of its own budget.
    return used + np.where(tuned & (used > 0), sample.baseline_shots, 0)


def _note(terms: list[str], notes: list[str]) -> str:
    """Each remark once, with the terms that it is about."""
    if len(terms) == 1:
        return notes[0]
    about = defaultdict(list)
    for term, note in zip(terms, notes, strict=True):
        for remark in filter(None, note.split("; ")):
            about[remark].append(term)
    return joined(*(f"{_listed(named)}: {remark}" for remark, named in about.items()))


def _listed(terms: list[str]) -> str:
    more = len(terms) - _TERMS_NAMED
    return ", ".join(terms[:_TERMS_NAMED]) + (f" and {more} more terms" if more > 0 else "")
