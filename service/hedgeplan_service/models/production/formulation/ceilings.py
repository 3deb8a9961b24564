"""Amounts that no good plan exceeds, for the constraints that a binary switches off.

They are kept small: a ceiling of "a billion" lets real output through a binary's tolerance, and
tells the solver nothing.
"""

import numpy as np

from hedgeplan_kernels.jit import Floats
from hedgeplan_service.models.production.formulation.frame import Frame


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
    gated = resources.overtime_only_when_full[:, None] & resources.has_overtime
    load = np.maximum(resources.minimum_use, gated * resources.regular_with(staff))
    forced = load[products.resource] / products.capacity_per_unit[:, None]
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
    supplied = np.maximum(products.initial_inventory, 0.0) + products.scheduled_receipts.sum(axis=1)
    bill = plant.bill
    # Components on hand may be cheaper to hold once assembled.
    np.add.at(derived, bill.parent, (supplied + forced.sum(axis=1))[bill.component] / bill.quantity)
    alone = owed[..., -1].max(axis=0) + kept + (forced + rounding[:, None]).sum(axis=1)
    for parent, component, quantity in bill.lines():
        derived[component] += quantity * (alone[parent] + derived[parent])

    settled_by = np.pad(owed[..., :-1], ((0, 0), (0, 0), (1, 0))) * ~products.backlogs[:, None]
    remaining = (owed[..., -1:] - settled_by).max(axis=0)
    return remaining + (kept + rounding + derived)[:, None] + forced, alone + derived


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
    enough = np.maximum(
        needed, np.maximum(resources.initial_workers, resources.minimum_workers.max(axis=1))
    )
    most: Floats = np.minimum(np.ceil(enough)[:, None], resources.maximum_workers)
    return most
