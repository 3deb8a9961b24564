"""Factoring covariance matrices."""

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
