"""Putting decisions into effect, and serving customers at a period's close."""

import math

from hedgeplan_kernels.jit import inline
from hedgeplan_kernels.rolling.layout import (
    BOUGHT,
    LIMIT,
    LINE,
    REGULAR,
    Block,
    Costs,
    Moment,
    Plant,
    Record,
)
from hedgeplan_kernels.rolling.lines import line_load, workers_before
from hedgeplan_kernels.rolling.projection import flows_back, kept_back
from hedgeplan_kernels.simd import Lanes, add, clip, every, load, store, where

_JUST_BELOW = 1.0 - 1e-10


@inline
def move_stock(plant: Plant, block: Block, moment: Moment, sign: float) -> None:
    """Enter a decision's arrivals and the components that it uses, or with -1 take them out."""
    source, t = moment.source, moment.period
    decisions = block.decisions[source, t]
    for p in range(len(decisions)):
        product = plant.products[p]
        arrives = min(t + product.lead_time[source], len(plant.periods))
        add(block.cells[arrives, p].flow, sign * load(decisions[p].quantity))
        if source != BOUGHT:
            for user in plant.users[product.first_user : product.stop_user]:
                used = sign * user.quantity * load(decisions[user.product].quantity)
                add(block.cells[t, p].flow, 0.0 - used)


@inline
def post(plant: Plant, block: Block, moment: Moment) -> None:
    """Enter a decision in the flows of stock, the lines' loads and the use of limits."""
    source, t = moment.source, moment.period
    decisions = block.decisions[source, t]
    move_stock(plant, block, moment, 1.0)
    if source == BOUGHT:
        return
    for p in range(len(decisions) if source == REGULAR else 0):
        # A setup with no output is dropped, unless it is there for overtime or for minimum use.
        product, rule = plant.products[p], plant.rules[REGULAR, t, p]
        is_free = product.has_setups and math.isnan(rule.fixed)
        if is_free and not (product.trigger < 0.0 or plant.lines[t, product.line].minimum_use):
            store(block.cells[t, p].setup, where(load(decisions[p].quantity) > 0.0, 1.0, 0.0))
    for step in plant.steps:
        if step.kind == LINE:
            line = block.lines[t, step.index]
            used = line_load(plant, block, source, t, step)
            store(line.load if source == REGULAR else line.overtime_load, used)
        elif step.kind == LIMIT:
            for member in plant.members[step.first : step.stop]:
                made = member.made * load(decisions[member.product].quantity)
                add(block.limits[t, step.index].made, made)


@inline
def post_back(plant: Plant, costs: Costs, block: Block, moment: Moment, weight: Lanes) -> None:
    """The adjoint of `post` and of the quantities' own cost. It starts a decision's slopes."""
    source, t = moment.source, moment.period
    for p in range(len(plant.products)):
        product, current = plant.products[p], block.current[p]
        arrives = min(t + product.lead_time[source], len(plant.periods))
        slope = weight * costs.products[t, p].unit[source]
        store(current.quantity_slope, slope + load(block.cells[arrives, p].flow_slope))
        store(current.position_slope, 0.0)
        store(current.echelon_slope, 0.0)
        store(current.shortfall_slope, 0.0)
        store(current.stock_slope, 0.0)
        if source != BOUGHT:
            for user in plant.users[product.first_user : product.stop_user]:
                used = user.quantity * load(block.cells[t, p].flow_slope)
                add(block.current[user.product].quantity_slope, 0.0 - used)
    for step in plant.steps:
        if step.kind == LIMIT and source != BOUGHT:
            slope = load(block.limits[t, step.index].made_slope)
            for member in plant.members[step.first : step.stop]:
                add(block.current[member.product].quantity_slope, member.made * slope)


@inline
def close(plant: Plant, block: Block, t: int, decided: int) -> None:
    """Serve customers from all that is there, but for what committed output will need."""
    for p in range(len(plant.products)):
        product, cell, after = plant.products[p], block.cells[t, p], block.cells[t + 1, p]
        spare = there = load(cell.on_hand) + load(cell.flow)
        if product.stop_user > product.first_user:
            kept, until = kept_back(plant, block, p, t, decided)
            spare -= kept
            store(cell.kept, kept)
            store(cell.kept_until, until)
        owed = load(cell.backlog) + load(cell.demand)
        served = clip(spare, 0.0, owed)
        store(after.on_hand, there - served)
        store(cell.lost if product.loses_sales else after.backlog, owed - served)
    for step in plant.steps:
        if step.kind == LIMIT:
            limit, state = plant.limits[t, step.index], block.limits[t, step.index]
            over = load(state.made) - limit.capacity
            if limit.carries_over and t:
                over += load(block.limits[t - 1, step.index].over)
            for member in plant.members[step.first : step.stop]:
                over += member.stocked * load(block.cells[t + 1, member.product].on_hand)
            store(state.over, over)


@inline
def close_back(
    plant: Plant, costs: Costs, block: Block, t: int, decided: int, weight: Lanes
) -> None:
    """The adjoint of `close`, and of the cost of what it leaves."""
    for step in plant.steps:
        if step.kind == LIMIT and not plant.limits[t, step.index].carries_over:
            state = block.limits[t, step.index]
            slope = where(load(state.over) > 1e-7, weight * costs.over_limit[step.index], 0.0)
            add(state.made_slope, slope)
            for member in plant.members[step.first : step.stop]:
                add(block.current[member.product].on_hand_slope, member.stocked * slope)
    for p in range(len(plant.products)):
        product, cell, current = plant.products[p], block.cells[t, p], block.current[p]
        on_hand, unmet = _stock_slopes(plant, costs.products[t, p], block, t, p)
        on_hand = weight * on_hand + load(current.on_hand_slope)
        unmet = weight * unmet + (
            every(0.0) if product.loses_sales else load(current.backlog_slope)
        )
        # Supply often covers demand exactly. The slope is then that of one more unit.
        owed = _JUST_BELOW * (load(cell.backlog) + load(cell.demand))
        spare = load(cell.on_hand) + load(cell.flow)
        if product.stop_user > product.first_user:
            spare -= load(cell.kept)
        served = 0.0 - on_hand - unmet
        to_spare = where((spare < 0.0) | (spare > owed), 0.0, served)
        store(current.backlog_slope, unmet + where(spare > owed, served, 0.0))
        store(current.on_hand_slope, on_hand + to_spare)
        add(cell.flow_slope, on_hand + to_spare)
        if product.stop_user > product.first_user:
            flows_back(block, p, (t + 1, decided), every(0.0), load(cell.kept_until), to_spare)


@inline
def _stock_slopes(plant: Plant, cost: Record, block: Block, t: int, p: int) -> tuple[Lanes, Lanes]:
    """Of one period's own cost, in closing stock and in unmet demand."""
    after, unmet = block.cells[t + 1, p], every(cost.shortage)
    on_hand = load(after.on_hand)
    slope = where(on_hand < -1e-7, -cost.overdrawn, cost.holding)
    if plant.periods[t, p].safety_stock:
        slope -= where(
            on_hand < _JUST_BELOW * plant.periods[t, p].safety_stock, cost.below_safety_stock, 0.0
        )
    if cost.under_target:
        is_under = on_hand - load(after.backlog) < cost.target
        off = where(is_under, -cost.under_target, cost.over_target)
        slope += off
        if not plant.products[p].loses_sales:
            unmet -= off
    return slope, unmet


@inline
def crews_back(plant: Plant, costs: Costs, block: Block, weight: Lanes) -> None:
    """Start the crews' slopes from wages, hiring and layoffs."""
    for t in range(len(plant.lines)):
        for r in range(plant.lines.shape[1]):
            cost, state = costs.crews[t, r], block.lines[t, r]
            change = load(state.workers) - workers_before(plant, block, t, r)
            slope = weight * where(change > 0.0, cost.hire, where(change < 0.0, -cost.layoff, 0.0))
            store(state.workers_slope, weight * cost.wage + slope)
            if t:
                add(block.lines[t - 1, r].workers_slope, 0.0 - slope)
