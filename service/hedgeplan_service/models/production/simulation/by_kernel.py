"""Simulating each product on a line of its own, in the compiled kernel."""

from collections.abc import Sequence

import numpy as np

from hedgeplan_kernels import production
from hedgeplan_kernels.jit import Floats
from hedgeplan_kernels.lot_plan import Line
from hedgeplan_service.demand.source import Paths
from hedgeplan_service.models.production.flows import Flows
from hedgeplan_service.models.production.problem import Commitments, Plant
from hedgeplan_service.models.production.simulation.outlook import convex


class KernelSimulator:
    """Exact where no two products share a resource.

    Products that do share one each get a part of it in proportion to their mean load. That is
    close enough to tune their hedges on, and no more.
    """

    def __init__(self, plant: Plant, commitments: Commitments, mean_demand: Floats) -> None:
        self._commitments, self._lead = commitments, plant.committed_periods
        products = plant.products
        typical = mean_demand.mean(axis=1, keepdims=True) + 1e-9
        units_per_capacity = typical / plant.load(typical)[products.resource]
        allowed, priced = plant.overtime_allowed(commitments.regular), convex(plant)
        self.lines = [
            _line(priced, commitments, p, units_per_capacity[p, 0], allowed[p])
            for p in range(len(products.ids))
        ]

    def replan(self, paths: Paths, hedges: Floats) -> Flows:
        """All products, re-planned each period. `hedges` is [product, source, periods ahead]."""
        runs = [self._replan(p, paths, p, hedge) for p, hedge in enumerate(hedges)]
        return _join(paths.demand, runs)

    def replan_one(self, product: int, paths: Paths, hedge: Floats) -> Flows:
        """One product, on paths that hold only that product."""
        return _join(paths.demand, [self._replan(product, paths, 0, hedge)])

    def foresee(self, demand: Floats) -> Flows:
        """All products, planned with the whole path in view."""
        runs = [
            production.foresee_paths(line, self._commitments.opening[p], _own(demand, p))
            for p, line in enumerate(self.lines)
        ]
        return _join(demand, runs)

    def _replan(self, product: int, paths: Paths, column: int, hedge: Floats) -> production.Flows:
        return production.replan_paths(
            self.lines[product],
            self._commitments.opening[product],
            self._commitments.regular.shape[1],
            self._lead,
            hedge,
            *(_own(array, column) for array in (paths.demand, paths.forecast, paths.spread)),
        )


def _own(array: Floats, product: int) -> Floats:
    return np.ascontiguousarray(array[:, product])


def _join(demand: Floats, runs: Sequence[production.Flows]) -> Flows:
    if len(runs) == 1:
        return Flows(demand, *(array[:, None] for array in runs[0]))
    return Flows(demand, *(np.stack(arrays, axis=1) for arrays in zip(*runs, strict=True)))


def _line(
    plant: Plant, commitments: Commitments, p: int, units_per_capacity: float, allowed: np.ndarray
) -> Line:
    products, resources, r = plant.products, plant.resources, plant.products.resource[p]
    minimum, maximum, overtime = (
        capacity[r] * units_per_capacity
        for capacity in (
            resources.minimum_use,
            resources.regular_capacity,
            resources.overtime_capacity,
        )
    )
    committed = len(allowed)
    minimum[:committed] = maximum[:committed] = commitments.regular[p]
    overtime[:committed] *= allowed

    loses_sales, unit_cost = bool(products.loses_sales[p]), products.unit_cost[p]
    lost_price = products.shortage_cost[p] * loses_sales
    price = np.column_stack([unit_cost, unit_cost + plant.overtime_unit_cost[p], lost_price])
    slope, level, weight = _stock_cost(plant, commitments, p)
    held = np.cumsum(slope) - slope
    ceiling = np.maximum.accumulate(price.max(axis=1) - held) + held
    if loses_sales:  # Negative stock is ruled out by making it dearer than any source.
        weight[:, 0] = 2 * (ceiling.max() + slope.sum()) + 1
    return Line(
        minimum=minimum,
        maximum=maximum,
        overtime=overtime,
        price=price,
        order=np.argsort(price, axis=1, kind="stable"),
        ceiling=ceiling * (1 + 1e-9),
        stock_slope=slope,
        kink_level=level,
        kink_weight=weight,
        loses_sales=loses_sales,
        overtime_needs_full=bool(resources.overtime_only_when_full[r]),
    )


def _stock_cost(plant: Plant, commitments: Commitments, p: int) -> tuple[Floats, Floats, Floats]:
    """The cost of closing stock as a slope and kinks: at 0, at safety stock, at agreed stock."""
    products, periods = plant.products, plant.shape[1]
    slope, target = products.holding_cost[p].copy(), products.safety_stock[p]
    below = products.below_safety_stock_cost[p] * (target > 0)
    levels, weights = (
        [np.zeros(periods), target],
        [slope + products.shortage_cost[p] - below, below],
    )
    if plant.off_agreed_cost is not None:
        for t, agreed in zip(plant.agreed_periods, commitments.agreed_stock[p], strict=True):
            if len(levels) == 2 or weights[-1][t]:
                levels.append(np.zeros(periods))
                weights.append(np.zeros(periods))
            slope[t] += plant.off_agreed_cost[p]
            levels[-1][t], weights[-1][t] = agreed, 2 * plant.off_agreed_cost[p]
    return slope, np.column_stack(levels), np.column_stack(weights)
