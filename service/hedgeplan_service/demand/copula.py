"""All products' forecasts as the arrays of one kernel, with their Hermite series in closed form.

The coefficient of He_k in a function g of a standard normal score is E[g' He_(k-1)] / k!.
"""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial.hermite_e import herme2poly, hermevander
from scipy.special import factorial, ndtr

from hedgeplan_kernels.forecast_revision import TERMS
from hedgeplan_kernels.history import Copula
from hedgeplan_kernels.jit import Floats, Ints
from hedgeplan_service.demand.forecasting.marginals import Adjusted, Continuous, Marginals, Stepped

_FAR = 38.0  # The normal density underflows beyond this score.
_FACTORIALS = factorial(np.arange(TERMS))
# [k, n]: the coefficient of z^n in He_k.
_POWERS = np.array(
    [np.pad(herme2poly([0] * k + [1]), (0, TERMS - 2 - k)) for k in range(TERMS - 1)]
)


def pack(marginals: Sequence[Marginals], response: Floats, std_dev: Floats, mean: Floats) -> Copula:
    """The kernel's view of a `History`."""
    centre, scale, extra = np.zeros((3, *mean.shape))
    factor, tail, counts = np.ones(mean.shape), np.zeros(len(mean)), np.zeros(len(mean), np.int64)
    thresholds, amounts, jumps = [np.zeros(0)], [np.zeros(0)], [np.zeros(0)]
    for p, each in enumerate(marginals):
        base = each
        if isinstance(each, Adjusted):
            base, factor[p], extra[p] = each.base, each.factor, each.extra
        if isinstance(base, Continuous):
            centre[p], scale[p], tail[p] = base.centre, base.scale, base.tail
        elif isinstance(base, Stepped):
            centre[p], counts[p] = base.amounts[0], len(base.thresholds)
            thresholds.append(base.thresholds)
            amounts.append(base.amounts[1:])
            jumps.append(base.amounts[1:] - base.amounts[:-1])
        else:
            raise TypeError(f"no kernel draws {type(base).__name__} marginals")
    at = np.concatenate(thresholds)
    series = _continuous_series(centre, scale, tail[:, None])
    series += _stepped_series(counts, at, np.concatenate(jumps))[:, None]
    series *= factor[..., None]
    series[..., 0] += extra
    steps = np.append(0, counts.cumsum()), at, np.concatenate(amounts)
    return Copula(response, std_dev, mean, series, centre, scale, tail, factor, extra, *steps)


def _continuous_series(centre: Floats, scale: Floats, tail: Floats) -> Floats:
    """[product, period, term] for centre + scale (z + tail z^3), cut at 0."""
    level = np.where(
        scale > 0, -centre / np.maximum(scale, 1e-200), np.where(centre > 0, -1e9, 1e9)
    )
    # The score of the cut is the cubic's one real root, in its hyperbolic form.
    bend = np.sqrt(3 * np.maximum(tail, 1e-30))
    cut = np.clip(2 / bend * np.sinh(np.arcsinh(1.5 * bend * level) / 3), -_FAR, _FAR)
    # moments[n] is the mean of z^n over z > cut, times the probability of that.
    moments, edge = np.empty((TERMS + 1, *cut.shape)), _density(cut)
    moments[0], moments[1] = ndtr(-cut), edge
    for n in range(2, len(moments)):
        edge *= cut
        moments[n] = edge + (n - 1) * moments[n - 2]
    series = np.empty((*cut.shape, TERMS))
    series[..., 0] = centre * moments[0] + scale * (moments[1] + tail * moments[3])
    slopes = scale * (moments[:-2] + 3 * tail * moments[2:])
    series[..., 1:] = np.tensordot(slopes, _POWERS.T / _FACTORIALS[1:], (0, 0))
    return series


def _stepped_series(counts: Ints, thresholds: Floats, jumps: Floats) -> Floats:
    """[product, term] for jumps at thresholds, of which each product has `counts`."""
    at = np.clip(thresholds, -_FAR, _FAR)
    terms = np.column_stack([ndtr(-at), hermevander(at, TERMS - 2) * _density(at)[:, None]])
    series = np.zeros((len(counts), TERMS))
    np.add.at(series, np.repeat(np.arange(len(counts)), counts), terms * jumps[:, None])
    return np.asarray(series / _FACTORIALS)


def _density(score: Floats) -> Floats:
    return np.asarray(np.exp(-(score**2) / 2) / np.sqrt(2 * np.pi))
