"""Forecasts along a path of updates.

`updates[path, period, product, lead]` is what a period's news adds to the forecast `lead` periods
on, or multiplies it by.
"""

import numpy as np

from hedgeplan_kernels.jit import Floats, inline, kernel
from hedgeplan_kernels.windows import Schedule


@inline
def apply_update(forecast: Floats, update: Floats, period: int, multiplies: bool) -> None:
    """Revise one product's forecast, which makes `forecast[period]` that period's demand."""
    for lead in range(min(len(update), len(forecast) - period)):
        if multiplies:
            forecast[period + lead] *= update[lead]
        else:
            forecast[period + lead] += update[lead]


@inline
def added_variance(forecast: Floats, excess: Floats, first: int, ahead: int) -> float:
    """How much lognormal period `first + ahead` adds to the variance of demand since `first`.

    `excess[t, lag]` is the covariance of the periods t and t - lag ahead, over their means.
    """
    shared = 0.5 * forecast[first + ahead] * excess[ahead, 0]
    for lag in range(1, min(excess.shape[1], ahead + 1)):
        shared += forecast[first + ahead - lag] * excess[ahead, lag]
    return float(2.0 * shared * forecast[first + ahead])


@kernel
def evolve(start: Floats, updates: Floats, multiplies: bool, every_stage: bool) -> Floats:
    """[path, product, seen, period]: forecasts cut at 0, after each number of periods or all."""
    paths, periods, products, _ = updates.shape
    out = np.empty((paths, products, periods + 1 if every_stage else 1, periods))
    forecast = np.empty(periods)
    for path in range(paths):
        for p in range(products):
            for t in range(periods):
                forecast[t] = start[p, t]
            for seen in range(periods + 1):
                if seen:
                    apply_update(forecast, updates[path, seen - 1, p], seen - 1, multiplies)
                if every_stage or seen == periods:
                    for t in range(periods):
                        out[path, p, seen * every_stage, t] = max(forecast[t], 0.0)
    return out


@kernel
def follow_updates(
    start: Floats, updates: Floats, multiplies: bool, schedule: Schedule, revisions: Floats
) -> Floats:
    """Demand [path, period, product]. Sets the `revisions` of windows that have seen a period."""
    paths, periods, products, leads = updates.shape
    demand, forecast = np.empty((paths, periods, products)), np.empty(periods)
    for path in range(paths):
        for p in range(products):
            for t in range(periods):
                forecast[t] = start[p, t]
            for t in range(periods):
                apply_update(forecast, updates[path, t, p], t, multiplies)
                demand[path, t, p] = max(forecast[t], 0.0)
                for entry in range(schedule.begins[t + 1], schedule.begins[t + 2]):
                    total = 0.0
                    for u in range(
                        schedule.first[p, entry], min(schedule.stop[p, entry], t + leads)
                    ):
                        total += max(forecast[u], 0.0) - start[p, u]
                    revisions[schedule.window[entry], path, schedule.period[entry], p] = total
    return demand


@kernel
def roll(start: Floats, updates: Floats, multiplies: bool, leads: int) -> tuple[Floats, Floats]:
    """Demand [path, period, product], and the next `leads` forecasts just before each period.

    Both are cut at 0. Unlike `evolve`, its output grows only in line with the periods. `start`
    must reach `leads` periods past the last one.
    """
    paths, periods, products, _ = updates.shape
    demand = np.empty((paths, periods, products))
    ahead = np.empty((paths, periods, products, leads))
    forecast = np.empty(start.shape[1])
    for path in range(paths):
        for p in range(products):
            for t in range(len(forecast)):
                forecast[t] = start[p, t]
            for t in range(periods):
                for lead in range(leads):
                    ahead[path, t, p, lead] = max(forecast[t + lead], 0.0)
                apply_update(forecast, updates[path, t, p], t, multiplies)
                demand[path, t, p] = max(forecast[t], 0.0)
    return demand, ahead


@kernel
def lognormal_spreads(forecasts: Floats, excess: Floats) -> Floats:
    """The deviation of all demand from each `seen` through each period, shaped as `forecasts`."""
    paths, products, _, periods = forecasts.shape
    out = np.zeros(forecasts.shape)
    for path in range(paths):
        for p in range(products):
            for seen in range(periods):
                forecast, variance = forecasts[path, p, seen], 0.0
                for t in range(seen, periods):
                    variance += added_variance(forecast, excess[p], seen, t - seen)
                    out[path, p, seen, t] = np.sqrt(max(variance, 0.0))
    return out
