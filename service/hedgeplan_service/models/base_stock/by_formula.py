"""Levels and costs for evolving forecasts, from the distribution of lead-time demand."""

import functools
import math

import numpy as np
from scipy.special import ndtr, ndtri

from hedgeplan_kernels.base_stock import track_forecasts
from hedgeplan_kernels.jit import Floats
from hedgeplan_service import work
from hedgeplan_service.demand.covariance import lower_factor
from hedgeplan_service.demand.evolution.source import Evolution
from hedgeplan_service.demand.evolution.totals import Adder, Total
from hedgeplan_service.models.base_stock.problem import Plan, Problem
from hedgeplan_service.sampling import Sampling, Stream

_FORECAST_STATES = Sampling(4_096, 0, Stream.TUNING)


def plan_by_formula(problem: Problem, demand: Evolution, adder: Adder) -> Plan:
    """Each level is the critical quantile of its lead time's demand, as seen today."""
    lead_time, score = problem.lead_time, float(ndtri(problem.critical_ratio))
    # From this many periods ahead, no update has been made yet.
    settled = demand.leads - 1
    pending = demand.pending(settled + lead_time)[0, :, 0]

    @functools.cache
    def total(ahead: int, mean: tuple[float, ...]) -> Total:
        work.seconds_left()
        window = slice(ahead, ahead + lead_time)
        return adder.total(np.array(mean), pending[window, window])

    def level_and_cost(each: Total) -> tuple[float, float]:
        level = each.at_score(score)
        excess = each.expected_excess(float(level))
        return float(level), float(problem.cost(level, np.array(each.mean), np.array(excess)))

    windows = np.lib.stride_tricks.sliding_window_view(demand.mean[0], lead_time)
    totals = [total(min(t, settled), tuple(window)) for t, window in enumerate(windows)]
    levels, costs = np.array([level_and_cost(each) for each in totals]).T
    usual = (float(demand.long_run[0]),) * lead_time
    _, cost_with = level_and_cost(total(0, usual))
    _, cost_without = level_and_cost(total(settled, usual))

    safety, excess = score * math.sqrt(totals[0].variance), None
    if demand.multiplies:
        left, ever = pending[:lead_time, :lead_time], pending[settled:, settled:]
        cost_with *= _effect_of_swings(left, ever - left, score)
        typical = totals[0] if totals[0].variance else total(0, usual)
        safety, excess = _lognormal_score(typical, score), demand.excess(lead_time)[0]

    def track(sampling: Sampling, which: range) -> tuple[Floats, Floats]:
        updates = demand.draw_updates(sampling.normals(which, demand.shock_shape))[:, :, 0]
        return track_forecasts(
            demand.mean[0], np.ascontiguousarray(updates), lead_time, safety, excess
        )

    return Plan(levels, windows.sum(axis=1), costs, cost_without, cost_with, 0, track)


def _lognormal_score(total: Total, score: float) -> float:
    """The score at which the lognormal with a sum's moments gives the sum's true quantile.

    A simulation cannot integrate every period's sum, but this correction barely moves.
    """
    if total.variance <= (1e-7 * total.mean) ** 2:
        return score
    sigma = math.sqrt(math.log1p(total.variance / total.mean**2))
    return math.log(float(total.at_score(score)) / total.mean) / sigma + sigma / 2


def _effect_of_swings(left: Floats, made: Floats, score: float) -> float:
    """The mean cost as forecasts swing, over the cost with all of them at the long-run mean."""
    shocks = _FORECAST_STATES.stratified_normals((len(left),)) @ lower_factor(made).T
    swung = np.exp(shocks) / np.exp(shocks).mean(axis=0)
    forecasts = np.vstack([np.ones(len(left)), swung])
    mean, variance = forecasts.sum(axis=1), np.sum(forecasts @ np.expm1(left) * forecasts, axis=1)
    sigma = np.sqrt(np.log1p(np.maximum(variance, 0.0) / mean**2))
    cost = mean * (ndtr(score) - ndtr(score - sigma))  # A lognormal's, up to a constant.
    return float(cost[1:].mean() / cost[0]) if cost[0] > 0 else 1.0
