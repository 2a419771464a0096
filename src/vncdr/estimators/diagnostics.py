"""Plain-language reasons not to trust an estimate. A remark never holds a semicolon."""

import numpy as np

from vncdr.estimators.data import TermData

ZERO = 1e-9
NO_TRAINING = "every training circuit equals the target within its causal cone"
ALL_ZERO = "every exact training value is 0"
CONSTANT = "the exact training values are all the same"
OUTSIDE = "the target lies outside the training data, so the fit extrapolates"
SIGNAL_LOST = "the training circuits' signal is lost in noise"
VAGUE = "the interval spans much of the physical range: use more shots or a shallower circuit"
TOO_FEW = "there are too few training circuits for an interval"
OUT_OF_RANGE = "the estimate is outside the physical range of -1 to 1"


def joined(*notes: str) -> str:
    return "; ".join(filter(None, notes))


def truncation_note(discarded_weight: float) -> str:
    if discarded_weight <= 1e-18:
        return ""
    return f"the MPO bond limit discarded a weight of {discarded_weight:.2g}: raise max_bond"


def signal_is_lost(data: TermData) -> bool:
    """Whether the first level's values follow the exact ones by under three standard errors."""
    shots = data.shots[:, 0]
    weights = data.exact * np.where(np.isinf(shots), 1, shots)
    error = np.sqrt(weights**2 @ data.variance[:, 0])
    return abs(weights @ data.noisy[:, 0]) <= max(3 * error, ZERO**2)


def target_is_outside(data: TermData, signed: bool) -> bool:
    """A fit through the origin treats both signs alike; one with an intercept (`signed`) cannot."""
    seen, target = data.noisy[:, 0], data.target[0]
    low, high = (seen.min(), seen.max()) if signed else (-np.abs(seen).max(), np.abs(seen).max())
    margin = (high - low) / 4 + 3 * np.sqrt(data.target_variance[0])
    return not low - margin <= target <= high + margin
