"""A plant with prices in place of its hard rules.

A plan can be made to obey a hard rule in all its scenarios, but fresh demand can break any rule.
Each is therefore given a price high enough that it is obeyed whenever it can be. These prices
steer decisions and are never part of a reported cost.
"""

import dataclasses

import numpy as np

from hedgeplan_kernels.jit import Floats
from hedgeplan_service.models.production.problem import Breaches, Plant

# Unmet demand is priced at this many times the dearest way of avoiding it; other rules at less.
_PENALTY, _LESSER = 10.0, 0.25


def softened(plant: Plant) -> Plant:
    """The plant with a price on each hard rule about stock, service and shared limits."""
    if plant.breaches:
        return plant
    products, limits, penalty = plant.products, plant.limits, _PENALTY * _dearest_unit(plant)
    hard = products.must_meet_demand[:, None]
    # Breaking a limit is dearer than any shortage that keeping it could cause.
    use = np.where(limits.per_unit_made > 0, limits.per_unit_made, limits.per_unit_stocked)
    per_use = (penalty / np.where(use > 0, use, np.inf)).max(axis=1, initial=0.0)
    breaches = Breaches(_LESSER * penalty, 2 * plant.shape[1] * per_use)
    return dataclasses.replace(plant, breaches=breaches).with_products(
        backlogs=~products.loses_sales,
        target_fill_rate=0 * products.target_fill_rate,
        shortage_cost=np.where(
            hard | (products.target_fill_rate > 0)[:, None],
            penalty[:, None],
            products.shortage_cost,
        ),
        below_safety_stock_cost=np.where(
            hard, breaches.stock[:, None], products.below_safety_stock_cost
        ),
    )


def _dearest_unit(plant: Plant) -> Floats:
    """[product]: more than it can cost to have one more unit in some period."""
    products, resources, bill = plant.products, plant.resources, plant.bill
    carrying = (
        products.holding_cost + products.below_safety_stock_cost + products.shortage_cost
    ).sum(axis=1)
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
    """The plant with backlog priced high enough that customers come before safety stock."""
    products = plant.products
    enough = (products.below_safety_stock_cost - products.holding_cost) * (1 + 1e-9)
    return plant.with_products(
        shortage_cost=np.where(products.rewards_withholding, enough, products.shortage_cost)
    )
