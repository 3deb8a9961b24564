"""What each product would take of a source if nothing were scarce, and at each price if it is."""

import math

from hedgeplan_kernels.jit import Floats, inline
from hedgeplan_kernels.rolling.layout import (
    BOUGHT,
    CLEARED,
    FAR,
    LEVEL,
    NEAR,
    NEVER,
    NOISE,
    OVERTIME,
    REGULAR,
    SLACK,
    Block,
    Moment,
    Plant,
    Record,
    Slopes,
)
from hedgeplan_kernels.rolling.projection import arrival, project, project_back
from hedgeplan_kernels.simd import (
    Lanes,
    add,
    anywhere,
    every,
    floor,
    load,
    maximum,
    minimum,
    store,
    total,
    where,
)


@inline
def cover(rule: Record, period: Record, decision: Record, rung: Lanes) -> Lanes:
    """What it is worth supplying, at a rung's price, to make good a shortfall that is known."""
    if rule.serves == 0.0:
        return every(-NEVER)
    amount = load(decision.shortfall) + where(rung < rule.refills, period.safety_stock, 0.0)
    return where(rung < rule.serves, amount, -NEVER)


@inline
def overdue(product: Record, current: Record, gap: Lanes, reorder_point: Lanes) -> Lanes:
    """How far a product is below where it is set up, given the `gap` to its level."""
    if math.isnan(product.trigger):
        return reorder_point - load(current.echelon)
    return gap - product.trigger


@inline
def rounded_up(amount: Lanes, lot: float) -> Lanes:
    """The next multiple of a lot, if there is one."""
    return 0.0 - lot * floor(1e-7 - amount * (1.0 / lot)) if lot else amount


@inline
def _revision(revisions: Floats, moment: Moment, kind: int, p: int) -> Lanes:
    """`revisions` is [regular or later, NEAR or FAR, period, product, lane], or empty."""
    if len(revisions) == 0 or (kind == NEAR and moment.source == BOUGHT):
        return every(0.0)
    return load(revisions[min(moment.source, OVERTIME), kind - NEAR, moment.period, p])


@inline
def want(plant: Plant, levels: Floats, block: Block, moment: Moment, revisions: Floats) -> None:
    """Raise each product's echelon position to its level, or cover its shortfall if that is more.

        echelon = projected stock + Σ quantity x (user's echelon - lead time x user's far) - offset
        position = echelon - max(NEAR x near + FAR x far, -SLACK)

    Here near and far are revisions of the forecast for all that it serves.
    """
    source, t = moment.source, moment.period
    decisions, rules, own = block.decisions[source, t], plant.rules[source, t], levels[source, t]
    for p in range(len(decisions)):
        product, decision, rule = plant.products[p], decisions[p], rules[p]
        near, far = _revision(revisions, moment, NEAR, p), _revision(revisions, moment, FAR, p)
        stock = project(plant, block, moment, p, near, own[p, CLEARED])
        echelon, shortfall = stock - rule.offset, -rule.left_to_buy - stock
        for user in plant.users[product.first_user : product.stop_user]:
            above = decisions[user.product]
            later_use = product.lead_time[source] * load(above.far)
            echelon += user.quantity * (load(block.current[user.product].echelon) - later_use)
            near += user.quantity * load(above.near)
            far += user.quantity * load(above.far)
            if source != BOUGHT:
                shortfall += user.quantity * load(above.quantity)
        store(block.current[p].echelon, echelon)
        if len(plant.limits[t]):
            store(decision.stock, stock)
        if rule.serves:
            store(decision.shortfall, shortfall)
        if len(revisions):
            store(decision.near, near)
            store(decision.far, far)
            echelon -= maximum(own[p, NEAR] * near + own[p, FAR] * far, -own[p, SLACK])
        store(decision.position, echelon)
        if math.isnan(rule.fixed):
            _size(plant, block, moment, p, own[p, LEVEL] - echelon)
        else:
            store(decision.quantity, rule.fixed)
            store(decision.follows, 0.0)
            store(block.current[p].least, rule.fixed)
            if source == REGULAR:
                store(block.cells[t, p].setup, plant.periods[t, p].fixed_setup)


@inline
def _size(plant: Plant, block: Block, moment: Moment, p: int, gap: Lanes) -> None:
    """Decide the setup at the price 0, and put the quantity in whole lots."""
    source, t = moment.source, moment.period
    product, rule, period = plant.products[p], plant.rules[source, t, p], plant.periods[t, p]
    decision, cell, lot = block.decisions[source, t, p], block.cells[t, p], product.lot[source]
    shortfall, least, most = cover(rule, period, decision, every(1.0)), every(0.0), every(NEVER)
    if source == BOUGHT:
        most = every(period.buyable)
    elif product.has_setups:
        if source == REGULAR:
            due = overdue(product, block.current[p], gap, every(rule.reorder[1]))
            store(cell.setup, where((due > 0.0) | (shortfall > NOISE), 1.0, 0.0))
        smallest = period.least_regular if source == REGULAR else product.minimum_lot
        least, most = smallest * load(cell.setup), NEVER * load(cell.setup)
    if source == OVERTIME and (lot or product.has_setups):  # Given output may need completing.
        regular = load(block.decisions[REGULAR, t, p].quantity)
        least = maximum(rounded_up(maximum(least, regular), lot) - regular, 0.0)
    quantity = maximum(gap, shortfall)
    is_free = (quantity > least) & (quantity < most)
    store(decision.follows, where(is_free, where(gap < shortfall, -1.0, 1.0), 0.0))
    if lot:
        quantity = least + lot * floor((quantity - least) * (1.0 / lot) + 0.5)
        if product.must_cover:
            quantity = maximum(quantity, least + rounded_up(shortfall - least, lot))
    store(decision.quantity, minimum(maximum(quantity, least), most))
    store(block.current[p].least, least)


@inline
def keep_setup(block: Block, t: int, p: int, kept: Lanes) -> None:
    """Cancel a product's setup and regular output where `kept` is 0, and not where it is 1."""
    decision = block.decisions[REGULAR, t, p]
    for row in (
        block.cells[t, p].setup,
        block.current[p].least,
        decision.quantity,
        decision.follows,
    ):
        store(row, kept * load(row))


@inline
def want_back(
    plant: Plant, levels: Floats, out: Slopes, block: Block, moment: Moment, revisions: Floats
) -> None:
    """The adjoint of `want`. Rounding to lots counts as no change, which smooths the cost."""
    source, t = moment.source, moment.period
    decisions, own = block.decisions[source, t], out.products[source, t]
    for p in range(len(decisions) - 1, -1, -1):
        product, decision, current = plant.products[p], decisions[p], block.current[p]
        follows, slope = load(decision.follows), load(current.quantity_slope)
        position = load(current.position_slope) - where(follows > 0.0, slope, 0.0)
        shortfall = load(current.shortfall_slope) + where(follows < 0.0, slope, 0.0)
        own[p, LEVEL] -= total(position)
        if not anywhere(follows > 0.0):
            out.idle[source, t, p] += total(slope)
        if len(revisions):
            near, far, level = load(decision.near), load(decision.far), levels[source, t, p]
            lowest = where(level[NEAR] * near + level[FAR] * far < -level[SLACK], position, 0.0)
            own[p, NEAR] -= total((position - lowest) * near)
            own[p, FAR] -= total((position - lowest) * far)
            own[p, SLACK] += total(lowest)
        echelon = position + load(current.echelon_slope)
        for user in plant.users[product.first_user : product.stop_user]:
            add(block.current[user.product].echelon_slope, user.quantity * echelon)
            if source != BOUGHT:
                add(block.current[user.product].quantity_slope, user.quantity * shortfall)
        to_stock = echelon - shortfall + load(current.stock_slope)
        if product.clears_shortfalls and arrival(plant, moment, p) > moment.now:
            near = _revision(revisions, moment, NEAR, p)
            project(plant, block, moment, p, near, levels[source, t, p, CLEARED])
            own[p, CLEARED] += total(project_back(plant, block, moment, p, to_stock))
        else:
            project_back(plant, block, moment, p, to_stock)
