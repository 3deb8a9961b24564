"""The plant as the simulated planner prices it.

A plan can be made to obey a hard rule in all its scenarios, but fresh demand can break any rule.
The simulated planner therefore gives each a price high enough to obey it whenever it can. These
prices steer decisions and are never part of a reported cost.
"""

import dataclasses

import numpy as np

from hedgeplan_service.models.production.problem import Plant
from hedgeplan_service.models.production.request import BELOW_SAFETY_STOCK_SHARE

# Unmet demand is priced at this many times the dearest way of avoiding it.
_PENALTY = 10.0


def softened(plant: Plant) -> Plant:
    """The plant with a price on each hard rule about stock."""
    products, hard = plant.products, plant.products.must_meet_demand[:, None]
    carrying = products.holding_cost + products.below_safety_stock_cost + products.shortage_cost
    dearest = (products.unit_cost + plant.overtime_unit_cost).max(axis=1) + carrying.sum(axis=1)
    # Avoiding a shortage can mean taking capacity from any product on the same resource.
    per_capacity = np.zeros(len(plant.resources.ids))
    np.maximum.at(per_capacity, products.resource, dearest / products.capacity_per_unit)
    penalty = _PENALTY * per_capacity[products.resource] * products.capacity_per_unit
    penalty = np.where(penalty > 0, penalty, 1.0)
    lesser = BELOW_SAFETY_STOCK_SHARE * penalty
    return dataclasses.replace(plant, off_agreed_cost=lesser).with_products(
        backlogs=~products.loses_sales,
        shortage_cost=np.where(hard, penalty[:, None], products.shortage_cost),
        below_safety_stock_cost=np.where(hard, lesser[:, None], products.below_safety_stock_cost),
    )


def convex(plant: Plant) -> Plant:
    """The plant with backlog priced high enough that customers come before safety stock."""
    products = plant.products
    enough = (products.below_safety_stock_cost - products.holding_cost) * (1 + 1e-9)
    return plant.with_products(
        shortage_cost=np.where(products.rewards_withholding, enough, products.shortage_cost)
    )
