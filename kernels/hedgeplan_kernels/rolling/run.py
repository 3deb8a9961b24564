"""The periods in order, and the adjoint's pass back through them."""

from hedgeplan_kernels.jit import Floats, Ints, inline, lean_kernel
from hedgeplan_kernels.rolling import closing, lines, projection
from hedgeplan_kernels.rolling.layout import (
    COMPONENT,
    CREW,
    LIMIT,
    LINE,
    MINIMUM,
    OVERTIME,
    REGULAR,
    SETUPS,
    Block,
    Costs,
    Moment,
    Parameters,
    Plant,
    Slopes,
)
from hedgeplan_kernels.rolling.rationing import ration, ration_back
from hedgeplan_kernels.rolling.wants import want, want_back
from hedgeplan_kernels.simd import Lanes, add, every, load, store, total


@inline
def _decided(plant: Plant, t: int) -> int:
    """How many periods' regular output is decided once period t is under way."""
    return min(t + max(plant.notice, 1), len(plant.periods)) if t >= 0 else 0


@inline
def _moment(plant: Plant, t: int, turn: int) -> Moment:
    """The decisions of period t: the regular output that falls due, then overtime, then buying."""
    first, stop = _decided(plant, t - 1), _decided(plant, t)
    if first + turn < stop:
        return Moment(REGULAR, first + turn, t, t + (plant.notice == 0), first + turn)
    return Moment(OVERTIME + first + turn - stop, t, t, t + 1, stop)


@inline
def _turns(plant: Plant, t: int) -> int:
    return _decided(plant, t) - _decided(plant, t - 1) + 2


@lean_kernel
def forward(
    plant: Plant, policy: Parameters, block: Block, demand: Floats, picks: Ints, revisions: Floats
) -> None:
    """Run the policy along sixteen paths, and leave what happened in `block`.

    `demand` is [block, period, product, lane], and period t takes that of the block `picks[t]`.
    `revisions` is [regular or later, NEAR or FAR, period, product, lane], or empty.
    """
    for t in range(len(plant.periods)):
        for p in range(len(plant.products)):
            store(block.cells[t, p].demand, load(demand[picks[t], t, p]))
            store(block.cells[t, p].flow, plant.periods[t, p].receipts)
        for limit in block.limits[t]:
            store(limit.made, 0.0)
    for p in range(len(plant.products)):
        store(block.cells[0, p].on_hand, max(plant.products[p].opening, 0.0))
        store(block.cells[0, p].backlog, max(-plant.products[p].opening, 0.0))

    for t in range(len(plant.periods)):
        for turn in range(_turns(plant, t)):
            moment = _moment(plant, t, turn)
            if plant.active[moment.source, moment.period]:
                want(plant, policy.products, block, moment, revisions)
                for s in range(len(plant.steps)):
                    if plant.steps[s].applies[moment.source]:
                        _take_step(plant, policy, block, moment, s)
                closing.post(plant, block, moment)
        closing.close(plant, block, t, _decided(plant, t))


@inline
def _take_step(plant: Plant, policy: Parameters, block: Block, moment: Moment, s: int) -> None:
    step, t = plant.steps[s], moment.period
    state = block.steps[moment.source, t, s]
    if step.kind == CREW:
        lines.staff(plant, policy.crews, block, t, step)
    elif step.kind == SETUPS:
        lines.choose_setups(plant, policy.products, block, t, s)
    elif step.kind == MINIMUM:
        lines.fill_up(plant, block, moment, s)
    else:
        if step.kind == COMPONENT:
            room = projection.component_room(plant, block, moment, step.index, state)
        elif step.kind == LIMIT:
            room = projection.limit_room(plant, block, moment, step.index, state)
        else:
            room = lines.capacity(plant, block, moment.source, t, step.index)
            if moment.source == OVERTIME:
                room *= lines.overtime_allowed(plant, block, t, step.index)
        ration(plant, policy.products, block, moment, s, room)


@lean_kernel
def backward(
    plant: Plant,
    policy: Parameters,
    block: Block,
    revisions: Floats,
    costs: Costs,
    weights: Floats,
    out: Slopes,
) -> None:
    """Add to `out` the slopes of the paths' weighted costs, after `forward` has run them.

    The block's flows are undone on the way.
    """
    weight, undoes = load(weights), False
    for p in range(len(plant.products)):
        undoes |= plant.products[p].clears_shortfalls
        store(block.current[p].on_hand_slope, 0.0)
        store(block.current[p].backlog_slope, 0.0)
    for t in range(len(plant.periods)):
        for cell in block.cells[t]:
            store(cell.flow_slope, 0.0)
        for limit in block.limits[t]:
            store(limit.made_slope, 0.0)
    closing.crews_back(plant, costs, block, weight)

    for t in range(len(plant.periods) - 1, -1, -1):
        closing.close_back(plant, costs, block, t, _decided(plant, t), weight)
        for turn in range(_turns(plant, t) - 1, -1, -1):
            moment = _moment(plant, t, turn)
            if plant.active[moment.source, moment.period]:
                closing.post_back(plant, costs, block, moment, weight)
                if undoes:  # Only those projections need the flows as they were.
                    closing.move_stock(plant, block, moment, -1.0)
                for s in range(len(plant.steps) - 1, -1, -1):
                    if plant.steps[s].applies[moment.source]:
                        saved = _step_back(plant, policy, out, block, moment, s)
                        out.prices[moment.source, moment.period, s] += total(saved)
                want_back(plant, policy.products, out, block, moment, revisions)


@inline
def _step_back(
    plant: Plant, policy: Parameters, out: Slopes, block: Block, moment: Moment, s: int
) -> Lanes:
    """Returns what easing the step's constraint by a unit would save."""
    step, t = plant.steps[s], moment.period
    state, slope = block.steps[moment.source, t, s], every(0.0)
    if step.kind == CREW:
        lines.staff_back(plant, policy.crews, out.crews, block, t, step)
    elif step.kind == MINIMUM:
        return lines.fill_up_back(plant, block, t, step)
    elif step.kind != SETUPS:
        slope = ration_back(plant, policy.products, out.products, block, moment, s)
    if step.kind == COMPONENT:
        projection.component_room_back(plant, block, moment, step.index, state, slope)
    elif step.kind == LIMIT:
        projection.limit_room_back(block, moment, step.index, state, slope)
    elif step.kind == LINE:
        if moment.source == OVERTIME:
            slope *= lines.overtime_allowed(plant, block, t, step.index)
        per_worker = plant.lines[t, step.index].per_worker[moment.source]
        add(block.lines[t, step.index].workers_slope, per_worker * slope)
    return 0.0 - slope
