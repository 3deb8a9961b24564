"""Dual ascent: better prices for a line's relaxation. Any prices >= 0 give a true bound."""

import numpy as np

from hedgeplan_kernels.jit import Floats
from hedgeplan_service.models.production.bound.relaxation import Line
from hedgeplan_service.models.production.bound.setups import SetupLine

_ENOUGH = 1e-5  # The share of the bound that a step must promise to gain.


def best_prices(line: Line | SetupLine, start: Floats, steps: int) -> Floats:
    """Projected BFGS from the better of `start` and no prices; both are [2, period]."""
    prices, best = 0 * start, line.at(0 * start)
    if (best.excess <= 0).all():
        return prices
    if start.any() and (warm := line.at(start)).bound > best.bound:
        prices, best = start, warm
    curvature, length = line.response * _first_curvature(start.shape[1]), 1.0
    for _ in range(steps):
        step = length * _newton_step(curvature, best.excess.ravel(), prices.ravel())
        if step @ best.excess.ravel() <= _ENOUGH * abs(best.bound):
            break
        moved = prices + step.reshape(prices.shape)
        trial = line.at(moved)
        change, expected = (best.excess - trial.excess).ravel(), curvature @ step
        if change @ step > 0.05 * (expected @ step):
            curvature += np.outer(change, change) / (change @ step)
            curvature -= np.outer(expected, expected) / (expected @ step)
        if trial.bound > best.bound:
            prices, best, length = moved, trial, 1.0
        else:
            length *= 0.6
    return prices


def _first_curvature(periods: int) -> Floats:
    """A rise in the regular price moves output earlier, and a gap to overtime's moves it there."""
    one = np.eye(periods)
    rise, gap = np.diff(np.hstack([one, 0 * one]), axis=0), np.hstack([-one, one])
    curvature: Floats = 6 * rise.T @ rise + 0.1 * gap.T @ gap + 0.02 * np.eye(2 * periods)
    return curvature


def _newton_step(curvature: Floats, gradient: Floats, prices: Floats) -> Floats:
    """To the top of the quadratic model over prices >= 0, by a few active-set passes."""
    free, step = (prices > 0) | (gradient > 0), -prices
    for _ in range(8):
        step = -prices * ~free
        pull = gradient - curvature @ step
        step[free] = np.linalg.solve(curvature[np.ix_(free, free)], pull[free])
        before, free = free, np.where(free, prices + step > 0, gradient > curvature @ step)
        if (before == free).all():
            break
    return np.maximum(step, -prices)
