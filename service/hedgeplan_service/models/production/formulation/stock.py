"""Blocks for stock: its balance, what flows into it, and the rules it obeys."""

import numpy as np
from numpy.typing import ArrayLike

from hedgeplan_kernels.jit import Floats, Ints
from hedgeplan_service.models.production.formulation.frame import Frame, When
from hedgeplan_service.models.production.problem import Plant
from hedgeplan_service.solver.model import ABSENT


def most_unmet(plant: Plant, demand: Floats) -> Floats:
    """What a period can add to unmet demand: its own, and at first an opening backlog."""
    most = np.maximum(demand, 0.0)
    if not plant.cyclic:
        most[..., 0] += np.maximum(-plant.products.initial_inventory, 0.0)
    return most


def add_balance(frame: Frame) -> None:
    """Stock carries over, with what is bought or already ordered, less demand."""
    products, model, now = frame.products, frame.model, When.REACTING
    floor = products.safety_stock * products.must_meet_demand[:, None]
    frame.on_hand = frame.variables("on_hand", now, frame.all_products, lower=floor)
    frame.backlog = frame.variables("backlog", now, frame.always(products.backlogs))
    losable = most_unmet(frame.plant, frame.demand)
    frame.lost = frame.variables("lost", now, frame.always(products.loses_sales), upper=losable)
    frame.pay(products.stock_cost, frame.on_hand)
    frame.pay(frame.plant.unmet_cost, frame.backlog)
    frame.pay(frame.plant.unmet_cost, frame.lost)

    need = frame.demand - products.scheduled_receipts
    frame.balance = rows = frame.constraints("balance", now, frame.all_products, need, need)
    model.add(rows, (1, frame.bought), (1, frame.lost), (-1, frame.on_hand), (1, frame.backlog))
    model.add(rows[..., 1:], (1, frame.on_hand[..., :-1]), (-1, frame.backlog[..., :-1]))


def add_arrivals(frame: Frame) -> None:
    """Output reaches stock after its lead time; what would arrive too late reaches nothing."""
    arrival, rows = np.arange(frame.periods) + frame.products.lead_time[:, None], frame.balance
    if frame.products.lead_time.any():
        later = np.take_along_axis(rows, np.minimum(arrival, frame.periods - 1)[None], axis=-1)
        rows = np.where(arrival < frame.periods, later, ABSENT)
    frame.model.add(rows, (1, frame.regular), (1, frame.overtime))


def add_bill_of_materials(frame: Frame) -> None:
    """Output uses up components. Their own customers can wait, but assembly cannot."""
    bill, model = frame.plant.bill, frame.model
    used = -bill.quantity[:, None]
    made = [(used, block[:, bill.parent]) for block in (frame.regular, frame.overtime)]
    model.add(frame.balance[:, bill.component], *made)
    waits = frame.always(frame.plant.is_component & frame.products.backlogs)
    rows = frame.constraints(
        "own_backlog", When.REACTING, waits, upper=most_unmet(frame.plant, frame.demand)
    )
    model.add(rows, (1, frame.backlog))
    model.add(rows[..., 1:], (-1, frame.backlog[..., :-1]))


def add_safety_stock(frame: Frame) -> None:
    """Where shortage has a price, so has missing safety stock."""
    products = frame.products
    priced = (products.safety_stock > 0) & ~products.must_meet_demand[:, None]
    frame.below = frame.variables("below_safety_stock", When.REACTING, priced)
    rows = frame.constraints("safety_stock", When.REACTING, priced, lower=products.safety_stock)
    frame.model.add(rows, (1, frame.on_hand), (1, frame.below))
    frame.pay(products.below_safety_stock_cost, frame.below)


def add_final_stock(frame: Frame) -> None:
    """A floor on the last period's stock, net of backlog."""
    floor = frame.products.final_inventory[:, None]
    last = np.isfinite(floor) & (np.arange(frame.periods) == frame.periods - 1)
    rows = frame.constraints("final_stock", When.REACTING, last, lower=floor)
    frame.model.add(rows, (1, frame.on_hand), (-1, frame.backlog))
    if breaches := frame.plant.breaches:
        missing = frame.variables("below_final", When.REACTING, last)
        frame.model.add(rows, (1, missing))
        frame.pay(breaches.stock[:, None], missing)


def add_agreed_stock(frame: Frame) -> None:
    """Opening stock, and closing stock that must not depend on the scenario."""
    plant, model = frame.plant, frame.model
    fixed = frame.task.fixed if frame.task.fixed_stock else None

    def decided_now(name: str, width: int, lower: ArrayLike, upper: ArrayLike) -> Ints:
        where = np.ones((frame.product_count, width), dtype=bool)
        return frame.variables(name, When.NOW, where, lower=lower, upper=upper)

    given = (fixed.opening if fixed else frame.products.initial_inventory)[:, None]
    frame.opening = decided_now(
        "opening", 1, *((0.0, np.inf) if plant.cyclic and not fixed else (given, given))
    )
    model.add(frame.balance[..., :1], (1, frame.opening))

    width, periods = len(plant.common_periods), plant.agreed_periods
    levels = (fixed.agreed_stock[:, :width],) * 2 if fixed else (-np.inf, np.inf)
    common = decided_now("common_stock", width, *levels)
    frame.agreed = np.concatenate([common, frame.opening] if plant.cyclic else [common], axis=-1)
    rows = model.constraints("agreed_stock", frame.agreed.shape, lower=0, upper=0)
    model.add(
        rows,
        (1, frame.on_hand[..., periods]),
        (-1, frame.backlog[..., periods]),
        (-1, frame.agreed),
    )
    if plant.breaches:
        for name, sign in (("under_agreed", 1), ("over_agreed", -1)):
            distance = model.variables(name, rows.shape)
            model.add(rows, (sign, distance))
            frame.pay(plant.breaches.stock[:, None], distance)
