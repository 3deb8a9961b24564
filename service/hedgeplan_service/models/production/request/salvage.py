"""Checking that no plan gains by making stock just to salvage it."""

import numpy as np

from hedgeplan_kernels.jit import Floats
from hedgeplan_service.models.production.problem import Plant

_ROUNDING = 1e-12


def salvage_refusal(plant: Plant) -> tuple[int, str] | None:
    """The first product whose salvage value cannot be accepted, and why."""
    value = plant.products.salvage_value
    if not value.any():
        return None
    if plant.cyclic:
        problem = "cannot be set with cyclic_inventory, whose closing stock opens the next cycle"
        return int(np.argmax(value > 0)), problem
    most = _cheapest_at_end(plant)
    for p in np.flatnonzero(value > most * (1 + _ROUNDING)).tolist():
        return p, (
            f"is {value[p]:.10g}, but a unit can be in stock at the end for {most[p]:.10g}, so "
            "making stock just to salvage it would pay; set it to at most that"
        )
    return None


def _cheapest_at_end(plant: Plant) -> Floats:
    """[product]: the least that a unit in the last closing stock costs, on any line with capacity.

    start[t] = unit_cost[t] + sum of quantity x have[component, t]
    have[t] = min(start[t - lead_time], subcontract_cost[t], have[t - 1] + holding_cost[t - 1])
    """
    products, periods = plant.products, plant.shape[1]
    held = np.cumsum(products.holding_cost, axis=1) - products.holding_cost
    bought = np.where(products.subcontract_capacity > 0, products.subcontract_cost, np.inf)
    start = plant.own_unit_cost.copy()

    def have(p: int) -> Floats:
        arriving, lead = bought[p].copy(), min(int(products.lead_time[p]), periods)
        arriving[lead:] = np.minimum(arriving[lead:], start[p, : periods - lead])
        cost: Floats = np.minimum.accumulate(arriving - held[p]) + held[p]
        return cost

    for parent, component, quantity in reversed(plant.bill.lines()):
        start[parent] += quantity * have(component)
    cheapest: Floats = np.array([have(p)[-1] for p in range(len(start))])
    return cheapest + products.holding_cost[:, -1]
