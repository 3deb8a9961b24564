"""Turning the smoothing models' fits into one forecast."""

import numpy as np
from scipy.special import expit

from hedgeplan_kernels.jit import Flags, Floats
from hedgeplan_service.demand.forecasting.forecast import Forecast, Method
from hedgeplan_service.demand.forecasting.marginals import Continuous
from hedgeplan_service.demand.forecasting.smoothing import (
    Prepared,
    exponential_smoothing,
    reverting_decomposition,
    theta,
)

# A random walk seems to revert to its own line by up to this much deviance, 99 times in 100: the
# square of Dickey and Fuller's critical value with a trend.
_PROOF_OF_REVERSION = 3.96**2
# A phase is closed when its zeros are less likely than this, at the other phases' rate.
_CLOSED_CHANCE = 0.01


def smoothed_forecast(
    history: Floats, season_length: int, periods: int, method: Method
) -> Forecast:
    """Exponential smoothing, Theta or the combination. The history's first value is known."""
    unit = history[~np.isnan(history)].mean()
    prepared = Prepared(history / unit, season_length)
    if method == Method.THETA:
        fits, weights = [theta(prepared, periods)], np.ones(1)
    else:
        fits = exponential_smoothing(prepared, periods)
        deviance = np.array([fit.deviance for fit in fits])
        weights = np.exp(-0.5 * (deviance - deviance.min()))
        # Fit to the past says only so much about the future, so half is shared evenly.
        weights = (weights / weights.sum() + 1 / len(fits)) / 2
    trusted = weights  # The weights of the models' covariances.
    if method == Method.COMBINATION:
        fits += [theta(prepared, periods), reverting_decomposition(prepared, periods)]
        # A return to the line narrows the range, so it counts there only once it is proven.
        proven = expit((deviance.min() - fits[-1].deviance - _PROOF_OF_REVERSION) / 2)
        trusted = np.append(weights * 2 / 3, [1 / 3, 0.0]) * (1 - proven)
        weights = np.append(weights / 2, [1 / 4, 1 / 4]) * (1 - proven)
        trusted[-1] += proven
        weights[-1] += proven

    means = np.maximum([fit.mean for fit in fits], 0.0)
    mean = weights @ means
    # The models' own uncertainty, plus their disagreement.
    covariance = (means - mean).T * weights @ (means - mean)
    for weight, fit in zip(trusted, fits, strict=True):
        covariance += weight * fit.covariance
    in_use = unit * _open_periods(history, season_length, periods)
    mean, covariance = mean * in_use, covariance * np.outer(in_use, in_use)
    return Forecast(
        method=method,
        mean=mean,
        marginals=Continuous.with_mean(mean, np.sqrt(np.diag(covariance))),
        covariance=covariance,
        surprises=fits[int(weights.argmax())].surprises,
    )


def _open_periods(history: Floats, season_length: int, periods: int) -> Flags:
    """False for coming periods whose phase has always been 0, such as a shop's closing day."""
    past, coming = np.split(np.arange(len(history) + periods) % season_length, [len(history)])
    on_sale = np.arange(len(history)) >= np.argmax(history > 0)
    sales, zeros = np.bincount(past, history > 0), np.bincount(past, on_sale & (history == 0))
    stray_zeros = zeros[sales > 0].sum()
    chance_of_zero = (stray_zeros + 1) / (stray_zeros + sales.sum() + 2)
    is_open: Flags = (sales > 0) | (zeros < 2) | (chance_of_zero**zeros > _CLOSED_CHANCE)
    return is_open[coming]
