"""A planner's changes to a forecast."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from hedgeplan_service.demand.forecasting.forecast import Forecast
from hedgeplan_service.demand.forecasting.marginals import Adjusted


class Override(NamedTuple):
    """A new mean for the coming period at `offset`, or a factor on it."""

    offset: int
    value: float
    is_factor: bool


def overridden(forecast: Forecast, overrides: Sequence[Override]) -> Forecast:
    """The forecast with its whole distribution moved.

    A higher mean is added, since scaling up a forecast near 0 would give an absurd range. A lower
    one scales, since subtracting would give negative demand.
    """
    if not overrides:
        return forecast
    factor, extra = np.ones(len(forecast.mean)), np.zeros(len(forecast.mean))
    for t, value, is_factor in overrides:
        if is_factor:
            factor[t] = value
        elif value < forecast.mean[t]:
            factor[t] = value / forecast.mean[t]
        else:
            extra[t] = value - forecast.mean[t]
    marginals = Adjusted(forecast.marginals, factor, extra)
    return replace(forecast, mean=forecast.mean * factor + extra, marginals=marginals)
