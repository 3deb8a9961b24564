"""Estimating and factoring covariance matrices."""

import numpy as np

from hedgeplan_kernels.jit import Floats


def lower_factor(covariance: Floats) -> Floats:
    """A lower-triangular L with L L' = covariance, which may be singular.

    Being triangular, it makes each variable depend only on the shocks up to its own.
    """
    factor = np.zeros_like(covariance)
    for j in range(len(covariance)):
        column = covariance[j:, j] - factor[j:, :j] @ factor[j, :j]
        if column[0] > 1e-10 * covariance[j, j]:
            factor[j:, j] = column / np.sqrt(column[0])
    return factor


def shrunk_correlation(deviations: Floats, shrinkage: float | None = None) -> tuple[Floats, float]:
    """The correlation of [variable, observation], shrunk towards 0 as far as it may be chance.

    Also returns the share by which it was shrunk: as given, or by Schäfer and Strimmer (2005).
    """
    scores = deviations / np.maximum(np.linalg.norm(deviations, axis=1, keepdims=True), 1e-300)
    correlation = scores @ scores.T
    noise = scores**2 @ scores.T**2 - correlation**2 / max(scores.shape[1], 1)
    np.fill_diagonal(correlation, 0.0)
    np.fill_diagonal(noise, 0.0)
    signal = np.sum(correlation**2)
    if shrinkage is None:
        shrinkage = float(np.clip(noise.sum() / signal, 0.0, 1.0)) if signal else 0.0
    return (1 - shrinkage) * correlation + np.eye(len(scores)), shrinkage
