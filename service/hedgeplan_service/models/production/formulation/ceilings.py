"""Amounts that no good plan exceeds, for the constraints that a binary switches off.

They are kept small: a ceiling of "a billion" lets real output through a binary's tolerance, and
tells the solver nothing.
"""

import numpy as np

from hedgeplan_kernels.jit import Flags, Floats
from hedgeplan_service.models.production.formulation.frame import Frame
from hedgeplan_service.models.production.parts import Bill


def most_owed(frame: Frame) -> Floats:
    """[scenario, product, period]: all demand so far."""
    waiting = np.maximum(-frame.products.initial_inventory, 0.0)
    owed: Floats = np.cumsum(frame.demand, axis=-1) + waiting[:, None]
    return owed


def most_useful(frame: Frame) -> tuple[Floats, Floats]:
    """The most output worth having: [product, period] in one period, and [product] in all."""
    plant, products, resources, task = frame.plant, frame.products, frame.resources, frame.task
    # Output can be forced by minimum use, or be the price of being allowed overtime.
    staff = np.maximum(resources.minimum_workers, resources.initial_workers[:, None])
    staff = np.fmax(staff, plant.frozen.workers)
    gated = resources.overtime_only_when_full[:, None] & resources.has_overtime
    load = np.maximum(resources.minimum_use, gated * resources.regular_with(staff))
    forced = load[products.resource] / products.capacity_per_unit[:, None]
    forced = np.fmax(forced, plant.frozen.regular)
    for given in (task.fixed.regular if task.fixed else None, task.fixed_output):
        if given is not None:
            forced[:, : given.shape[1]] = np.maximum(forced[:, : given.shape[1]], given)
    rounding = products.minimum_lot + products.lot_multiple + products.whole_units
    kept = np.maximum(products.safety_stock.max(axis=1), products.final_inventory)
    if task.fixed and plant.agreed_periods:
        kept = np.maximum(kept, task.fixed.agreed_stock.max(axis=1))

    owed = most_owed(frame)
    derived = np.zeros(len(kept))  # Output that follows from other products, or from stock rules.
    if plant.agreed_periods or task.risk.penalises_spread:
        derived += forced.sum(axis=1) + owed[..., -1].max(axis=0)
    alone = owed[..., -1].max(axis=0) + kept + (forced + rounding[:, None]).sum(axis=1)
    supplied = np.maximum(products.initial_inventory, 0.0) + products.scheduled_receipts.sum(axis=1)
    derived = _through_bill(plant.bill, alone + derived, supplied) - alone

    settled_by = np.pad(owed[..., :-1], ((0, 0), (0, 0), (1, 0))) * ~products.backlogs[:, None]
    remaining = (owed[..., -1:] - settled_by).max(axis=0)
    return remaining + (kept + rounding + derived)[:, None] + forced, alone + derived


def most_stock(frame: Frame) -> Floats:
    """[product, 1]: all useful output, on top of what is there anyway."""
    products = frame.products
    supplied = np.abs(products.initial_inventory) + products.scheduled_receipts.sum(axis=1)
    stock: Floats = (most_useful(frame)[1] + supplied)[:, None]
    return stock


def _through_bill(bill: Bill, own: Floats, supplied: Floats) -> Floats:
    """Each product's total, with what its users need and what its components could force.

    Components that are left over may have to be assembled, to be cheaper to hold or to fit in
    a store. That in turn needs their fellow components.
    """

    def with_users(total: Floats) -> Floats:
        total = total.copy()
        for parent, component, quantity in bill.lines():
            total[component] += quantity * total[parent]
        return total

    could_have, assembled = with_users(own) + supplied, np.zeros(len(own))
    for parent, component, quantity in reversed(bill.lines()):
        assembled[parent] += (could_have[component] + assembled[component]) / quantity
    return with_users(own + assembled)


def beyond_reach(frame: Frame) -> Flags:
    """[scenario, product, period]: where the most supply still leaves all new demand late."""
    products, resources = frame.products, frame.resources
    workers = np.minimum(resources.maximum_workers, 1e100)
    room = (resources.regular_with(workers) + resources.overtime_with(workers))[products.resource]
    made = products.on_arrival(room)
    supply = made / products.capacity_per_unit[:, None] + products.subcontract_capacity
    best = np.cumsum(supply + products.scheduled_receipts - frame.demand, axis=-1)
    late: Flags = products.initial_inventory[:, None] + best <= -frame.demand
    return late & products.backlogs[:, None] & (not frame.plant.cyclic)


def most_workers(frame: Frame) -> Floats:
    """[resource, period]: enough to make all useful output at once."""
    resources = frame.resources
    load = frame.plant.load(most_useful(frame)[0], 1.0)
    rate = np.where(
        resources.capacity_per_worker > 0,
        resources.capacity_per_worker,
        resources.overtime_per_worker,
    )
    needed = np.ceil(load / np.where(rate > 0, rate, np.inf)).max(axis=1)
    required = np.fmax(resources.minimum_workers, frame.plant.frozen.workers).max(axis=1)
    enough = np.maximum(needed, np.maximum(resources.initial_workers, required))
    most: Floats = np.minimum(np.ceil(enough)[:, None], resources.maximum_workers)
    return most
