"""The methods by name, and the checks and fallbacks around each regression."""

from dataclasses import replace

import numpy as np

from vncdr.estimators import diagnostics as why
from vncdr.estimators.data import Fit, TermData
from vncdr.estimators.intervals import NORMAL_QUANTILE
from vncdr.estimators.least_squares import least_squares, regularized
from vncdr.estimators.tuned import tuned_cdr, tuned_fit
from vncdr.estimators.zne import EXTRAPOLATIONS, polynomial_weights

REGRESSIONS = ("cdr", "vncdr")
METHODS = ("noisy", *EXTRAPOLATIONS, *REGRESSIONS)
_VAGUE_HALF_WIDTH = 0.5
_FAR = 6  # times the training circuits' typical distance from their centre


def fit_term(method: str, data: TermData, tuned: bool) -> Fit:
    """`method` is one of REGRESSIONS, or `vncdr_regularized`."""
    if not len(data.exact):
        return _fallback(data, why.NO_TRAINING)
    if np.abs(data.exact).max() < why.ZERO:
        return _fallback(data, why.ALL_ZERO)
    notes = []
    if why.signal_is_lost(data):
        if tuned:
            return _fallback(data, why.SIGNAL_LOST)
        notes.append(why.SIGNAL_LOST)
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


def _fallback(data: TermData, reason: str) -> Fit:
    """`zne_linear`, with the size of its own correction as the guess at its bias."""
    measured = data.target_shots > 0
    levels, values = data.levels[measured], data.target[measured]
    coefficients = np.zeros(len(data.levels))
    coefficients[measured] = weights = polynomial_weights(tuple(levels), 1)
    variance = weights**2 @ data.target_variance[measured]
    half_width = np.hypot(NORMAL_QUANTILE * np.sqrt(variance), weights @ values - values[0])
    instead = "zne_linear, with a rough interval"
    if len(levels) == 1:
        instead, half_width = "the unmitigated value", np.nan
    elif reason == why.SIGNAL_LOST:  # the target's signal is as lost, so it could be anything
        instead, half_width = "zne_linear, and may be far off", 1 + abs(weights @ values)
    note = f"{reason}, so this is {instead}"
    return Fit(coefficients, 0, np.zeros(len(data.exact)), half_width, note=note)
