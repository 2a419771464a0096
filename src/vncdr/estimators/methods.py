"""The methods by name, and the checks and fallbacks around each regression."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from vncdr.estimators import checks
from vncdr.estimators import diagnostics as why
from vncdr.estimators.damping import learn_damping
from vncdr.estimators.data import Fit, TermData
from vncdr.estimators.intervals import NORMAL_QUANTILE
from vncdr.estimators.least_squares import least_squares, regularized
from vncdr.estimators.path_data import PathData
from vncdr.estimators.shared import hidden_variance, shared_fitter
from vncdr.estimators.tuned import tuned_cdr, tuned_fit
from vncdr.estimators.zne import EXTRAPOLATIONS, polynomial_weights

REGRESSIONS = ("cdr", "vncdr")
METHODS = ("noisy", *EXTRAPOLATIONS, *REGRESSIONS)
_VAGUE_HALF_WIDTH = 0.5
_FAR = 6  # times the training circuits' typical distance from their centre


def fit_term(method: str, data: TermData, tuned: bool) -> Fit:
    """`method` is one of REGRESSIONS, or `vncdr_regularized`."""
    if not len(data.exact):
        return fallback(data, why.NO_TRAINING)
    if np.abs(data.exact).max() < why.ZERO:
        return fallback(data, why.ALL_ZERO)
    notes = []
    if why.signal_is_lost(data):
        if tuned:
            return fallback(data, why.SIGNAL_LOST)
        notes.append(why.SIGNAL_LOST)
    if tuned and (check := checks.held_out(data if method != "cdr" else data.first_level())).remark:
        if not check.helps:
            spread = np.hypot(check.raw_error, np.sqrt(data.target_variance[0]))
            return _unmitigated(len(data.levels), data.exact - data.noisy[:, 0], spread)
        notes.append(check.remark)
    constant = np.ptp(data.exact) < why.ZERO
    if method == "cdr":
        # With an intercept, constant values would be returned whatever the target measured.
        fit = tuned_cdr(data) if tuned else least_squares(data.first_level(), not constant)
        fit = replace(fit, coefficients=np.pad(fit.coefficients, (0, len(data.levels) - 1)))
    elif method == "vncdr_regularized":
        fit = regularized(data)
    else:
        fit = tuned_fit(data) if tuned else least_squares(data, intercept=False)
    if constant:
        notes.append(why.CONSTANT + ", so the fit only rescales the noisy values")
    signed = method == "cdr" and not (constant or tuned)
    if fit.outlying > _FAR or why.target_is_outside(data, signed):
        notes.append(why.OUTSIDE)
    if np.isnan(fit.half_width):
        notes.append(why.TOO_FEW)
    elif fit.half_width > _VAGUE_HALF_WIDTH:
        notes.append(why.VAGUE)
    return replace(fit, note=why.joined(*notes))


def shared_fits(methods: list[str], data: PathData, exact: np.ndarray) -> Iterator[list[Fit]]:
    """For each of these REGRESSIONS, every term's fit. `exact` (T, m) is 0 without a path."""
    damping = learn_damping(data)
    check = checks.as_damping(data, damping)
    on_levels = shared_fitter(data, damping) if check.helps else None
    measured, overrated = data.target_shots.any(axis=1), checks.is_overrated(data, damping)
    lost = overrated | checks.is_faint(data, damping)
    for method in methods:
        if on_levels is None:
            spreads = np.sqrt(check.raw_error**2 + np.minimum(data.target_variance[:, 0], 1))
            errors = exact * (1 - damping.rows[..., 0])
            yield [
                _unmitigated(len(data.levels), *each) for each in zip(errors, spreads, strict=True)
            ]
            continue
        fit = on_levels(int(method == "cdr"))
        losses = -np.log(np.clip(damping.mean[:, 0], np.exp(-1), 1))
        variance = fit.variance + (check.doubt * losses) ** 2 * (fit.squares + data.arrivals)
        variance = np.maximum(variance, fit.shot_variance + hidden_variance(data, fit))
        anywhere = (1 + np.abs(np.sum(fit.coefficients * data.target, axis=1))) / NORMAL_QUANTILE
        variance = np.maximum(variance, overrated * anywhere**2)
        residuals = exact * (1 - np.einsum("til,tl->ti", damping.rows, fit.coefficients))
        half_widths = NORMAL_QUANTILE * np.sqrt(variance)
        systematic = NORMAL_QUANTILE * np.sqrt(variance - fit.shot_variance)
        remarks = {
            why.NO_SHOTS: ~measured,
            why.NO_PATH: measured & (data.with_path == 0),
            why.SIGNAL_LOST: measured & lost,
            check.remark: measured,
            why.OUTSIDE: fit.outlying > _FAR,
            why.VAGUE: measured & (half_widths > _VAGUE_HALF_WIDTH),
        }
        yield [
            Fit(
                fit.coefficients[t], 0, residuals[t], half_widths[t], systematic[t], 0,
                why.joined(*(remark for remark, holds in remarks.items() if holds[t])),
            )
            for t in range(len(exact))
        ]  # fmt: skip


def _unmitigated(levels: int, residuals: np.ndarray, spread: float) -> Fit:
    half_width = NORMAL_QUANTILE * spread
    return Fit(np.eye(1, levels)[0], 0, residuals, half_width, half_width, note=why.NO_HELP)


def fallback(data: TermData, reason: str) -> Fit:
    """`zne_linear`, with the size of its own correction as the guess at its bias."""
    measured = data.target_shots > 0
    levels, values = data.levels[measured], data.target[measured]
    coefficients = np.zeros(len(data.levels))
    if not measured.any():
        return Fit(coefficients, 0, np.zeros(len(data.exact)), 1.0, 1.0, note=why.NO_SHOTS)
    coefficients[measured] = weights = polynomial_weights(tuple(levels), 1)
    variance = weights**2 @ data.target_variance[measured]
    half_width = np.hypot(NORMAL_QUANTILE * np.sqrt(variance), weights @ values - values[0])
    instead = "zne_linear, with a rough interval"
    if len(levels) == 1:
        # A sum needs an interval from each of its terms, however few shots the budget gave them.
        instead = "the unmitigated value"
        half_width = 1 + abs(values[0]) if reason == why.NO_BUDGET else np.nan
    elif reason == why.SIGNAL_LOST:  # the target's signal is as lost, so it could be anything
        instead, half_width = "zne_linear, and may be far off", 1 + abs(weights @ values)
    note = f"{reason}, so this is {instead}"
    return Fit(coefficients, 0, np.zeros(len(data.exact)), half_width, note=note)
