"""What a line decides beyond quantities: its crew, its setups, and how to reach minimum use."""

import math

from hedgeplan_kernels.jit import Floats, inline
from hedgeplan_kernels.rolling.layout import (
    BAND,
    GAIN,
    LEVEL,
    NEVER,
    NOISE,
    REGULAR,
    RUNGS,
    SIZE,
    STRETCH,
    Block,
    Moment,
    Plant,
    Record,
)
from hedgeplan_kernels.rolling.wants import cover, keep_setup, overdue, rounded_up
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

_BISECTIONS = 8
_OVERLOAD_WEIGHT = 1.5  # Cutting other lots to fit one in costs more than idle capacity does.


@inline
def line_load(plant: Plant, block: Block, source: int, t: int, step: Record) -> Lanes:
    """The capacity that a source's quantities take, with regular output's setups."""
    used = every(0.0)
    for member in plant.members[step.first : step.stop]:
        p = member.product
        used += member.made * load(block.decisions[source, t, p].quantity)
        if source == REGULAR and plant.products[p].setup_time:
            used += plant.products[p].setup_time * load(block.cells[t, p].setup)
    return used


@inline
def _line_load_back(plant: Plant, block: Block, step: Record, slope: Lanes) -> None:
    for member in plant.members[step.first : step.stop]:
        add(block.current[member.product].quantity_slope, member.made * slope)


@inline
def capacity(plant: Plant, block: Block, source: int, t: int, r: int) -> Lanes:
    """A line's regular or overtime capacity with its crew."""
    line = plant.lines[t, r]
    return line.capacity[source] + line.per_worker[source] * load(block.lines[t, r].workers)


@inline
def overtime_allowed(plant: Plant, block: Block, t: int, r: int) -> Lanes:
    """1 where the line is full enough, and 0 elsewhere."""
    idle = capacity(plant, block, REGULAR, t, r) * (1.0 - 1e-7) - load(block.lines[t, r].load)
    return where(idle > plant.lines[t, r].may_idle, 0.0, 1.0)


@inline
def workers_before(plant: Plant, block: Block, t: int, r: int) -> Lanes:
    """The crew that a period starts from."""
    return load(block.lines[t - 1, r].workers) if t else every(plant.lines[0, r].initial_workers)


@inline
def _fewest_workers(plant: Plant, block: Block, t: int, step: Record) -> Lanes:
    """Enough for the smallest lot of any one product that is set up."""
    line, largest = plant.lines[t, step.index], every(0.0)
    for member in plant.members[step.first : step.stop]:
        product = plant.products[member.product]
        if product.has_setups and line.per_worker[REGULAR]:
            time = product.setup_time + member.made * product.minimum_lot
            setup = load(block.cells[t, member.product].setup)
            largest = maximum(largest, time / line.per_worker[REGULAR] * setup)
    return maximum(rounded_up(largest, 1.0 * line.whole_workers), line.minimum_workers)


@inline
def staff(plant: Plant, crews: Floats, block: Block, t: int, step: Record) -> None:
    """Change the crew only as far as brings it within BAND of SIZE + GAIN x extra load wanted."""
    r = step.index
    line, state, own = plant.lines[t, r], block.lines[t, r], crews[t, r]
    wanted = line_load(plant, block, REGULAR, t, step) - line.typical_load
    aim = own[SIZE] + own[GAIN] * wanted
    workers = clip(workers_before(plant, block, t, r), aim - own[BAND], aim + own[BAND])
    if line.whole_workers:
        workers = floor(workers + 0.5)
    store(state.wanted, wanted)
    store(state.fewest, _fewest_workers(plant, block, t, step))
    store(state.aim, aim)
    store(state.workers, clip(workers, load(state.fewest), line.maximum_workers))


@inline
def staff_back(
    plant: Plant, crews: Floats, gradient: Floats, block: Block, t: int, step: Record
) -> None:
    """The adjoint of `staff`."""
    r = step.index
    line, state, own = plant.lines[t, r], block.lines[t, r], crews[t, r]
    before, aim = workers_before(plant, block, t, r), load(state.aim)
    workers, slope = clip(before, aim - own[BAND], aim + own[BAND]), load(state.workers_slope)
    slope = where((workers < load(state.fewest)) | (workers > line.maximum_workers), 0.0, slope)
    hired = where(before < aim - own[BAND], slope, 0.0)
    laid_off = where(before < aim + own[BAND], 0.0, slope)
    gradient[t, r, SIZE] += total(hired + laid_off)
    gradient[t, r, GAIN] += total((hired + laid_off) * load(state.wanted))
    gradient[t, r, BAND] += total(laid_off - hired)
    _line_load_back(plant, block, step, own[GAIN] * (hired + laid_off))
    if t:
        add(block.lines[t - 1, r].workers_slope, slope - hired - laid_off)


@inline
def _between(table: Floats, rung: Lanes) -> Lanes:
    """A ladder's value between two of its rungs."""
    low = minimum(floor(rung), RUNGS - 2)
    first = look_up(table, low)
    return first + (rung - low) * (look_up(table, low + 1.0) - first)


@inline
def _lot_at(
    plant: Plant, levels: Floats, block: Block, t: int, p: int, rung: Lanes
) -> tuple[Lanes, Lanes]:
    """Whether a product is set up at a price, and its quantity."""
    rule, decision = plant.rules[REGULAR, t, p], block.decisions[REGULAR, t, p]
    position, setup = load(decision.position), load(block.cells[t, p].setup)
    shortfall = cover(rule, plant.periods[t, p], decision, rung)
    drop = levels[REGULAR, t, p, STRETCH] * _between(rule.drop, rung)
    gap = levels[REGULAR, t, p, LEVEL] - drop - position
    quantity = clip(maximum(gap, shortfall), load(block.current[p].least), load(decision.quantity))
    if not (plant.products[p].has_setups and math.isnan(rule.fixed)):
        return setup, quantity
    due = overdue(plant.products[p], block.current[p], gap, _between(rule.reorder, rung))
    setup = where((due > 0.0) | (shortfall > NOISE), setup, 0.0)
    return setup, setup * quantity


@inline
def choose_setups(plant: Plant, levels: Floats, block: Block, t: int, s: int) -> None:
    """On a line that is short, keep only the setups that pay at the price that clears it.

    One lot then decides between too much load and too little, and the nearer of the two wins.
    Capacity that is left goes to lots that fit in it, and that pay at a lower price.
    """
    step, state = plant.steps[s], block.lines[t, plant.steps[s].index]
    room = capacity(plant, block, REGULAR, t, step.index)
    over = line_load(plant, block, REGULAR, t, step) - room
    binds = over > NOISE
    low, high, under = every(1.0), every(RUNGS - 1), 0.0 - room
    for _ in range(_BISECTIONS * anywhere(binds)):
        middle, excess = 0.5 * (low + high), 0.0 - room
        for member in plant.members[step.first : step.stop]:
            setup, quantity = _lot_at(plant, levels, block, t, member.product, middle)
            setup_time = plant.products[member.product].setup_time * setup
            excess += minimum(member.made * quantity + setup_time, room)
        is_over = excess > NOISE
        low, over = where(is_over, middle, low), where(is_over, excess, over)
        high, under = where(is_over, high, middle), where(is_over, under, excess)
    rung = where(binds, where(_OVERLOAD_WEIGHT * over + under > 0.0, high, low), 1.0)
    store(state.short, where(binds, 1.0, 0.0))
    store(state.rung, rung)
    spare = where(binds & (rung > low), 0.0 - under, 0.0)
    for i in range(step.first, step.stop):
        p = plant.members[i].product
        if plant.products[p].has_setups:
            kept = _lot_at(plant, levels, block, t, p, rung)[0]
            if anywhere(spare > 0.0):
                pays, lot = _lot_at(plant, levels, block, t, p, 0.5 * (rung + 1.0))
                size = plant.members[i].made * lot + plant.products[p].setup_time
                fits = (kept < pays) & (size < spare)
                kept, spare = where(fits, 1.0, kept), spare - where(fits, size, 0.0)
            keep_setup(block, t, p, kept)


@inline
def fill_up(plant: Plant, block: Block, moment: Moment, s: int) -> None:
    """Share what a line lacks of its minimum use among the products that it is set up for."""
    t, step = moment.period, plant.steps[s]
    states, shares = block.members[REGULAR, t], every(0.0)
    lacking = plant.lines[t, step.index].minimum_use - line_load(plant, block, REGULAR, t, step)
    for i in range(step.first, step.stop):
        p = plant.members[i].product
        share = every(plant.periods[t, p].fill_share * math.isnan(plant.rules[REGULAR, t, p].fixed))
        if plant.products[p].has_setups:
            share *= load(block.cells[t, p].setup)
        store(states[i].before, share)
        shares += share
    for i in range(step.first, step.stop):  # With none set up, the first that can be is.
        p, product = plant.members[i].product, plant.products[plant.members[i].product]
        if product.has_setups and math.isnan(plant.rules[REGULAR, t, p].fixed):
            least = plant.periods[t, p].least_regular
            forced = where((lacking > NOISE) & (shares < 1.0 / NEVER), 1.0, 0.0)
            add(block.cells[t, p].setup, forced)
            add(block.current[p].least, forced * least)
            add(block.decisions[REGULAR, t, p].quantity, forced * least)
            add(states[i].before, forced)
            lacking -= forced * (product.setup_time + plant.members[i].made * least)
            shares += forced
    binds = (lacking > NOISE) & (shares > 0.0)
    store(block.steps[REGULAR, t, s].binds, where(binds, 1.0, 0.0))
    for i in range(step.first, step.stop):
        member = plant.members[i]
        units = where(binds, load(states[i].before) / (shares * member.made), 0.0)
        store(states[i].before, units)
        extra = rounded_up(units * lacking, plant.products[member.product].lot[REGULAR])
        add(block.decisions[REGULAR, t, member.product].quantity, extra)


@inline
def fill_up_back(plant: Plant, block: Block, t: int, step: Record) -> Lanes:
    """The adjoint of `fill_up`. Returns the slope in minimum use."""
    slope = every(0.0)
    for i in range(step.first, step.stop):
        units = load(block.members[REGULAR, t, i].before)
        slope += units * load(block.current[plant.members[i].product].quantity_slope)
    _line_load_back(plant, block, step, 0.0 - slope)
    return slope
