"""Blocks for workers, capacity and shared limits."""

import numpy as np

from hedgeplan_service.models.production.formulation.ceilings import most_useful, most_workers
from hedgeplan_service.models.production.formulation.frame import Frame, When
from hedgeplan_service.models.production.formulation.output import pinned


def add_workforce(frame: Frame) -> None:
    """Workers, and the hiring and layoffs that change their number."""
    resources = frame.resources
    fixed = frame.task.fixed
    staffed = frame.always(frame.resources.staffed)
    bounds = pinned(
        fixed.workers if fixed else None,
        frame.plant.frozen.workers,
        resources.minimum_workers,
        resources.maximum_workers,
    )
    whole = resources.whole_workers[:, None] & ~frame.settled
    frame.workers = frame.variables("workers", When.COMMITTED, staffed, integer=whole, **bounds)
    frame.hired = frame.variables("hired", When.COMMITTED, staffed)
    frame.laid_off = frame.variables("laid_off", When.COMMITTED, staffed)
    before = resources.initial_workers[:, None] * (np.arange(frame.periods) == 0)
    rows = frame.constraints("workforce", When.COMMITTED, staffed, before, before)
    frame.model.add(rows, (1, frame.workers), (-1, frame.hired), (1, frame.laid_off))
    frame.model.add(rows[..., 1:], (-1, frame.workers[..., :-1]))
    frame.pay(resources.wage, frame.workers)
    frame.pay(resources.hire_cost[:, None], frame.hired)
    frame.pay(resources.layoff_cost[:, None], frame.laid_off)


def add_capacity(frame: Frame) -> None:
    """Regular load between minimum use and capacity, and overtime within its own."""
    resources, model = frame.resources, frame.model
    open_ = np.broadcast_to(~frame.settled, resources.minimum_use.shape)
    most = frame.constraints(
        "regular_capacity", When.COMMITTED, open_, upper=resources.regular_capacity
    )
    frame.add_load(most, frame.regular, setups=True)
    model.add(most, (-resources.capacity_per_worker, frame.workers))

    busy = open_ & (resources.minimum_use > 0)
    least = frame.constraints("minimum_use", When.COMMITTED, busy, lower=resources.minimum_use)
    frame.add_load(least, frame.regular, setups=True)

    extra = frame.constraints(
        "overtime_capacity",
        When.REACTING,
        resources.has_overtime,
        upper=resources.overtime_capacity,
    )
    frame.add_load(extra, frame.overtime)
    model.add(extra, (-resources.overtime_per_worker, frame.workers))


def can_move_overtime(frame: Frame) -> np.ndarray:
    """[resource, period]: where overtime can be moved into idle regular time afterwards."""
    whole = frame.plant.load(frame.products.whole_units[:, None].astype(np.float64)) > 0
    frozen = frame.plant.load(frame.plant.frozen.output_given.astype(np.float64)) > 0
    movable: np.ndarray = frame.informed & ~whole & ~frozen & (not frame.task.risk.penalises_spread)
    return movable


def add_overtime_rule(frame: Frame) -> None:
    """Overtime only when full. It needs a binary only where overtime cannot simply be moved."""
    resources, model = frame.resources, frame.model
    ruled = resources.overtime_only_when_full[:, None] & resources.has_overtime
    ruled = ruled & ~frame.settled & ~can_move_overtime(frame)
    if not ruled.any():
        return
    workers = most_workers(frame)
    frame.full = frame.variables("full", When.COMMITTED, ruled, upper=1, integer=True)
    idle = resources.regular_with(workers) - resources.minimum_use
    lower = resources.regular_capacity - frame.plant.unusable_capacity[:, None] - idle
    filled = frame.constraints("filled", When.COMMITTED, ruled, lower=lower)
    frame.add_load(filled, frame.regular, setups=True)
    model.add(filled, (-resources.capacity_per_worker, frame.workers), (-idle, frame.full))

    most = np.minimum(resources.overtime_with(workers), frame.plant.load(most_useful(frame)[0]))
    gate = frame.constraints("overtime_when_full", When.REACTING, ruled, upper=0)
    frame.add_load(gate, frame.overtime)
    model.add(gate, (-most, frame.full))


def add_shared_limits(frame: Frame) -> None:
    """Stores, second machines and materials. What carries over is a stock of its own."""
    limits, model, breaches = frame.plant.limits, frame.model, frame.plant.breaches
    every = frame.always(np.ones(len(limits.ids), dtype=bool))
    rows = frame.constraints("shared_limit", When.REACTING, every, upper=limits.capacity)
    limit, product = np.nonzero(limits.per_unit_made)
    made = limits.per_unit_made[limit, product, None]
    model.add(rows[:, limit], (made, frame.regular[:, product]), (made, frame.overtime[:, product]))
    limit, product = np.nonzero(limits.per_unit_stocked)
    model.add(
        rows[:, limit], (limits.per_unit_stocked[limit, product, None], frame.on_hand[:, product])
    )

    carried = frame.always(limits.carries_over)
    left = frame.variables("carried_over", When.REACTING, carried)
    model.add(rows, (1, left))
    model.add(rows[..., 1:], (-1, left[..., :-1]))
    if breaches:
        over = frame.variables("over_limit", When.REACTING, every)
        model.add(rows, (-1, over))
        model.add(rows[..., 1:], (limits.carries_over[:, None], over[..., :-1]))
        frame.pay(breaches.limit[:, None], over)
