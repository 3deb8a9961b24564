"""Prices as the kernel's records."""

import numpy as np

from hedgeplan_kernels.rolling import layout
from hedgeplan_service.models.production.problem import Plant
from hedgeplan_service.models.production.rolling.groups import Group
from hedgeplan_service.models.production.rolling.steering import Steering


def steering_costs(group: Group, prices: Steering) -> layout.Costs:
    """What tuning minimises."""
    costs = true_costs(group.plant)
    for name in (
        "holding",
        "shortage",
        "below_safety_stock",
        "target",
        "under_target",
        "over_target",
    ):
        costs.products[name] = getattr(prices, name).T
    costs.products["overdrawn"] = prices.penalty.max()
    costs.products["demand"] = -group.plant.products.price.T * group.plant.maximises_profit
    return costs._replace(over_limit=prices.over_limit)


def true_costs(plant: Plant) -> layout.Costs:
    """What is reported, but for fixed cost."""
    products, resources = plant.products, plant.resources
    shortage = products.shortage_cost.copy()
    shortage[:, -1] += plant.final_backlog_cost * ~products.loses_sales
    unit = [products.unit_cost, products.unit_cost + plant.overtime_unit_cost]
    return layout.Costs(
        layout.table(
            layout.PRODUCT_COSTS,
            plant.shape[::-1],
            unit=np.array([*unit, products.subcontract_cost]).T,
            setup=products.setup_cost.T,
            holding=products.stock_cost.T,
            shortage=shortage.T,
            below_safety_stock=products.below_safety_stock_cost.T,
        ),
        layout.table(
            layout.CREW_COSTS,
            resources.wage.shape[::-1],
            wage=resources.wage.T,
            hire=resources.hire_cost,
            layoff=resources.layoff_cost,
        ),
        np.zeros(len(plant.limits.ids)),
    )


def takings(plant: Plant) -> layout.Costs:
    """Revenue, but for that of an opening backlog."""
    price, forgone = plant.products.price.T, plant.products.forgone_revenue.T
    return layout.Costs(
        layout.table(layout.PRODUCT_COSTS, price.shape, demand=price, shortage=-forgone),
        layout.table(layout.CREW_COSTS, plant.resources.wage.shape[::-1]),
        np.zeros(len(plant.limits.ids)),
    )
