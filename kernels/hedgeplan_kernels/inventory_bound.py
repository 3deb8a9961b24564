"""A lower bound on one product's expected cost, by dynamic programming with cuts.

In each stage, from the inventory position y: place an order q, see the demand d, take amounts r
from the reactive sources, and pay H on what is left. With z = y - d + sum(r),

    V(y) = min over q of  price q + E min over r of  [prices r + H(z or z + q) + V_next(z + q)].

H and V_next are convex, so V is, and any cut (a supporting line) of V lies below it everywhere.
Putting the maximum of some cuts in place of V_next can only lower V. So, by induction from the last
stage, the value found is a lower bound wherever the cuts are taken.

A convex function is held as [piece, (slope, intercept, right end)], from left to right.
"""

from typing import NamedTuple

import numpy as np

from hedgeplan_kernels.jit import Floats, Ints, inline, lean_kernel

SLOPE, INTERCEPT, END = range(3)
_MOST_TRIALS = 40


class Items(NamedTuple):
    """Arrays are [product, stage, ...] unless noted."""

    demand: Floats  # [..., atom]: descending, net of receipts.
    probability: Floats  # [..., atom]
    closing_cost: Floats  # [..., piece, 3]: a convex function of the stage's closing stock.
    delay: Ints  # [product]: H is the expected closing cost of this many stages later.
    centre: Floats  # [..., delay]: cuts are taken at centre + scale x grid...
    scale: Floats  # [..., delay]
    grid: Floats  # [point]
    highest: Floats  # ...up to this position.
    tolerance: Floats  # [product]: the search for an order stops this close to the least cost.
    opening: Floats  # [product]
    order_waits: bool  # Whether an order arrives only after its stage's H is paid.


class Scratch(NamedTuple):
    """Room for one product."""

    functions: Floats  # [4, piece, 3]: two that take turns as V, and two as H.
    points: Floats  # [stage, point]
    counts: Ints  # [stage]
    policy: Floats  # [stage, point, source]: the order, then the level that each source fills to.
    shares: Floats  # [source]: V_next's part of the slope at each of those levels...
    values: Floats  # [source]: ...and H + V_next there.
    mass: Floats  # [2, point]


@lean_kernel
def solve(
    items: Items, price: Floats, most: Floats, scratch: Scratch, bound: Floats, use: Floats
) -> None:
    """Fill `bound` [product], and `use` [product, stage, source, (mean, mean square)].

    `price` and `most` are [product, stage, source]: the order, then the reactive sources from the
    cheapest. `use` is approximate, and no part of the bound. An unbounded problem gives NaN.
    """
    functions, stages = scratch.functions, price.shape[1]
    for p in range(len(price)):
        _add_cut(functions[stages % 2], 0, 0.0, 0.0)
        for t in range(stages - 1, -1, -1):
            _delay_cost(items, p, t, functions[2:])
            closing, later = functions[2 + t % 2], functions[(t + 1) % 2]
            demand, probability = items.demand[p, t], items.probability[p, t]
            centre, scale = items.centre[p, t, items.delay[p]], items.scale[p, t, items.delay[p]]
            pieces, position = 0, centre
            for i in range(len(items.grid)):
                y = centre + scale * items.grid[i] if t else items.opening[p]
                value, slope, order = _best_order(
                    y, position - y, scale / 2, items.tolerance[p], demand, probability, closing,
                    later, price[p, t], most[p, t], items.order_waits, scratch.policy[t, i],
                    scratch.shares, scratch.values,
                )  # fmt: skip
                if not np.isfinite(value):
                    bound[p] = np.nan
                    return
                pieces = _add_cut(functions[t % 2], pieces, slope, value - slope * y)
                position, bound[p] = y + order, value
                scratch.points[t, i], scratch.counts[t], scratch.policy[t, i, 0] = y, i + 1, order
                if t == 0 or (y > items.highest[p, t] and i > 0):
                    break
        _follow(items.demand[p], items.probability[p], most[p], scratch, use[p])


@inline
def _add_cut(function: Floats, pieces: int, slope: float, intercept: float) -> int:
    """Raise a function to a line that is steeper than its pieces; returns their new number."""
    if pieces and slope - function[pieces - 1, SLOPE] <= 1e-10 * abs(slope):
        return pieces
    while pieces:
        last = pieces - 1
        end = (function[last, INTERCEPT] - intercept) / (slope - function[last, SLOPE])
        function[last, END] = end
        if last == 0 or end > function[last - 1, END]:
            break
        pieces = last
    function[pieces, SLOPE], function[pieces, INTERCEPT] = slope, intercept
    function[pieces, END] = np.inf
    return pieces + 1


@inline
def _delay_cost(items: Items, p: int, t: int, functions: Floats) -> None:
    """Put cuts of H in functions[t % 2]: a later closing cost, averaged over the demand between."""
    last = t + items.delay[p]
    if last >= items.demand.shape[1]:
        _add_cut(functions[t % 2], 0, 0.0, 0.0)
        return
    for piece in range(items.closing_cost.shape[2]):
        for part in range(3):
            functions[last % 2, piece, part] = items.closing_cost[p, last, piece, part]
    for s in range(last, t, -1):
        cost, earlier, pieces = functions[s % 2], functions[(s - 1) % 2], 0
        for point in items.grid:
            y = items.centre[p, s, last - s] + items.scale[p, s, last - s] * point
            value, slope, piece = 0.0, 0.0, 0
            for m in range(items.demand.shape[2]):
                z, weight = y - items.demand[p, s, m], items.probability[p, s, m]
                while z >= cost[piece, END]:
                    piece += 1
                value += weight * (cost[piece, INTERCEPT] + cost[piece, SLOPE] * z)
                slope += weight * cost[piece, SLOPE]
            pieces = _add_cut(earlier, pieces, slope, value - slope * y)


@inline
def _best_order(
    y: float, guess: float, step: float, tolerance: float, demand: Floats, probability: Floats,
    closing: Floats, later: Floats, price: Floats, most: Floats, waits: bool, levels: Floats,
    shares: Floats, values: Floats,
) -> tuple[float, float, float]:  # fmt: skip
    """The value and slope of a cut of V at y, and an order that is nearly best.

    Each trial order gives a plane below the cost in (y, q). Of one that falls with q and one that
    rises, the mixture that is level in q lies below the cost of every order: it is a cut, however
    early the search stops. So is a plane that rises from q = 0, or falls to the largest order.
    """
    q = min(max(guess, 0.0), most[0])
    low = high = (0.0, 0.0, 0.0)  # A plane's value at q = 0, and its slopes in y and q.
    value = slope = 0.0
    for _ in range(_MOST_TRIALS):
        cost, by_y, by_q = _plane(
            y, q, demand, probability, closing, later, price, most, waits, levels, shares, values
        )
        if by_q == 0 or (q == 0 and by_q > 0) or (q == most[0] and by_q < 0):
            return cost, by_y, q
        if by_q < 0:
            low = (cost - by_q * q, by_y, by_q)
        else:
            high = (cost - by_q * q, by_y, by_q)
        if low[2] == 0 or high[2] == 0:
            value, slope = cost - by_q * q + min(by_q, 0.0) * most[0], by_y
            q, step = min(max(q + (step if by_q < 0 else -step), 0.0), most[0]), 3 * step
            continue
        share = high[2] / (high[2] - low[2])
        value, slope = (
            share * low[0] + (1 - share) * high[0],
            share * low[1] + (1 - share) * high[1],
        )
        if cost - value <= tolerance:
            break
        q = min(max((low[0] - high[0]) / (high[2] - low[2]), 0.0), most[0])
    return value, slope, q


@inline
def _plane(
    y: float, q: float, demand: Floats, probability: Floats, closing: Floats, later: Floats,
    price: Floats, most: Floats, waits: bool, levels: Floats, shares: Floats, values: Floats,
) -> tuple[float, float, float]:  # fmt: skip
    """The expected cost of ordering q at y, and a subgradient in y and q.

    A reactive source is used up to the level at which H + V_next falls no faster than its price.
    Where one stops at its level, the slope in z is minus its price, shared between H and V_next.
    """
    early, i, j, level, left = 0.0 if waits else q, 0, 0, -np.inf, -np.inf
    for s in range(len(price) - 1, 0, -1):
        while closing[i, SLOPE] + later[j, SLOPE] + price[s] < 0 and level < np.inf:
            own, other = closing[i, END] - early, later[j, END] - q
            level = min(own, other)
            if own < other:
                i, left = i + 1, later[j, SLOPE]
            elif other < np.inf:
                j, left = j + 1, later[j, SLOPE]
            else:
                level = np.inf
        levels[s], shares[s] = level, max(left, -price[s] - closing[i, SLOPE])
        values[s] = closing[i, INTERCEPT] + closing[i, SLOPE] * (level + early)
        values[s] += later[j, INTERCEPT] + later[j, SLOPE] * (level + q)
    total, by_y, by_later, i, j = 0.0, 0.0, 0.0, 0, 0
    for m in range(len(demand)):
        z, cost, stops = y - demand[m], 0.0, 0
        for s in range(1, len(price)):
            if z >= levels[s]:
                break
            if z + most[s] >= levels[s]:
                cost, stops = cost + price[s] * (levels[s] - z), s
                break
            z, cost = z + most[s], cost + price[s] * most[s]
        if stops:
            cost, slope, share = cost + values[stops], -price[stops], shares[stops]
        else:
            while z >= closing[i, END] - early:
                i += 1
            while z >= later[j, END] - q:
                j += 1
            slope, share = closing[i, SLOPE] + later[j, SLOPE], later[j, SLOPE]
            cost += closing[i, INTERCEPT] + closing[i, SLOPE] * (z + early)
            cost += later[j, INTERCEPT] + share * (z + q)
        total += probability[m] * cost
        by_y += probability[m] * slope
        by_later += probability[m] * share
    return total + price[0] * q, by_y, price[0] + (by_later if waits else by_y)


@inline
def _follow(
    demand: Floats, probability: Floats, most: Floats, scratch: Scratch, use: Floats
) -> None:
    """Carry the position's distribution forward, sharing each outcome between two points."""
    stages, mass, points = len(demand), scratch.mass, scratch.points
    mass[0, 0] = 1.0
    for t in range(stages):
        now, then, after = t % 2, (t + 1) % 2, min(t + 1, stages - 1)
        for i in range(mass.shape[1]):
            mass[then, i] = 0.0
        for i in range(scratch.counts[t]):
            if mass[now, i] < 1e-6:
                continue
            order, j = scratch.policy[t, i, 0], 0
            use[t, 0, 0] += mass[now, i] * order
            use[t, 0, 1] += mass[now, i] * order**2
            for m in range(demand.shape[1]):
                z, weight = points[t, i] - demand[t, m], mass[now, i] * probability[t, m]
                for s in range(1, most.shape[1]):
                    amount = min(max(scratch.policy[t, i, s] - z, 0.0), most[t, s])
                    use[t, s, 0] += weight * amount
                    use[t, s, 1] += weight * amount**2
                    z += amount
                while j + 2 < scratch.counts[after] and z + order > points[after, j + 1]:
                    j += 1
                up = (z + order - points[after, j]) / (points[after, j + 1] - points[after, j])
                up = min(max(up, 0.0), 1.0)
                mass[then, j] += weight * (1 - up)
                mass[then, j + 1] += weight * up
