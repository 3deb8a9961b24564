"""A plant with prices in place of its hard rules.

A plan can be made to obey a hard rule in all its scenarios, but fresh demand can break any rule.
Each is therefore given a price high enough that it is obeyed whenever it can be. These prices
steer decisions and are never part of a reported cost.
"""

import dataclasses

import numpy as np

from hedgeplan import InfeasibleError
from hedgeplan_kernels.jit import Floats
from hedgeplan_service.models.production.problem import Breaches, Plant

# Unmet demand is priced at this many times the dearest way of avoiding it; other rules at less.
_PENALTY, _LESSER = 10.0, 0.25


def with_forgone_revenue(plant: Plant) -> Plant:
    """The plant whose least cost is this one's most profit. Any other comes back as it is.

    Cost - revenue = cost + forgone revenue - `flows.full_revenue`, and no decision changes the
    last. So forgone revenue joins the shortage cost, which is kept from going negative where a
    price rises by more than the backlog cost. The default cost of missing safety stock was read as
    a share of that full shortage cost already. It composes with `softened` in either order.
    """
    if not plant.maximises_profit:
        return plant
    full = np.maximum(plant.products.shortage_cost + plant.products.forgone_revenue, 0.0)
    return dataclasses.replace(plant, maximises_profit=False).with_products(shortage_cost=full)


def softened(plant: Plant, *, keep_targets: bool = False) -> Plant:
    """The plant with a price on each hard rule about stock, service and shared limits.

    A target fill rate becomes a high price on all shortage. A rolling plan's gives way by itself
    where it is out of reach, so its formulation can `keep_targets`.
    """
    if plant.breaches:
        return plant
    products, limits, penalty = plant.products, plant.limits, _PENALTY * _dearest_unit(plant)
    hard, target = products.must_meet_demand[:, None], products.target_fill_rate
    # Breaking a limit is dearer than any shortage that keeping it could cause.
    use = np.where(limits.per_unit_made > 0, limits.per_unit_made, limits.per_unit_stocked)
    per_use = (penalty / np.where(use > 0, use, np.inf)).max(axis=1, initial=0.0)
    breaches = Breaches(_LESSER * penalty, 2 * plant.shape[1] * per_use)
    return dataclasses.replace(plant, breaches=breaches).with_products(
        backlogs=~products.loses_sales,
        target_fill_rate=target * keep_targets,
        shortage_cost=np.where(
            hard | ((target > 0) & (not keep_targets))[:, None],
            penalty[:, None],
            products.shortage_cost,
        ),
        below_safety_stock_cost=np.where(
            hard, breaches.stock[:, None], products.below_safety_stock_cost
        ),
    )


def impossible_commitments() -> InfeasibleError:
    """The error for commitments that not even a softened plant can carry out."""
    return InfeasibleError(
        "The commitments cannot be carried out, whatever demand does: they break a lot size, or "
        "need components that cannot be there in time, or leave no way to reach minimum_use later."
    )


def _dearest_unit(plant: Plant) -> Floats:
    """[product]: more than it can cost to have one more unit in some period."""
    products, resources, bill = plant.products, plant.resources, plant.bill
    shortage = with_forgone_revenue(plant).products.shortage_cost
    carrying = (products.holding_cost + products.below_safety_stock_cost + shortage).sum(axis=1)
    carrying += products.salvage_value
    making = np.maximum(
        products.unit_cost + plant.overtime_unit_cost, products.subcontract_cost
    ).max(axis=1)
    lot = np.maximum(np.maximum(products.minimum_lot, products.lot_multiple), 1.0)
    dearest = (
        making
        + carrying
        + (lot - 1) * (making + products.holding_cost.sum(axis=1))
        + products.setup_cost.max(axis=1)
    )
    rate = resources.capacity_per_worker.max(axis=1)
    per_worker = resources.hire_cost + resources.layoff_cost + resources.wage.sum(axis=1)
    staffing = per_worker / np.where(resources.whole_workers | (rate == 0), 1.0, rate)
    dearest += staffing[products.resource] * np.maximum(products.capacity_per_unit, 1.0)
    for parent, component, quantity in reversed(bill.lines()):
        dearest[parent] += quantity * dearest[component]
    # Avoiding a shortage can mean taking capacity from any product on the same resource.
    per_capacity = np.zeros(len(resources.ids))
    np.maximum.at(per_capacity, products.resource, dearest / products.capacity_per_unit)
    dearest = per_capacity[products.resource] * products.capacity_per_unit
    return np.where(dearest > 0, dearest, 1.0)


def convex(plant: Plant) -> Plant:
    """The plant with forgone revenue, and backlog priced high enough that customers come first."""
    plant = with_forgone_revenue(plant)
    products = plant.products
    saved = products.below_safety_stock_cost * (products.safety_stock > 0)
    enough = (saved - products.stock_cost) * (1 + 1e-9)
    return plant.with_products(
        shortage_cost=np.where(plant.rewards_withholding, enough, products.shortage_cost)
    )
