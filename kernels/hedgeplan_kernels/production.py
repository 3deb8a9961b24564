"""One product's output and stock along demand paths, under a planner who sees each whole path."""

from typing import NamedTuple

import numpy as np

from hedgeplan_kernels.jit import Floats, inline, lean_kernel
from hedgeplan_kernels.lot_plan import (
    BOUGHT,
    LOST,
    OVERTIME,
    REGULAR,
    Line,
    Workspace,
    new_workspace,
    solve,
    supply,
)
from hedgeplan_kernels.simd import LANES, every, load, maximum, store

# Regular output within this share of capacity counts as full: plans carry solver noise.
FULL = 1.0 - 1e-7


class Flows(NamedTuple):
    """What happened, each [path, period], in units."""

    regular: Floats
    overtime: Floats
    bought: Floats
    lost: Floats
    stock: Floats  # At the period's close, net of backlog.


def foresee_paths(line: Line, opening: float, demand: Floats) -> Flows:
    """The cheapest plan for each of the paths `demand` [path, period]."""
    out = Flows(*np.empty((5, *demand.shape)))
    _foresee(line, new_workspace(line), np.zeros(LANES), opening, demand, out)
    return out


@lean_kernel
def _foresee(
    line: Line, work: Workspace, row: Floats, opening: float, demand: Floats, out: Flows
) -> None:
    """Lanes beyond the last path repeat it. `row` is scratch."""
    paths, periods = demand.shape
    for first in range(0, paths, LANES):
        for t in range(periods):
            for lane in range(LANES):
                row[lane] = demand[min(first + lane, paths - 1), t]
            _set_period(line, work, t, row, max(-opening, 0.0) if t == 0 else 0.0)
        solve(line, work, 0)
        stock = every(opening)
        for t in range(periods):
            stock = supply(line, work, t, stock)
            store(row, stock)
            for lane in range(min(LANES, paths - first)):
                path, taken = first + lane, work.taken[:, lane]
                out.regular[path, t], out.stock[path, t] = (
                    line.minimum[t] + taken[REGULAR],
                    row[lane],
                )
                out.overtime[path, t], out.bought[path, t] = taken[OVERTIME], taken[BOUGHT]
                out.lost[path, t] = taken[LOST]


@inline
def _set_period(line: Line, work: Workspace, t: int, demand: Floats, waiting: float) -> None:
    store(work.need[t], load(demand) - line.minimum[t] - line.receipts[t])
    store(work.room[t, REGULAR], line.maximum[t] - line.minimum[t])
    store(work.room[t, OVERTIME], line.overtime[t])
    store(work.room[t, BOUGHT], line.buyable[t])
    if line.loses_sales:
        store(work.room[t, LOST], maximum(load(demand), 0.0) + waiting)
