"""Stock projected forward from what is known, and what is left of a component or a limit."""

import math

from hedgeplan_kernels.jit import inline
from hedgeplan_kernels.rolling.layout import NEVER, Block, Moment, Plant, Record
from hedgeplan_kernels.simd import Lanes, add, clip, every, load, maximum, minimum, store, where

# Demand is taken as uniform over this many standard deviations each way.
_HALF_WIDTH = 1.9


@inline
def arrival(plant: Plant, moment: Moment, p: int) -> int:
    """The period that a decision's units arrive in, or the last one."""
    lead_time: int = plant.products[p].lead_time[moment.source]
    return min(moment.period + lead_time, len(plant.periods) - 1)


@inline
def project(
    plant: Plant, block: Block, moment: Moment, p: int, revision: Lanes, cleared: float
) -> Lanes:
    """Expected net stock at the close of the period of arrival, if nothing more is supplied.

    With backorders that is the inventory position less the forecast. But sales that are lost on the
    way, or met by overtime, need no making up, so each period before carries over
    stock + cleared x E[max(-stock, 0)]: the projected inventory level. `revision` is how much the
    forecast for the unseen periods has risen in all.
    """
    opening, last = block.cells[moment.now, p], arrival(plant, moment, p)
    stock, variance = load(opening.on_hand) - load(opening.backlog), 0.0
    revision *= 1.0 / max(last + 1 - moment.seen, 1)
    for t in range(moment.now, last + 1):
        cell, period = block.cells[t, p], plant.periods[t, p]
        if t < moment.seen:
            stock += load(cell.flow) - load(cell.demand)
        else:
            stock += load(cell.flow) - (revision + period.forecast)
            variance += period.variance
        if plant.products[p].clears_shortfalls and t < last:
            width = _HALF_WIDTH * math.sqrt(variance) + 1.0 / NEVER
            left_over = clip(stock * (0.5 / width) + 0.5, 0.0, 1.0)  # The chance of any.
            short = maximum(width * left_over * left_over - stock, 0.0)
            store(block.slopes[t, 0], 1.0 - cleared * (1.0 - left_over))
            store(block.slopes[t, 1], short)
            stock += cleared * short
    return stock


@inline
def project_back(plant: Plant, block: Block, moment: Moment, p: int, slope: Lanes) -> Lanes:
    """The adjoint of `project`, which must have just run again if it clears any shortfall.

    Returns the slope in `cleared`.
    """
    to_cleared = every(0.0)
    for t in range(arrival(plant, moment, p), moment.now - 1, -1):
        add(block.cells[t, p].flow_slope, slope)
        if plant.products[p].clears_shortfalls and t > moment.now:
            to_cleared += slope * load(block.slopes[t - 1, 1])
            slope *= load(block.slopes[t - 1, 0])
    add(block.current[p].on_hand_slope, slope)
    add(block.current[p].backlog_slope, 0.0 - slope)
    return to_cleared


@inline
def kept_back(plant: Plant, block: Block, c: int, t: int, decided: int) -> tuple[Lanes, Lanes]:
    """The stock of a component that committed output needs after period t, and until when."""
    needed, kept, until = every(0.0), every(0.0), every(t)
    for later in range(t + 1, decided):
        needed -= load(block.cells[later, c].flow) + min(plant.periods[later, c].buyable, NEVER)
        kept, until = maximum(kept, needed), where(needed > kept, later, until)
    return kept, until


@inline
def flows_back(
    block: Block, c: int, periods: tuple[int, int], since: Lanes, until: Lanes, slope: Lanes
) -> None:
    """Pass a slope to a product's flows in some `periods`, from each lane's `since` to `until`."""
    for t in range(periods[0], periods[1]):
        add(block.cells[t, c].flow_slope, where((since > t) | (until < t), 0.0, slope))


@inline
def component_room(plant: Plant, block: Block, moment: Moment, c: int, state: Record) -> Lanes:
    """How much of a component a decision may use: its available-to-promise, and what is buyable.

    Its own customers wait for whatever is left, unless they come first.
    """
    stock, since = load(block.cells[moment.now, c].on_hand), every(moment.now - 1)
    for t in range(moment.now, moment.period):
        stock += load(block.cells[t, c].flow)
        if plant.periods[t, c].buyable > 0.0:
            stock, since = maximum(stock, 0.0), where(stock < 0.0, t + 1, since)
    kept, until = kept_back(plant, block, c, moment.period, moment.decided)
    store(state.since, since)
    store(state.until, until)
    stock += load(block.cells[moment.period, c].flow) - kept
    if plant.products[c].lead_time[moment.source] == 0:
        stock += load(block.decisions[moment.source, moment.period, c].quantity)
    if plant.products[c].customers_first:
        stock -= load(block.cells[moment.now, c].backlog)
        for t in range(moment.now, moment.period + 1):
            forecast = every(plant.periods[t, c].forecast)
            stock -= load(block.cells[t, c].demand) if t < moment.seen else forecast
    return stock + where(kept > 0.0, 0.0, min(plant.periods[moment.period, c].buyable, NEVER))


@inline
def component_room_back(
    plant: Plant, block: Block, moment: Moment, c: int, state: Record, slope: Lanes
) -> None:
    """The adjoint of `component_room`."""
    since, stop = load(state.since), max(moment.decided, moment.period + 1)
    flows_back(block, c, (moment.now, stop), since, load(state.until), slope)
    add(block.current[c].on_hand_slope, where(since < moment.now, slope, 0.0))
    if plant.products[c].lead_time[moment.source] == 0:
        add(block.current[c].quantity_slope, slope)
    if plant.products[c].customers_first:
        add(block.current[c].backlog_slope, 0.0 - slope)


@inline
def limit_room(plant: Plant, block: Block, moment: Moment, index: int, state: Record) -> Lanes:
    """What output has left of a limit. One that carries over must last through what is decided."""
    limit = plant.limits[moment.period, index]
    if not limit.carries_over:
        store(state.since, moment.period)
        store(state.until, moment.period)
        return limit.store_capacity[moment.source] - load(block.limits[moment.period, index].made)
    left, room, until = every(0.0), every(NEVER), every(0.0)
    for t in range(max(moment.decided, moment.period + 1)):
        left += plant.limits[t, index].capacity - load(block.limits[t, index].made)
        if t >= moment.period:
            room, until = minimum(room, left), where(left < room, t, until)
    store(state.since, 0.0)
    store(state.until, until)
    return room


@inline
def limit_room_back(block: Block, moment: Moment, index: int, state: Record, slope: Lanes) -> None:
    """The adjoint of `limit_room`."""
    since, until = load(state.since), load(state.until)
    for t in range(max(moment.decided, moment.period + 1)):
        add(block.limits[t, index].made_slope, where((since > t) | (until < t), 0.0, 0.0 - slope))
