"""Sums of lognormals whose quantiles can be found without sampling."""

import numpy as np
from scipy import fft
from scipy.special import ndtr

from hedgeplan_kernels.jit import Floats


def one_factor_covariance(own: Floats, common: float) -> Floats:
    """The logarithms' covariance when each has its `own` deviation and all share `common`."""
    return np.diag(own**2) + common**2


def one_factor_quantiles(mean: Floats, own: Floats, common: float, levels: Floats) -> Floats:
    """Such a sum is one lognormal times a sum of independent ones, which is a convolution."""
    bins = 2**18
    reach = 3 * mean.sum() + np.max(mean * np.exp(5.6 * own - own**2 / 2))
    step = reach / bins
    edges = np.log((np.arange(bins) + 0.5) * step)
    spectrum = np.ones(bins + 1, complex)
    for each, sigma in zip(mean, own, strict=True):
        mass = np.diff(ndtr((edges - np.log(each)) / sigma + sigma / 2), prepend=0.0)
        spectrum *= fft.rfft(mass, 2 * bins)
    mass = np.maximum(fft.irfft(spectrum)[:bins], 0.0)
    if not common:
        return np.exp(np.interp(levels, np.cumsum(mass), edges))
    logs, mass = np.log(np.arange(1, bins) * step)[mass[1:] > 1e-15], mass[1:][mass[1:] > 1e-15]
    low, high = np.full(len(levels), -50.0), np.full(len(levels), 50.0)
    for _ in range(32):
        middle = (low + high) / 2
        too_low = ndtr((middle[:, None] - logs) / common + common / 2) @ mass < levels
        low, high = np.where(too_low, middle, low), np.where(too_low, high, middle)
    return np.exp(middle)


def pair_quantiles(mean: Floats, sigma: Floats, correlation: float, levels: Floats) -> Floats:
    """Two terms with any correlation: the second's chance, integrated over the first."""
    score = np.linspace(-8, 8, 200_001)
    weight = np.exp(-(score**2) / 2) / np.exp(-(score**2) / 2).sum()
    first = mean[0] * np.exp(sigma[0] * (score - sigma[0] / 2))
    centre = np.log(mean[1]) + sigma[1] * (correlation * score - sigma[1] / 2)
    left = max(sigma[1] * np.sqrt(1 - correlation**2), 1e-9)
    low, high = np.zeros(len(levels)), np.full(len(levels), 1e3 * mean.sum())
    for _ in range(32):
        middle = (low + high) / 2
        room = np.log(np.maximum(middle[:, None] - first, 1e-300))
        too_low = ndtr((room - centre) / left) @ weight < levels
        low, high = np.where(too_low, middle, low), np.where(too_low, high, middle)
    return middle
