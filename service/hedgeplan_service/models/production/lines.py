"""Products as lines of their own, which is how the kernels see them."""

from collections.abc import Sequence

import numpy as np

from hedgeplan_kernels import production
from hedgeplan_kernels.jit import Flags, Floats
from hedgeplan_kernels.lot_plan import Line
from hedgeplan_service.models.production.flows import Flows
from hedgeplan_service.models.production.problem import Commitments, Plant
from hedgeplan_service.models.production.softening import convex


def lines_of(plant: Plant, commitments: Commitments, typical: Flows | None = None) -> list[Line]:
    """A softened plant's lines. They are exact when it is separate lines.

    Otherwise each product gets the share of its resource, and the demand from other products,
    that it has in a `typical` plan. That is close enough to tune its hedge on, and no more.
    """
    plant, products, resources = convex(plant), plant.products, plant.resources
    if typical:
        plant = plant.with_products(unit_cost=_full_unit_cost(plant))
    output = typical.output[0] if typical else np.ones(plant.shape)
    workers = typical.workers[0] if typical else np.zeros(resources.wage.shape)
    setups = plant.load(0 * output, typical.setups[0] if typical else 0.0)
    mean = output.mean(axis=1, keepdims=True) + 1e-9
    units_per_capacity = mean / plant.load(mean)[products.resource]
    least, most, extra = (
        np.maximum(capacity, 0.0)[products.resource] * units_per_capacity
        for capacity in (
            resources.minimum_use - setups,
            resources.regular_with(workers) - setups,
            resources.overtime_with(workers),
        )
    )
    frozen, given = np.nan_to_num(plant.frozen.regular), plant.frozen.output_given
    given = given & (np.arange(plant.shape[1]) >= commitments.periods)
    least, most = np.where(given, frozen, least), np.where(given, frozen, most)
    extra = extra * (~given | plant.overtime_allowed(frozen, 0 * frozen, workers))
    receipts = products.scheduled_receipts - plant.bill.usage(output)
    allowed = plant.overtime_allowed(commitments.regular, commitments.setups, commitments.workers)
    return [
        committed_to(
            _line(plant, commitments, p, least[p], most[p], extra[p], receipts[p]),
            regular,
            allowed[p],
        )
        for p, regular in enumerate(commitments.regular)
    ]


def _full_unit_cost(plant: Plant) -> Floats:
    """With the wages and components that go into a unit."""
    products, resources, bill = plant.products, plant.resources, plant.bill
    wage = resources.wage / np.where(
        resources.capacity_per_worker > 0, resources.capacity_per_worker, np.inf
    )
    cost: Floats = (
        products.unit_cost + wage[products.resource] * products.capacity_per_unit[:, None]
    )
    for parent, component, quantity in reversed(bill.lines()):
        cost[parent] += quantity * cost[component]
    return cost


def committed_to(line: Line, regular: Floats, overtime_allowed: Flags) -> Line:
    """The line with its first periods decided."""
    minimum, maximum, overtime = line.minimum.copy(), line.maximum.copy(), line.overtime.copy()
    minimum[: len(regular)] = maximum[: len(regular)] = regular
    overtime[: len(regular)] *= overtime_allowed
    return line._replace(minimum=minimum, maximum=maximum, overtime=overtime)


def delayed(line: Line, lead_time: int) -> Line:
    """The line with its output counted when it arrives, by when overtime is no quicker than it."""
    if not lead_time:
        return line
    least, most = (
        np.pad(a, (lead_time, 0))[: len(a)] for a in (line.minimum, line.maximum + line.overtime)
    )
    return line._replace(minimum=least, maximum=most, overtime=0 * most)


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
    receipts: Floats,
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
        receipts=receipts,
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
