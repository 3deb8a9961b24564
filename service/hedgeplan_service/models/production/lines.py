"""Products as lines of their own, which is how the lot-planning kernel sees them."""

from collections.abc import Sequence

import numpy as np

from hedgeplan_kernels import production
from hedgeplan_kernels.jit import Flags, Floats
from hedgeplan_kernels.lot_plan import Line
from hedgeplan_service.models.production.flows import Flows
from hedgeplan_service.models.production.problem import Commitments, Plant
from hedgeplan_service.models.production.softening import convex


def lines_of(plant: Plant, commitments: Commitments) -> list[Line]:
    """The lines of a softened plant whose products share nothing."""
    plant, products, resources = convex(plant), plant.products, plant.resources
    least, most, extra = (
        capacity[products.resource] / products.capacity_per_unit[:, None]
        for capacity in (
            resources.minimum_use,
            resources.regular_capacity,
            resources.overtime_capacity,
        )
    )
    frozen, given = np.nan_to_num(plant.frozen.regular), plant.frozen.output_given
    given = given & (np.arange(plant.shape[1]) >= commitments.periods)
    least, most = np.where(given, frozen, least), np.where(given, frozen, most)
    extra = extra * (~given | plant.overtime_allowed(frozen, 0 * frozen, 0 * resources.wage))
    allowed = plant.overtime_allowed(commitments.regular, commitments.setups, commitments.workers)
    return [
        committed_to(_line(plant, commitments, p, least[p], most[p], extra[p]), regular, allowed[p])
        for p, regular in enumerate(commitments.regular)
    ]


def committed_to(line: Line, regular: Floats, overtime_allowed: Flags) -> Line:
    """The line with its first periods decided."""
    minimum, maximum, overtime = line.minimum.copy(), line.maximum.copy(), line.overtime.copy()
    minimum[: len(regular)] = maximum[: len(regular)] = regular
    overtime[: len(regular)] *= overtime_allowed
    return line._replace(minimum=minimum, maximum=maximum, overtime=overtime)


def join(plant: Plant, demand: Floats, runs: Sequence[production.Flows]) -> Flows:
    """The flows of some lines, as those of their products."""
    arrays = [
        each[0][:, None] if len(runs) == 1 else np.stack(each, axis=1)
        for each in zip(*runs, strict=True)
    ]
    regular, overtime, bought, lost, stock = arrays
    nothing = np.broadcast_to(0.0, demand.shape)
    workers = np.broadcast_to(0.0, (len(demand), *plant.resources.wage.shape))
    return Flows(demand, regular, overtime, bought, lost, stock, nothing, nothing, workers)


def _line(
    plant: Plant,
    commitments: Commitments,
    p: int,
    least: Floats,
    most: Floats,
    extra: Floats,
) -> Line:
    products = plant.products
    loses_sales, unit_cost = bool(products.loses_sales[p]), products.unit_cost[p]
    price = np.column_stack(
        [
            unit_cost,
            unit_cost + plant.overtime_unit_cost[p],
            products.subcontract_cost[p],
            products.shortage_cost[p] * loses_sales,
        ]
    )
    slope, level, weight = _stock_cost(plant, commitments, p)
    held = np.cumsum(slope) - slope
    ceiling = np.maximum.accumulate(price.max(axis=1) - held) + held
    if loses_sales:  # Negative stock is ruled out by making it dearer than any source.
        weight[:, 0] = 2 * (ceiling.max() + slope.sum()) + 1
    return Line(
        minimum=least,
        maximum=most,
        overtime=extra,
        buyable=products.subcontract_capacity[p],
        receipts=products.scheduled_receipts[p],
        price=price,
        order=np.argsort(price, axis=1, kind="stable"),
        ceiling=ceiling * (1 + 1e-9),
        stock_slope=slope,
        kink_level=level,
        kink_weight=weight,
        loses_sales=loses_sales,
        overtime_needs_full=bool(plant.resources.overtime_only_when_full[products.resource[p]]),
    )


def _stock_cost(plant: Plant, commitments: Commitments, p: int) -> tuple[Floats, Floats, Floats]:
    """The cost of closing stock as a slope and kinks: at 0, at safety stock, and at any target."""
    assert plant.breaches, "the plant must be softened"
    products, periods, breach = plant.products, plant.shape[1], plant.breaches.stock[p]
    slope, safety = products.holding_cost[p].copy(), products.safety_stock[p]
    below = products.below_safety_stock_cost[p] * (safety > 0)
    levels = [np.zeros(periods), safety]
    weights = [slope + plant.unmet_cost[p] - below, below]
    targets = [
        (t, level, 2 * breach)
        for t, level in zip(plant.agreed_periods, commitments.agreed_stock[p], strict=True)
    ]
    np.add.at(slope, plant.agreed_periods, breach)
    if np.isfinite(products.final_inventory[p]):
        targets.append((periods - 1, products.final_inventory[p], breach))
    for t, level, weight in targets:
        if len(levels) == 2 or weights[-1][t]:
            levels.append(np.zeros(periods))
            weights.append(np.zeros(periods))
        levels[-1][t], weights[-1][t] = level, weight
    return slope, np.column_stack(levels), np.column_stack(weights)
