"""Levels and costs for any demand, from a sample of its paths."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from hedgeplan_kernels.jit import Floats
from hedgeplan_service import work
from hedgeplan_service.models.base_stock.problem import Plan, Problem
from hedgeplan_service.sampling import Sampling
from hedgeplan_service.summary import weighted_quantile

_FORECAST_VALUES_PER_CHUNK = 500_000


def plan_by_sampling(problem: Problem, sampling: Sampling) -> Plan:
    """A tracking level is the latest forecast plus the critical quantile of its scaled error."""
    demand, orders = problem.demand, np.arange(problem.orders)
    ahead = np.arange(problem.lead_time)

    def draw(sampling: Sampling, which: range) -> tuple[Floats, Floats, Floats]:
        """Demand, then the forecast and spread over each order's lead time."""
        paths = demand.paths(sampling, which)
        forecast = paths.forecast[:, 0, orders[:, None], orders[:, None] + ahead].sum(axis=-1)
        spread = paths.spread[:, 0, orders, orders + ahead[-1]]
        shape = (len(which), len(orders))
        return paths.demand[:, 0], np.broadcast_to(forecast, shape), np.broadcast_to(spread, shape)

    count, weights = demand.path_count(sampling), demand.exact_weights(sampling)
    chunk = max(_FORECAST_VALUES_PER_CHUNK // demand.mean.size**2, 1)
    chunks = work.map_chunks("Sampling", lambda which: draw(sampling, which), count, chunk)
    paths, forecast, spread = map(np.concatenate, zip(*chunks, strict=True))
    needed = sliding_window_view(paths, problem.lead_time, axis=1).sum(axis=-1)

    def critical(values: Floats) -> Floats:
        return np.array(
            [weighted_quantile(each, weights, problem.critical_ratio) for each in values.T]
        )

    def costs(levels: Floats) -> Floats:
        each = problem.cost(levels, needed, np.maximum(needed - levels, 0.0))
        return np.asarray(np.average(each, axis=0, weights=weights))

    levels = critical(needed)
    scores = critical((needed - forecast) / np.where(spread > 0, spread, np.inf))
    fixed, tracked = costs(levels), costs(forecast + scores * spread)
    helps = tracked < fixed * (1 - 1e-9)  # On a lumpy tree one score may not suit all nodes.

    def track(sampling: Sampling, which: range) -> tuple[Floats, Floats]:
        paths, forecast, spread = draw(sampling, which)
        return np.ascontiguousarray(paths), np.where(helps, forecast + scores * spread, levels)

    expected = sliding_window_view(demand.mean[0], problem.lead_time).sum(axis=-1)
    with_updates = float(np.where(helps, tracked, fixed).mean())
    return Plan(levels, expected, fixed, float(fixed.mean()), with_updates, count, track)
