"""Demand that is often 0: Croston's method, its SBA correction, and TSB."""

import numpy as np
from scipy.special import ndtri

from hedgeplan_kernels.jit import Floats
from hedgeplan_kernels.smoothing import carried_covariance
from hedgeplan_service.demand.forecasting.forecast import Forecast, Method
from hedgeplan_service.demand.forecasting.marginals import Stepped

# The customary weight of the latest value. A few sales are too few to estimate one.
GAIN = 0.1
# Syntetos, Boylan and Croston's boundary, in periods per sale.
_INTERMITTENT_INTERVAL = 1.32


def is_intermittent(history: Floats, season_length: int) -> bool:
    """Whether sales are rare, leaving aside phases of the season that never have any."""
    phase, sold = np.arange(len(history)) % season_length, history > 0
    counted = ~np.isnan(history)
    if len(history) >= 2 * season_length:
        counted &= (np.bincount(phase, sold) > 0)[phase]
    return bool(counted.sum() > _INTERMITTENT_INTERVAL * sold.sum())


def intermittent_forecast(history: Floats, periods: int, method: Method) -> Forecast:
    """A chance of a sale, whose size is one of the past ones, weighted as smoothing weighs them.

    The history must have a sale.
    """
    known = history[~np.isnan(history)]
    sold = known > 0
    if method == Method.TSB:
        chance = _weights(len(known)) @ sold
    else:
        intervals = np.diff(np.flatnonzero(sold), prepend=-1)
        unbiased = 1 - GAIN / 2 if method == Method.SBA else 1.0
        chance = unbiased / (_weights(len(intervals)) @ intervals)
    sizes, which = np.unique(known[sold], return_inverse=True)
    chances = chance * np.bincount(which, _weights(len(which)))
    at_least = np.minimum(np.cumsum(chances[::-1])[::-1], 1.0)

    # Latent values move together as a smoothed level's errors do.
    effect = np.full(periods, GAIN)
    effect[0] = 1.0
    return Forecast(
        method=method,
        mean=np.full(periods, chances @ sizes),
        marginals=Stepped(np.append(0.0, sizes), -ndtri(at_least)),
        covariance=carried_covariance(effect, periods),
        surprises=np.nan_to_num(history - known.mean()),
    )


def _weights(count: int) -> Floats:
    """Each value's weight in a level that starts at their mean and is smoothed through them."""
    weights: Floats = GAIN * (1 - GAIN) ** np.arange(count)[::-1] + (1 - GAIN) ** count / count
    return weights
