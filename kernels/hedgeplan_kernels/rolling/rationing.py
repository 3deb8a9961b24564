"""Sharing a line, a limit or a component at equal marginal cost.

Each product has a lower level at each rung of a ladder of prices. Bisection finds the two rungs
between which the load meets the room, and quantities are interpolated so that it does so exactly:

    quantity = (1 - share) quantity(low) + share quantity(low + 1),    Σ weight x quantity = room
"""

import math

from hedgeplan_kernels.jit import Floats, inline
from hedgeplan_kernels.rolling.layout import (
    BOUGHT,
    LEVEL,
    LINE,
    NEVER,
    NOISE,
    REGULAR,
    RUNGS,
    STRETCH,
    Block,
    Moment,
    Plant,
    Record,
)
from hedgeplan_kernels.rolling.wants import cover, keep_setup
from hedgeplan_kernels.simd import (
    Lanes,
    add,
    anywhere,
    clip,
    every,
    floor,
    load,
    look_up,
    maximum,
    minimum,
    store,
    total,
    where,
)

_BISECTIONS = int(math.log2(RUNGS))


@inline
def _weight(member: Record, moment: Moment) -> float:
    """What a unit takes. One that is bought takes only space."""
    weight: float = member.stocked + member.made * (moment.source != BOUGHT)
    return weight


@inline
def _at_rung(
    plant: Plant, levels: Floats, block: Block, moment: Moment, p: int, rung: Lanes
) -> tuple[Lanes, Lanes]:
    """What a product wants at a rung's price: for its level, and for its shortfall."""
    source, t = moment.source, moment.period
    rule, decision = plant.rules[source, t, p], block.decisions[source, t, p]
    drop = levels[source, t, p, STRETCH] * look_up(rule.drop, rung)
    gap = levels[source, t, p, LEVEL] - drop - load(decision.position)
    return gap, cover(rule, plant.periods[t, p], decision, rung)


@inline
def _quantity(wanted: tuple[Lanes, Lanes], state: Record) -> Lanes:
    return clip(maximum(wanted[0], wanted[1]), load(state.least), load(state.before))


@inline
def _in_store(
    plant: Plant, block: Block, moment: Moment, member: Record
) -> tuple[Lanes, Lanes, float]:
    """A member's closing stock with nothing more supplied, and how low that counts.

    In between is what would be sold at once. It takes no space, so a store never cuts it.
    """
    source, t, p = moment.source, moment.period, member.product
    stock = load(block.decisions[source, t, p].stock) + plant.rules[source, t, p].store_margin
    if member.made:
        return stock, every(0.0), -plant.periods[t, p].forecast
    return stock, maximum(0.0 - stock, 0.0), 0.0


@inline
def _loads(plant: Plant, block: Block, moment: Moment, step: Record) -> tuple[Lanes, Lanes]:
    """The load as it is, and the least that it can be cut to."""
    source, t = moment.source, moment.period
    most, least = every(0.0), every(0.0)
    for i in range(step.first, step.stop):
        member, state = plant.members[i], block.members[source, t, i]
        p, weight = member.product, _weight(member, moment)
        before, lowest = load(block.decisions[source, t, p].quantity), load(block.current[p].least)
        fixed = every(0.0)
        if member.stocked:
            stock, sold, bottom = _in_store(plant, block, moment, member)
            sold = minimum(sold, before)
            fixed = member.stocked * maximum(stock, bottom) - weight * sold
            lowest = maximum(lowest, sold)
        elif step.kind == LINE and source == REGULAR and plant.products[p].setup_time:
            fixed = plant.products[p].setup_time * load(block.cells[t, p].setup)
        store(state.before, before)
        store(state.least, lowest)
        most += weight * before + fixed
        least += weight * lowest + fixed
    return most, least


@inline
def _cancel_setups(plant: Plant, block: Block, moment: Moment, step: Record, excess: Lanes) -> None:
    """Where not even the smallest lots fit, the least valuable products are not made."""
    t = moment.period
    for i in range(step.stop - 1, step.first - 1, -1):
        member, p = plant.members[i], plant.members[i].product
        if plant.products[p].has_setups and math.isnan(plant.rules[REGULAR, t, p].fixed):
            freed = load(block.current[p].least)
            if member.stocked:
                freed = maximum(freed - _in_store(plant, block, moment, member)[1], 0.0)
            freed *= _weight(member, moment)
            freed += (
                (step.kind == LINE) * plant.products[p].setup_time * load(block.cells[t, p].setup)
            )
            kept = where((excess > NOISE) & (freed > 0.0), 0.0, 1.0)
            excess -= (1.0 - kept) * freed
            keep_setup(block, t, p, kept)


@inline
def ration(plant: Plant, levels: Floats, block: Block, moment: Moment, s: int, room: Lanes) -> None:
    """Cut the quantities of a step's members until their load fits in `room`."""
    source, t, step = moment.source, moment.period, plant.steps[s]
    state, states = block.steps[source, t, s], block.members[source, t]
    for attempt in range(2):
        most, least = _loads(plant, block, moment, step)
        if attempt or source != REGULAR or not anywhere(least > room + NOISE):
            break
        _cancel_setups(plant, block, moment, step, least - room)
    binds = most > room * (1.0 + 1e-12) + NOISE
    store(state.binds, where(binds, 1.0, 0.0))
    if not anywhere(binds):
        return

    low, high, over, under = every(0.0), every(RUNGS - 1), most - room, least - room
    for _ in range(_BISECTIONS):
        middle, excess = floor(0.5 * (low + high)), most - room
        for i in range(step.first, step.stop):
            wanted = _at_rung(plant, levels, block, moment, plant.members[i].product, middle)
            cut = load(states[i].before) - _quantity(wanted, states[i])
            excess -= _weight(plant.members[i], moment) * cut
        is_over = excess > NOISE
        low, over = where(is_over, middle, low), where(is_over, excess, over)
        high, under = where(is_over, high, middle), where(is_over, under, excess)
    share = where(binds, where(under < -NOISE, over / (over - under), 1.0), 0.0)
    low = where(binds, low, 0.0)
    store(state.low, low)
    store(state.share, where(under > NOISE, NEVER, share))

    spare = every(0.0)  # What rounding down to lots has freed, for more valuable products.
    for i in range(step.stop - 1, step.first - 1, -1):
        p, weight = plant.members[i].product, _weight(plant.members[i], moment)
        first = _quantity(_at_rung(plant, levels, block, moment, p, low), states[i])
        second = _quantity(_at_rung(plant, levels, block, moment, p, low + 1.0), states[i])
        quantity, lot = (1.0 - share) * first + share * second, plant.products[p].lot[source]
        if lot and weight:
            start = load(block.current[p].least)
            lots = floor((quantity + maximum(spare, 0.0) / weight - start) / lot + 1e-9)
            rounded = minimum(start + lot * lots, load(states[i].before))
            quantity, spare = rounded, spare + weight * (quantity - rounded)
        store(block.decisions[source, t, p].quantity, quantity)


@inline
def ration_back(
    plant: Plant, levels: Floats, gradient: Floats, block: Block, moment: Moment, s: int
) -> Lanes:
    """The adjoint of `ration`. Returns the slope in `room`, which is minus its shadow price."""
    source, t, step = moment.source, moment.period, plant.steps[s]
    state, states = block.steps[source, t, s], block.members[source, t]
    if not anywhere(load(state.binds) > 0.0):
        return every(0.0)
    low, share = load(state.low), minimum(load(state.share), 1.0)
    gained, freed = every(0.0), every(0.0)
    for i in range(step.first, step.stop):
        p = plant.members[i].product
        cut = _quantity(_at_rung(plant, levels, block, moment, p, low), states[i])
        cut -= _quantity(_at_rung(plant, levels, block, moment, p, low + 1.0), states[i])
        gained += load(block.current[p].quantity_slope) * cut
        freed += _weight(plant.members[i], moment) * cut
    clears = (load(state.binds) > 0.0) & (load(state.share) < NEVER) & (freed > 0.0)
    room_slope = where(clears, gained / freed, 0.0)

    for i in range(step.first, step.stop):
        member, p = plant.members[i], plant.members[i].product
        current = block.current[p]
        before, least = load(states[i].before), load(states[i].least)
        slope = load(current.quantity_slope) - _weight(member, moment) * room_slope
        to_before, to_least, to_stretch = every(0.0), every(0.0), every(0.0)
        for side in range(2):
            gap, shortfall = _at_rung(plant, levels, block, moment, p, low + side)
            wanted, part = maximum(gap, shortfall), slope * (share if side else 1.0 - share)
            is_cut = (wanted < before) & (least < before)
            to_before += where(is_cut, 0.0, part)
            part = where(is_cut, part, 0.0)
            to_least += where(wanted > least, 0.0, part)
            part = where(wanted > least, part, 0.0)
            to_position = where(gap < shortfall, 0.0, 0.0 - part)
            add(current.position_slope, to_position)
            add(current.shortfall_slope, part + to_position)
            to_stretch += to_position * look_up(plant.rules[source, t, p].drop, low + side)
        gradient[source, t, p, STRETCH] += total(to_stretch)
        if member.stocked:
            stock, sold, bottom = _in_store(plant, block, moment, member)
            to_sold = _weight(member, moment) * room_slope
            to_sold += where(least > minimum(sold, before), 0.0, to_least)
            to_sold = where(sold > 0.0, to_sold, 0.0)
            to_before += where(sold < before, 0.0, to_sold)
            held = where(stock > bottom, member.stocked * room_slope, 0.0)
            add(current.stock_slope, 0.0 - held - where(sold < before, to_sold, 0.0))
        store(current.quantity_slope, to_before)
    return room_slope
