"""The re-planning rule of the production kernel in NumPy, vectorised over paths.

It is both the kernel's baseline and an independent check on it. The marginal value of stock is
kept as unordered steps, each [step, path], so that nothing needs sorting or per-path indexing.
"""

import numpy as np

from hedgeplan_kernels.jit import Floats
from hedgeplan_kernels.lot_plan import BOUGHT, LOST, OVERTIME, REGULAR, SOURCES, Line
from hedgeplan_kernels.production import FULL, Flows


def replan_paths(
    line: Line,
    opening: float,
    committed: int,
    lead: int,
    hedge: Floats,
    demand: Floats,
    forecast: Floats,
    spread: Floats,
) -> Flows:
    """Takes and returns what `hedgeplan_kernels.production.replan_paths` does."""
    paths, periods = demand.shape
    demand = np.ascontiguousarray(demand.T)
    regular = np.tile(line.minimum[:, None], paths)
    overtime, bought, lost, closing = np.zeros((4, periods, paths))
    room = np.zeros((periods, SOURCES, paths))
    room[:, REGULAR] = (line.maximum - line.minimum)[:, None]
    room[:, OVERTIME] = line.overtime[:, None]
    room[:, BOUGHT] = line.buyable[:, None]

    def decide(source: int, deciding: int, first: int, seen: int) -> Floats:
        ahead = np.maximum(np.arange(seen, periods) - deciding, 0)
        buffer = hedge[source, ahead] * spread[:, seen, seen:]
        hedged = demand.copy()
        hedged[seen:] = (forecast[:, seen, seen:] + np.diff(buffer, prepend=0.0)).T
        if line.loses_sales:
            room[:, LOST] = np.maximum(hedged, 0.0)
            room[first, LOST] += np.maximum(-stock, 0.0)
        need = hedged - regular - line.receipts[:, None]
        level, projected = _fill_levels(line, need, room, first), stock
        for t in range(first, deciding + 1):
            projected, taken = projected - need[t], np.zeros((SOURCES, paths))
            for each in line.order[t]:
                taken[each] = np.clip(level[t, each] - projected, 0.0, room[t, each])
                projected += taken[each]
        return taken

    decided, stock = committed, np.full(paths, opening)
    for t in range(periods):
        while decided < min(t + max(lead, 1), periods):
            regular[decided] += decide(REGULAR, decided, t, t + (lead == 0))[REGULAR]
            room[decided, REGULAR] = 0.0
            if line.overtime_needs_full:
                room[decided, OVERTIME] *= regular[decided] >= line.maximum[decided] * FULL
            decided += 1
        if line.buyable[t] or room[t, OVERTIME].any():
            overtime[t], bought[t] = decide(OVERTIME, t, t, t + 1)[[OVERTIME, BOUGHT]]
        stock = stock + regular[t] + overtime[t] + bought[t] + (line.receipts[t] - demand[t])
        if line.loses_sales:
            lost[t] = np.maximum(-stock, 0.0)
        closing[t] = stock = stock + lost[t]
    return Flows(regular.T, overtime.T, bought.T, lost.T, closing.T)


def _fill_levels(line: Line, need: Floats, room: Floats, first: int) -> Floats:
    """[period, source, path]: the closing stock up to which each source is worth its price."""
    periods, paths = need.shape
    level = np.zeros(room.shape)
    edges, values = np.empty((2, periods * (line.kink_level.shape[1] + SOURCES) + 1, paths))
    edges[0], values[0], count = np.inf, 0.0, 1
    for t in range(periods - 1, first - 1, -1):
        values[:count] -= line.stock_slope[t]
        for at, weight in zip(line.kink_level[t], line.kink_weight[t], strict=True):
            if weight > 0:
                below = edges[:count] < at
                values[count] = np.where(below, -np.inf, values[:count]).max(axis=0) + weight
                values[:count] += below * weight
                edges[count], count = at, count + 1
        cheaper = 0.0
        for source in line.order[t]:
            if room[t, source].any():
                dear = values[:count] > line.price[t, source] + 1e-9
                edges[count] = np.where(dear, edges[:count], -np.inf).max(axis=0)
                level[t, source] = edges[count] + cheaper
                edges[:count] -= dear * np.minimum(room[t, source], 1e300)
                values[count], count = line.price[t, source], count + 1
                cheaper = cheaper + np.minimum(room[t, source], 1e299)
        edges[:count] += need[t]
    return level
