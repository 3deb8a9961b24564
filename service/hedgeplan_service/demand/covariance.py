"""Estimating and factoring covariance matrices."""

from typing import NamedTuple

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


def lower_factors(covariances: Floats) -> Floats:
    """`lower_factor` of each of a stack of matrices."""
    factors = np.zeros_like(covariances)
    for j in range(covariances.shape[1]):
        columns = covariances[:, j:, j] - (factors[:, j:, :j] @ factors[:, j, :j, None])[..., 0]
        kept = columns[:, 0] > 1e-10 * covariances[:, j, j]
        factors[kept, j:, j] = columns[kept] / np.sqrt(columns[kept, :1])
    return factors


def shrunk_correlation(deviations: Floats, shrinkage: float | None = None) -> tuple[Floats, float]:
    """The correlation of [variable, observation], shrunk towards 0 as far as it may be chance.

    Also returns the share by which it was shrunk: as given, or by Schäfer and Strimmer (2005).
    """
    scores = _unit_rows(deviations)
    correlation = scores @ scores.T
    noise = scores**2 @ scores.T**2 - correlation**2 / max(scores.shape[1], 1)
    np.fill_diagonal(correlation, 0.0)
    np.fill_diagonal(noise, 0.0)
    signal = np.sum(correlation**2)
    if shrinkage is None:
        shrinkage = float(np.clip(noise.sum() / signal, 0.0, 1.0)) if signal else 0.0
    return (1 - shrinkage) * correlation + np.eye(len(scores)), shrinkage


class FactorModel(NamedTuple):
    """A correlation matrix that is low-rank plus a diagonal: loadings' loadings + diag(own^2)."""

    loadings: Floats  # [factor, variable]
    own: Floats  # [variable]


def shrunk_factor_model(deviations: Floats) -> FactorModel:
    """`shrunk_correlation` with a factor per observation, in time linear in the variables."""
    scores = _unit_rows(deviations)
    squares = scores**2
    diagonal = squares.sum(axis=1)
    # Both Gram matrices have the same sum of squares, so the smaller one serves.
    gram = scores.T @ scores if len(scores) > scores.shape[1] else scores @ scores.T
    signal = np.vdot(gram, gram) - diagonal @ diagonal
    noise = np.sum(squares.sum(axis=0) ** 2) - np.vdot(squares, squares)
    noise -= signal / max(scores.shape[1], 1)
    kept = 1 - float(np.clip(noise / signal, 0.0, 1.0)) if signal > 1e-12 else 0.0
    loadings = np.sqrt(kept) * scores.T[scores.any(axis=0) & (kept > 0)]
    return FactorModel(loadings, np.sqrt(np.maximum(1 - kept * diagonal, 0.0)))


def _unit_rows(deviations: Floats) -> Floats:
    lengths = np.linalg.norm(deviations, axis=1, keepdims=True)
    return np.asarray(deviations / np.maximum(lengths, 1e-300))
