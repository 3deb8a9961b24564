"""What a block's paths cost, and sums over them."""

from typing import NamedTuple

import numpy as np

from hedgeplan_kernels.jit import Floats, Ints, inline, lean_kernel
from hedgeplan_kernels.rolling.layout import (
    BOUGHT,
    COMPONENT,
    LIMIT,
    LINE,
    OVERTIME,
    REGULAR,
    SOURCES,
    Block,
    Costs,
    Plant,
    Record,
    Records,
)
from hedgeplan_kernels.rolling.lines import capacity, overtime_allowed, workers_before
from hedgeplan_kernels.simd import (
    LANES,
    Lanes,
    add,
    anywhere,
    every,
    load,
    maximum,
    minimum,
    store,
    total,
    where,
)

_AMOUNTS = "demand regular overtime bought lost stock backlog setups late ran_out below"
# Unmet demand, by what cut the supply for it. A line counts when its overtime is used up too.
_CAUSES = "by_line by_limit by_component by_lot"
AMOUNTS = np.dtype([(name, "f8") for name in f"{_AMOUNTS} {_CAUSES}".split()])
_LINE_AMOUNTS = "workers hired laid_off full overtime_full at_minimum"
LINE_AMOUNTS = np.dtype([(name, "f8") for name in _LINE_AMOUNTS.split()])
# What can happen on a path.
EVENT_NAMES = ("ran_out", "off_target", "over_limit", "overdrawn", "off_load", "broke_rule")
RAN_OUT, OFF_TARGET, OVER_LIMIT, OVERDRAWN, OFF_LOAD, BROKE_RULE = range(EVENTS := 6)


class Sums(NamedTuple):
    """Each weighted by the paths' probabilities."""

    products: Records  # [period, product] of AMOUNTS.
    lines: Records  # [period, line] of LINE_AMOUNTS.
    binding: Floats  # [period, step]


@lean_kernel
def to_lanes(values: Floats, products: Ints, out: Floats) -> None:
    """[path, period, product] as [period, product, lane]. Lanes past the last path repeat it."""
    for t in range(values.shape[1]):
        for lane in range(LANES):
            row = values[min(lane, len(values) - 1), t]
            for p in range(len(products)):
                out[t, p, lane] = row[np.uint64(products[p])]


@lean_kernel
def add_costs(plant: Plant, costs: Costs, block: Block, out: Floats) -> None:
    """Add each path's cost to its lane of `out`."""
    for t in range(len(plant.periods)):
        cost = every(0.0)
        for p in range(len(plant.products)):
            price, cell, after = costs.products[t, p], block.cells[t, p], block.cells[t + 1, p]
            on_hand, backlog = load(after.on_hand), load(after.backlog)
            for source in range(SOURCES):
                if price.unit[source] and plant.active[source, t]:
                    cost += price.unit[source] * load(block.decisions[source, t, p].quantity)
            if price.setup:
                cost += price.setup * load(cell.setup)
            unmet = load(cell.lost) if plant.products[p].loses_sales else backlog
            below = maximum(plant.periods[t, p].safety_stock - maximum(on_hand, 0.0), 0.0)
            held = where(on_hand < 0.0, -price.overdrawn, price.holding) * on_hand
            cost += held + price.shortage * unmet + price.below_safety_stock * below
            if price.demand:
                cost += price.demand * load(cell.demand)
            if price.under_target:
                off = on_hand - backlog - price.target
                cost += where(off < 0.0, -price.under_target, price.over_target) * off
        for r in range(plant.lines.shape[1]):
            price, workers = costs.crews[t, r], load(block.lines[t, r].workers)
            change = workers - workers_before(plant, block, t, r)
            cost += price.wage * workers + where(change < 0.0, -price.layoff, price.hire) * change
        for index in range(plant.limits.shape[1]):
            if not plant.limits[t, index].carries_over:
                cost += costs.over_limit[index] * maximum(load(block.limits[t, index].over), 0.0)
        add(out, cost)


@lean_kernel
def add_lateness(block: Block, out: Floats) -> None:
    """Add to [2, period, product] the demand that is not met in its own period, and all of it."""
    late, demand = out[0], out[1]
    for t in range(len(late)):
        for p in range(late.shape[1]):
            cell = block.cells[t, p]
            unmet = load(cell.lost) + load(block.cells[t + 1, p].backlog)
            late[t, p] += total(minimum(unmet, load(cell.demand)))
            demand[t, p] += total(load(cell.demand))


@inline
def _mark(events: Floats, event: int, excess: Lanes) -> None:
    store(events[event], where(excess > 0.0, 1.0, load(events[event])))


@inline
def _reaches(amount: Lanes, limit: Lanes) -> Lanes:
    return where(amount < limit * (1.0 - 1e-6) - 1e-6, 0.0, 1.0)


@lean_kernel
def add_up(
    plant: Plant, steering: Costs, block: Block, weights: Floats, sums: Sums, events: Floats
) -> None:
    """Add a block to `sums`, and mark in `events` [event, lane] what happens on each path."""
    weight = load(weights)
    for t in range(len(plant.periods)):
        for p in range(len(plant.products)):
            _add_product(plant, steering, block, t, p, weight, sums.products[t, p], events)
        for r in range(plant.lines.shape[1]):
            _add_line(plant, block, t, r, weight, sums.lines[t, r], events)
        for index in range(plant.limits.shape[1]):
            noise = 1e-6 * (1.0 + plant.limits[t, index].capacity)
            _mark(events, OVER_LIMIT, load(block.limits[t, index].over) - noise)
        for s in range(len(plant.steps)):
            sums.binding[t, s] += total(weight * _binds(block, t, s))
    for t in range(len(plant.periods)):
        _add_causes(plant, block, t, sums)


@inline
def _binds(block: Block, t: int, s: int) -> Lanes:
    regular, overtime = block.steps[REGULAR, t, s], block.steps[OVERTIME, t, s]
    return maximum(load(regular.binds), load(overtime.binds))


@inline
def _add_product(
    plant: Plant,
    steering: Costs,
    block: Block,
    t: int,
    p: int,
    weight: Lanes,
    sums: Record,
    events: Floats,
) -> None:
    product, cell, after = plant.products[p], block.cells[t, p], block.cells[t + 1, p]
    demand, on_hand, backlog = load(cell.demand), load(after.on_hand), load(after.backlog)
    unmet, noise = load(cell.lost) if product.loses_sales else backlog, 1e-7 * (10.0 + demand)
    sums.demand += total(weight * demand)
    sums.stock += total(weight * (on_hand - backlog))
    sums.regular += total(weight * load(block.decisions[REGULAR, t, p].quantity))
    if plant.active[OVERTIME, t]:
        sums.overtime += total(weight * load(block.decisions[OVERTIME, t, p].quantity))
    if plant.active[BOUGHT, t]:
        sums.bought += total(weight * load(block.decisions[BOUGHT, t, p].quantity))
    if product.has_setups:
        sums.setups += total(weight * load(cell.setup))
    below = plant.periods[t, p].safety_stock - maximum(on_hand, 0.0)
    if plant.periods[t, p].safety_stock:
        sums.below += total(weight * maximum(below, 0.0))
    short = where(unmet > noise, weight, 0.0)
    store(cell.unexplained, short * unmet)
    if anywhere(short > 0.0):
        sums.ran_out += total(short)
        sums.late += total(short * minimum(unmet, demand))
        if product.loses_sales:
            sums.lost += total(short * unmet)
        else:
            sums.backlog += total(short * unmet)
        _mark(events, RAN_OUT, short)
    if product.must_meet_demand:
        _mark(events, BROKE_RULE, maximum(below, unmet) - noise)
    if product.stop_user > product.first_user:
        _mark(events, OVERDRAWN, 0.0 - on_hand - 1e-6 * (1.0 + load(cell.on_hand)))
    price = steering.products[t, p]
    if price.under_target:
        off = on_hand - backlog - price.target
        _mark(
            events, OFF_TARGET, maximum(0.0 - off, off if price.over_target else every(0.0)) - noise
        )


@inline
def _add_line(
    plant: Plant, block: Block, t: int, r: int, weight: Lanes, sums: Record, events: Floats
) -> None:
    state, least = block.lines[t, r], every(plant.lines[t, r].minimum_use)
    workers, used, extra = load(state.workers), load(state.load), load(state.overtime_load)
    change = workers - workers_before(plant, block, t, r)
    most, most_extra = capacity(plant, block, REGULAR, t, r), capacity(plant, block, OVERTIME, t, r)
    sums.workers += total(weight * workers)
    sums.hired += total(weight * maximum(change, 0.0))
    sums.laid_off += total(weight * maximum(0.0 - change, 0.0))
    sums.full += total(weight * _reaches(used, most))
    sums.overtime_full += total(weight * _reaches(extra, most_extra))
    sums.at_minimum += total(weight * _reaches(least, used))
    fits = _reaches(used, least) * _reaches(most, used) * _reaches(most_extra, extra)
    _mark(events, OFF_LOAD, 1.0 - fits)


@inline
def _add_causes(plant: Plant, block: Block, start: int, sums: Sums) -> None:
    """Lay unmet demand to what held back the output started for it."""
    for s in range(len(plant.steps)):
        step, binds = plant.steps[s], _binds(block, start, s)
        if step.kind == LINE:
            binds = _out_of_capacity(plant, block, start, s)
        if step.kind not in (LINE, LIMIT, COMPONENT) or not anywhere(binds > 0.0):
            continue
        for member in plant.members[step.first : step.stop]:
            p = member.product
            t = start + plant.products[p].lead_time[REGULAR]
            if t < len(plant.periods):
                left, own = block.cells[t, p].unexplained, sums.products[t, p]
                amount = total(binds * load(left))
                store(left, (1.0 - binds) * load(left))
                own.by_line += amount * (step.kind == LINE)
                own.by_limit += amount * (step.kind == LIMIT)
                own.by_component += amount * (step.kind == COMPONENT)
    for p in range(len(plant.products)):
        t = start + plant.products[p].lead_time[REGULAR]
        if plant.products[p].has_setups and t < len(plant.periods):
            idle = 1.0 - load(block.cells[start, p].setup)
            sums.products[t, p].by_lot += total(idle * load(block.cells[t, p].unexplained))


@inline
def _out_of_capacity(plant: Plant, block: Block, t: int, s: int) -> Lanes:
    """1 where a line had to cut regular output or setups, and has no overtime to give either."""
    r, state = plant.steps[s].index, block.lines[t, plant.steps[s].index]
    full = maximum(
        load(state.short), _reaches(load(state.load), capacity(plant, block, REGULAR, t, r))
    )
    extra = capacity(plant, block, OVERTIME, t, r) * overtime_allowed(plant, block, t, r)
    used_up = _reaches(load(state.overtime_load), extra)
    full = maximum(full, load(block.steps[REGULAR, t, s].binds))
    return full * maximum(used_up, load(block.steps[OVERTIME, t, s].binds))
