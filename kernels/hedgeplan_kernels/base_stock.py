"""One stock point ordering up to a level each period."""

import math
from typing import NamedTuple

import numpy as np

from hedgeplan_kernels.evolution import added_variance, apply_update
from hedgeplan_kernels.jit import Floats, kernel, lean_kernel


class Totals(NamedTuple):
    """What a policy led to. Sums are weighted by the paths' chances."""

    path_cost: Floats  # [path], per period.
    order_cost: Floats  # [order]
    sums: Floats  # Per period: stock, backlog, the chance of backlog, the chance of overshoot.


def track_forecasts(
    start: Floats, updates: Floats, lead_time: int, safety: float, excess: Floats | None
) -> tuple[Floats, Floats]:
    """Each path's demand, and the levels that follow its forecasts.

    Additive updates (`excess` is None) add `safety` units to the forecast over the lead time.
    Multiplicative ones take the lognormal with that sum's moments at the normal score `safety`.
    """
    paths, periods, _ = updates.shape
    demand, levels = np.empty((paths, periods)), np.empty((paths, periods - lead_time + 1))
    given = np.zeros((0, 0)) if excess is None else excess
    _track(start, updates, lead_time, safety, given, demand, levels)
    return demand, levels


@lean_kernel
def _track(
    start: Floats,
    updates: Floats,
    lead_time: int,
    safety: float,
    excess: Floats,
    demand: Floats,
    levels: Floats,
) -> None:
    multiplies = len(excess) > 0
    for path in range(len(demand)):
        forecast = demand[path]  # Each forecast ends as its period's demand.
        for t in range(len(start)):
            forecast[t] = start[t]
        for t in range(len(start)):
            if t < levels.shape[1]:
                expected = variance = 0.0
                for ahead in range(lead_time):
                    expected += forecast[t + ahead]
                    variance += added_variance(forecast, excess, t, ahead) if multiplies else 0.0
                levels[path, t] = expected if multiplies else max(expected + safety, 0.0)
                if variance > 0.0:
                    sigma = math.sqrt(math.log1p(variance / expected**2))
                    levels[path, t] *= math.exp(sigma * (safety - sigma / 2))
            apply_update(forecast, updates[path, t], t, multiplies)
            forecast[t] = max(forecast[t], 0.0)


@kernel
def run_levels(
    levels: Floats, demand: Floats, weights: Floats, holding: float, backlog: float, returns: bool
) -> Totals:
    """Order up to `levels` [path, order], which may hold one path for all."""
    paths, orders = len(demand), levels.shape[1]
    lead_time = demand.shape[1] - orders + 1
    totals = Totals(np.empty(paths), np.zeros(orders), np.zeros(4))
    for path in range(paths):
        level, need, weight = levels[path % len(levels)], demand[path], weights[path]
        position, due = level[0], need[: lead_time - 1].sum()
        stock = waiting = short = overshot = 0.0
        for t in range(np.uint64(orders)):
            noise = 1e-9 * (1.0 + abs(position))
            overshot += position > level[t] + noise
            position = level[t] if returns else max(position, level[t])
            due += need[t + np.uint64(lead_time - 1)]
            over, under = max(position - due, 0.0), max(due - position, 0.0)
            totals.order_cost[t] += weight * (holding * over + backlog * under)
            stock, waiting, short = stock + over, waiting + under, short + (under > noise)
            position, due = position - need[t], due - need[t]
        totals.path_cost[path] = (holding * stock + backlog * waiting) / orders
        for index, amount in enumerate((stock, waiting, short, overshot)):
            totals.sums[index] += weight * amount / orders
    return totals
