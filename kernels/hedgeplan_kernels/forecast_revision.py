"""Forecasts along a demand path, revised as each period's surprise becomes known.

Demand is a function of a standard normal score, given as a series in Hermite polynomials. The
expected value of each term, once part of the score is known, is the same polynomial of that part
with its variance in place of 1. So no integral is needed along a path.
"""

import numpy as np

from hedgeplan_kernels.jit import Floats, inline, kernel
from hedgeplan_kernels.simd import LANES, Lanes, every, load, maximum, store

TERMS = 8


@inline
def expected_demand(series: Floats, known: Lanes, variance: float) -> Lanes:
    """One period's forecast, given the `known` part of its score and that part's variance."""
    previous, term, total = every(1.0), known, every(series[0])
    for k in range(1, TERMS):
        total += series[k] * term
        previous, term = term, known * term - k * variance * previous
    return maximum(total, 0.0)


@kernel
def accumulate_shocks(response: Floats, shocks: Floats) -> Floats:
    """Each path's `shocks @ response`, whose last digits do not depend on the number of paths."""
    paths, products, periods = shocks.shape
    out = np.empty((paths, products, periods))
    for path in range(paths):
        for p in range(products):
            for t in range(periods):
                total = 0.0
                for j in range(t + 1):
                    total += shocks[path, p, j] * response[p, j, t]
                out[path, p, t] = total
    return out


@kernel
def revise_forecasts(series: Floats, response: Floats, shocks: Floats, demand: Floats) -> Floats:
    """The forecast of every period after each number of periods seen.

    `series` is [product, period, term], `shocks` and `demand` [path, product, period], and
    `response[p, j, t]` the effect of a unit shock in period j on the score of period t >= j.
    The result is [path, product, seen, period], and holds the demand of the periods seen.
    """
    paths, products, periods = shocks.shape
    out = np.empty((paths, products, periods + 1, periods))
    drawn, rows = np.zeros((periods, LANES)), np.empty((periods, LANES))
    for first in range(0, paths, LANES):
        count = min(LANES, paths - first)
        for p in range(products):
            for lane in range(count):
                for t in range(periods):
                    drawn[t, lane] = shocks[first + lane, p, t]
            for t in range(periods):
                known, variance = every(0.0), 0.0
                store(rows[0], series[p, t, 0])
                for j in range(t):
                    known += response[p, j, t] * load(drawn[j])
                    variance += response[p, j, t] ** 2
                    store(rows[j + 1], expected_demand(series[p, t], known, variance))
                for lane in range(count):
                    path = first + lane
                    for seen in range(t + 1):
                        out[path, p, seen, t] = rows[seen, lane]
                    for seen in range(t + 1, periods + 1):
                        out[path, p, seen, t] = demand[path, p, t]
    return out


@kernel
def remaining_spread(series: Floats, variance: Floats, response: Floats) -> Floats:
    """[seen, t]: the root mean square error of one product's forecast from `seen` through t.

    `variance` is each period's own, which the series alone would understate.
    """
    periods = len(variance)
    spread, products = np.zeros((periods + 1, periods)), np.empty(TERMS)
    for t in range(periods):
        for u in range(t + 1):
            whole, factorial = 0.0, 1.0
            for j in range(u + 1):
                whole += response[j, t] * response[j, u]
            covariance = 0.0
            for k in range(1, TERMS):
                factorial *= k
                products[k] = factorial * series[t, k] * series[u, k]
                covariance += products[k] * whole**k
            known = 0.0
            for seen in range(u + 1):
                explained = 0.0
                for k in range(TERMS - 1, 0, -1):
                    explained = (explained + products[k]) * known
                left = variance[t] - explained if u == t else 2 * (covariance - explained)
                spread[seen, t] += left
                known += response[seen, t] * response[seen, u]
    for seen in range(periods):
        total = 0.0
        for t in range(seen, periods):
            total += spread[seen, t]
            spread[seen, t] = np.sqrt(max(total, 0.0))
    return spread
