import numpy as np

from vncdr.estimators.data import TermData

LEVELS = np.array([1, 3, 5])


def term_data(noisy, exact, target, levels=LEVELS, shots=np.inf, target_shots=None):
    noisy, count = np.reshape(noisy, (-1, len(levels))), len(levels)
    return TermData(
        np.array(levels),
        noisy,
        np.array(exact, dtype=float),
        np.full(noisy.shape, shots, dtype=float),
        np.array(target),
        np.full(count, target_shots or shots, dtype=float),
        np.zeros(count),
        twirled=True,
    )


def decaying(rng, rows, shots, target_shots=None):
    """Values that decay at slightly different rates, and the target's exact value."""
    exact = rng.uniform(-0.9, 0.9, rows + 1)
    noisy = exact[:, None] * np.exp(-np.outer(rng.normal(0.1, 0.01, rows + 1), LEVELS))
    counts = np.array([target_shots or shots] + [shots] * rows)[:, None]
    noisy = 2 * rng.binomial(counts, (1 + noisy) / 2) / counts - 1
    return term_data(noisy[1:], exact[1:], noisy[0], LEVELS, shots, target_shots), exact[0]
