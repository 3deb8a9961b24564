"""One product's output and stock along demand paths, under a planner who re-plans."""

from typing import NamedTuple

import numpy as np

from hedgeplan_kernels.jit import Floats, Ints, inline, lean_kernel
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
from hedgeplan_kernels.simd import LANES, Lanes, anywhere, every, load, maximum, store, where

# Regular output within this share of capacity counts as full: plans carry solver noise.
FULL = 1.0 - 1e-7


class Flows(NamedTuple):
    """What happened, each [path, period], in units."""

    regular: Floats
    overtime: Floats
    bought: Floats
    lost: Floats
    stock: Floats  # At the period's close, net of backlog.


class _Outlook(NamedTuple):
    hedge: Floats
    forecast: Floats
    spread: Floats


class _Block(NamedTuple):
    """The paths being run, one per lane. Arrays end with the lane."""

    path: Ints
    demand: Floats  # [period]
    regular: Floats  # [period]: output that cannot be avoided, as decided or at the minimum.
    expected: Floats  # [period]: the latest forecast...
    doubt: Floats  # ...and its spread.
    stock: Floats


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
    """Run each path with a planner who knows only its past.

    After the `committed` periods regular output is decided `lead` periods ahead; overtime and
    buying are decided once the period's demand is known. Each decision is the first step of the
    best plan for the forecast plus a margin: `hedge[REGULAR or OVERTIME, n]` standard deviations
    of the demand up to n periods past the decided one.

    `forecast[path, seen, t]` is period t's expected demand after `seen` periods, and `spread`
    the standard deviation of all demand from then through t. Either may hold one path for all.
    """
    out, outlook = Flows(*np.empty((5, *demand.shape))), _Outlook(hedge, forecast, spread)
    _replan(
        line, new_workspace(line), _new_block(line), opening, committed, lead, demand, outlook, out
    )
    return out


def foresee_paths(line: Line, opening: float, demand: Floats) -> Flows:
    """Run each path with a planner who sees all of it."""
    out = Flows(*np.empty((5, *demand.shape)))
    _foresee(line, new_workspace(line), _new_block(line), opening, demand, out)
    return out


def _new_block(line: Line) -> _Block:
    demand, regular, expected, doubt = np.zeros((4, len(line.minimum), LANES))
    return _Block(np.zeros(LANES, np.int64), demand, regular, expected, doubt, np.zeros(LANES))


@lean_kernel
def _replan(
    line: Line,
    work: Workspace,
    block: _Block,
    opening: float,
    committed: int,
    lead: int,
    demand: Floats,
    outlook: _Outlook,
    out: Flows,
) -> None:
    periods = demand.shape[1]
    for first_path in range(0, len(demand), LANES):
        _start(line, work, block, demand, first_path)
        decided, stock = committed, every(opening)
        # t is the period being run. Decisions due before the first one are made in its turn.
        for t in range(periods):
            while decided < min(t + max(lead, 1), periods):
                _look_ahead(line, work, block, outlook, stock, REGULAR, t, t + (lead == 0), decided)
                _commit(line, work, block, decided)
                decided += 1
            store(work.taken[OVERTIME], 0.0)
            store(work.taken[BOUGHT], 0.0)
            if line.buyable[t] > 0.0 or anywhere(load(work.room[t, OVERTIME]) > 0.0):
                _look_ahead(line, work, block, outlook, stock, OVERTIME, t, t + 1, t)
            stock += load(block.regular[t]) + load(work.taken[OVERTIME]) - load(block.demand[t])
            stock += load(work.taken[BOUGHT]) + line.receipts[t]
            store(work.taken[LOST], maximum(0.0 - stock, 0.0) if line.loses_sales else every(0.0))
            stock += load(work.taken[LOST])
            _record(work, block, t, stock, out)


@lean_kernel
def _foresee(
    line: Line, work: Workspace, block: _Block, opening: float, demand: Floats, out: Flows
) -> None:
    periods = demand.shape[1]
    for first_path in range(0, len(demand), LANES):
        _start(line, work, block, demand, first_path)
        stock = every(opening)
        for t in range(periods):
            _set_demand(
                line, work, block, t, load(block.demand[t]), stock if t == 0 else every(0.0)
            )
        solve(line, work, 0)
        for t in range(periods):
            stock = supply(line, work, t, stock)
            store(block.regular[t], load(block.regular[t]) + load(work.taken[REGULAR]))
            _record(work, block, t, stock, out)


@inline
def _start(line: Line, work: Workspace, block: _Block, demand: Floats, first_path: int) -> None:
    """Load the next paths. Lanes beyond the last path repeat it."""
    for lane in range(LANES):
        block.path[lane] = min(first_path + lane, len(demand) - 1)
        for t in range(demand.shape[1]):
            block.demand[t, lane] = demand[block.path[lane], t]
    for t in range(demand.shape[1]):
        store(block.regular[t], line.minimum[t])
        store(work.room[t, REGULAR], line.maximum[t] - line.minimum[t])
        store(work.room[t, OVERTIME], line.overtime[t])
        store(work.room[t, BOUGHT], line.buyable[t])


@inline
def _look_ahead(
    line: Line,
    work: Workspace,
    block: _Block,
    outlook: _Outlook,
    stock: Lanes,
    source: int,
    first: int,
    seen: int,
    deciding: int,
) -> None:
    """Plan on the hedged forecast, and follow that plan through the period being decided."""
    _gather(outlook.forecast, block.path, seen, block.expected)
    _gather(outlook.spread, block.path, seen, block.doubt)
    covered = every(0.0)
    for t in range(first, len(work.need)):
        if t < seen:
            demand = load(block.demand[t])
        else:
            buffer = outlook.hedge[source, max(t - deciding, 0)] * load(block.doubt[t])
            demand, covered = load(block.expected[t]) + buffer - covered, buffer
        _set_demand(line, work, block, t, demand, stock if t == first else every(0.0))
    solve(line, work, first)
    for t in range(first, deciding + 1):
        stock = supply(line, work, t, stock)


@inline
def _gather(by_path: Floats, paths: Ints, seen: int, by_lane: Floats) -> None:
    for t in range(seen, len(by_lane)):
        if len(by_path) == 1:
            store(by_lane[t], by_path[0, seen, t])
        else:
            for lane in range(LANES):
                by_lane[t, lane] = by_path[paths[lane], seen, t]


@inline
def _set_demand(
    line: Line, work: Workspace, block: _Block, t: int, demand: Lanes, opening: Lanes
) -> None:
    store(work.need[t], demand - load(block.regular[t]) - line.receipts[t])
    if line.loses_sales:
        store(work.room[t, LOST], maximum(demand, 0.0) + maximum(0.0 - opening, 0.0))


@inline
def _commit(line: Line, work: Workspace, block: _Block, t: int) -> None:
    regular, overtime = load(block.regular[t]) + load(work.taken[REGULAR]), work.room[t, OVERTIME]
    store(block.regular[t], regular)
    store(work.room[t, REGULAR], 0.0)
    if line.overtime_needs_full:
        store(overtime, where(regular < line.maximum[t] * FULL, 0.0, load(overtime)))


@inline
def _record(work: Workspace, block: _Block, t: int, stock: Lanes, out: Flows) -> None:
    store(block.stock, stock)
    for lane in range(LANES):
        path = block.path[lane]
        out.regular[path, t], out.stock[path, t] = block.regular[t, lane], block.stock[lane]
        out.overtime[path, t] = work.taken[OVERTIME, lane]
        out.bought[path, t], out.lost[path, t] = work.taken[BOUGHT, lane], work.taken[LOST, lane]
