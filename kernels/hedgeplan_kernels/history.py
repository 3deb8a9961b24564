"""Demand forecast from history, and its forecasts' revisions, for whole plants.

Paths run in lanes, one product at a time. Forecasts are the Hermite series of `forecast_revision`,
but only those that some window needs are computed, and none is kept.
"""

from typing import NamedTuple

import numpy as np

from hedgeplan_kernels.forecast_revision import expected_demand
from hedgeplan_kernels.jit import Floats, Ints, inline, lean_kernel
from hedgeplan_kernels.simd import LANES, Lanes, add, anywhere, every, load, maximum, store, where
from hedgeplan_kernels.windows import Schedule

TILE = 16  # Products read and written together, so that whole cache lines are used.


class Copula(NamedTuple):
    """A Gaussian copula over each product's periods, and its marginals. See `History`.

    Demand at the score z is `factor x base + extra`. The base is `centre + scale (z + tail z^3)`
    cut at 0, or the last of the product's `amounts` whose threshold z exceeds.
    """

    response: Floats  # [product, shock's period, period]
    std_dev: Floats  # [product, period], of the latent values.
    mean: Floats  # [product, period]
    series: Floats  # [product, period, term]
    centre: Floats  # [product, period]
    scale: Floats  # [product, period]
    tail: Floats  # [product]
    factor: Floats  # [product, period]
    extra: Floats  # [product, period]
    steps: Ints  # [product + 1]: where each product's thresholds and amounts begin.
    thresholds: Floats
    amounts: Floats


class Scratch(NamedTuple):
    """Working space."""

    values: Floats  # [TILE, period, lane]: shocks, and then demand.
    sums: Floats  # [TILE, entry, lane]
    known: Floats  # [period, lane]: the part of each latent value that has been seen.
    totals: Floats  # [period + 1, lane]: running sums of revisions.
    variance: Floats  # [period], of `known`.


@lean_kernel
def follow_shocks(
    copula: Copula, schedule: Schedule, scratch: Scratch, values: Floats, revisions: Floats
) -> None:
    """Replace the shocks [path, period, product] by demand, and fill in `revisions`."""
    paths, periods, products = values.shape
    for first in range(0, products, TILE):
        width = min(TILE, products - first)
        for path in range(0, paths, LANES):
            lanes = min(LANES, paths - path)
            for lane in range(lanes):
                for t in range(periods):
                    _copy(values[path + lane, t, first:], scratch.values[:, t, lane], width)
            for i in range(width):
                _follow(copula, schedule, scratch, first + i, i)
            for t in range(periods):
                for lane in range(lanes):
                    _copy(scratch.values[:, t, lane], values[path + lane, t, first:], width)
            for entry in range(len(schedule.window)):
                window, t = schedule.window[entry], schedule.period[entry]
                for lane in range(lanes):
                    target = revisions[window, path + lane, t, first:]
                    _copy(scratch.sums[:, entry, lane], target, width)


@inline
def _copy(source: Floats, target: Floats, count: int) -> None:
    for i in range(np.uint64(count)):
        target[i] = source[i]


@inline
def _follow(copula: Copula, schedule: Schedule, scratch: Scratch, p: int, i: int) -> None:
    """Run product `p`, the tile's `i`th, through its periods."""
    values, sums, known, totals = scratch.values[i], scratch.sums[i], scratch.known, scratch.totals
    first, stop, variance = schedule.first[p], schedule.stop[p], scratch.variance
    periods = len(known)
    for t in range(periods):
        store(known[t], 0.0)
        variance[t] = 0.0
    for t in range(periods):
        shock, response = load(values[t]), copula.response[p, t]
        for u in range(np.uint64(t), np.uint64(periods)):
            add(known[u], response[u] * shock)
            variance[u] += response[u] ** 2
        store(values[t], _demand(copula, p, t, load(known[t]) * (1 / copula.std_dev[p, t])))

        entries = range(schedule.begins[t + 1], schedule.begins[t + 2])
        low, high = periods, 0
        for entry in entries:
            if stop[entry] > first[entry]:
                low, high = min(low, first[entry]), max(high, stop[entry])
        total = every(0.0)
        store(totals[low], total)
        for u in range(low, high):
            unit = 1 / copula.std_dev[p, u]
            score, explained = load(known[u]) * unit, variance[u] * unit**2
            total += expected_demand(copula.series[p, u], score, explained) - copula.mean[p, u]
            store(totals[u + 1], total)
        for entry in entries:
            store(sums[entry], load(totals[stop[entry]]) - load(totals[first[entry]]))


@inline
def _demand(copula: Copula, p: int, t: int, score: Lanes) -> Lanes:
    stretched = score * (1 + copula.tail[p] * score * score)
    base = maximum(copula.centre[p, t] + copula.scale[p, t] * stretched, 0.0)
    for step in range(copula.steps[p], copula.steps[p + 1]):
        above = score > copula.thresholds[step]
        if not anywhere(above):
            break
        base = where(above, copula.amounts[step], base)
    return base * copula.factor[p, t] + copula.extra[p, t]
