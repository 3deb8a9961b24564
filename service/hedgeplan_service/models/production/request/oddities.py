"""Warnings about costs that are legal, but unlikely to be what the planner means."""

import numpy as np

from hedgeplan_kernels.jit import Flags
from hedgeplan_service.models.production.problem import Plant
from hedgeplan_service.notices import Notices


def warn_of_oddities(plant: Plant, demanded: Flags, notices: Notices) -> None:
    """`demanded` says which products have demand of their own."""
    products = plant.products
    for p in np.flatnonzero(_shortage_pays(plant, demanded)):
        notices.add("SHORTAGE_CHEAPER_THAN_OUTPUT", _why_it_pays(plant), products.ids[p])
    if plant.maximises_profit:
        return
    both = ((products.price > 0) & (products.shortage_cost > 0)).any(axis=1) & products.loses_sales
    for p in np.flatnonzero(both):
        notices.add(
            "LOST_SALE_COUNTED_TWICE",
            "The profit counts a lost sale twice: as revenue not earned, and as lost_sale_cost. If "
            "that cost stands for the lost revenue, drop it and set problem.objective to "
            "PRODUCTION_OBJECTIVE_PROFIT.",
            products.ids[p],
        )


def _shortage_pays(plant: Plant, demanded: Flags) -> Flags:
    """[product]: whether a unit short in the last period beats a unit made."""
    products, short = plant.products, plant.unmet_cost[:, -1]
    may_end_short = np.isinf(products.floor[:, -1]) & (not plant.cyclic) | products.loses_sales
    cheaper = short < products.unit_cost[:, -1]
    if plant.maximises_profit or plant.rolling:
        worthless = (short == 0) & plant.maximises_profit
        cheaper = ((short < plant.cost_to_make[:, -1]) | worthless) & demanded
    pays: Flags = cheaper & may_end_short & (products.target_fill_rate == 0)
    return pays


def _why_it_pays(plant: Plant) -> str:
    effect = "so the plan may leave demand unmet on purpose."
    if plant.maximises_profit:
        return (
            f"A unit sold in the last period earns no more than it costs to make, {effect} Check "
            "its price, or set a lost_sale_cost or a target_fill_rate."
        )
    remedy = (
        "Count lost revenue in that cost, or set a price and use PRODUCTION_OBJECTIVE_PROFIT."
        if plant.rolling
        else "Set final_inventory, or count lost revenue in that cost."
    )
    return f"A unit short in the last period costs less than a unit made, {effect} {remedy}"
