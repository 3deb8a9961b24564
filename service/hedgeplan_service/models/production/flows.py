"""Output and stock along demand paths, and what they cost.

Plans and simulations, by solver or by kernel, are all priced here.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hedgeplan_kernels.jit import Floats
from hedgeplan_service.models.production.problem import Commitments, Plant


@dataclass(frozen=True)
class Flows:
    """Each [path, product, period], in units. What a plant has none of may be a broadcast 0."""

    demand: Floats
    regular: Floats
    overtime: Floats
    bought: Floats
    lost: Floats
    stock: Floats  # At the period's close, net of backlog.
    reserved: Floats  # A component's stock kept for committed output while its own demand waits.
    setups: Floats
    workers: Floats  # [path, resource, period]

    @cached_property
    def output(self) -> Floats:
        """All that is made."""
        return self.regular + self.overtime

    @cached_property
    def on_hand(self) -> Floats:
        """Closing stock."""
        return np.maximum(self.stock, 0.0) + self.reserved

    @cached_property
    def backlog(self) -> Floats:
        """Demand waiting at the period's close."""
        return self.on_hand - self.stock

    @cached_property
    def late(self) -> Floats:
        """Demand not met in its own period. The oldest demand is served first."""
        return np.minimum(self.backlog + self.lost, self.demand)

    @cached_property
    def noise(self) -> Floats:
        """[path, product, 1]: an amount below this is rounding."""
        noise: Floats = 1e-7 * (10 + self.demand.max(axis=-1, keepdims=True))
        return noise


def costs(plant: Plant, flows: Flows, only: slice = slice(None)) -> dict[str, Floats]:
    """Each path's cost by cause, as in `CostBreakdown`. `flows` may hold `only` some products."""
    products, resources = plant.products, plant.resources
    by_cause = {"fixed": np.full(len(flows.stock), resources.fixed_cost.sum())}
    amounts: dict[str, tuple[Floats, Callable[[], Floats]]] = {
        "production": (products.unit_cost, lambda: flows.output),
        "overtime": (plant.overtime_unit_cost, lambda: flows.overtime),
        "holding": (products.holding_cost, lambda: flows.on_hand),
        "backlog": (products.shortage_cost, lambda: flows.backlog),
        "lost_sales": (products.shortage_cost * products.loses_sales[:, None], lambda: flows.lost),
        "below_safety_stock": (
            products.below_safety_stock_cost,
            lambda: np.maximum(products.safety_stock[only] - flows.on_hand, 0.0),
        ),
        "setups": (products.setup_cost, lambda: flows.setups),
        "subcontracting": (products.subcontract_cost, lambda: flows.bought),
    }
    for cause, (price, amount) in amounts.items():
        if price[only].any():
            by_cause[cause] = np.einsum("npt,pt->n", amount(), price[only])
    if products.salvage_value[only].any():
        by_cause["salvage"] = 0.0 - flows.on_hand[..., -1] @ products.salvage_value[only]
    if plant.final_backlog_cost[only].any():
        by_cause["final_backlog"] = flows.backlog[..., -1] @ plant.final_backlog_cost[only]
    if resources.staffed.any():
        change = _changes(flows.workers, resources.initial_workers)
        by_cause["wages"] = np.einsum("nrt,rt->n", flows.workers, resources.wage)
        by_cause["hiring"] = np.einsum("nrt,r->n", np.maximum(change, 0.0), resources.hire_cost)
        by_cause["layoffs"] = np.einsum("nrt,r->n", np.maximum(-change, 0.0), resources.layoff_cost)
    return by_cause


def total_cost(
    plant: Plant, commitments: Commitments, flows: Flows, only: slice = slice(None)
) -> Floats:
    """Each path's cost, with the price of any rule that it breaks in a softened plant."""
    total: Floats = np.sum(list(costs(plant, flows, only).values()), axis=0)
    if plant.breaches:
        total += off_target(plant, commitments, flows, only) @ plant.breaches.stock[only]
        if plant.limits.ids and only == slice(None):
            total += over_limits(plant, flows).sum(axis=-1) @ plant.breaches.limit
    return total


def net_cost(
    plant: Plant, commitments: Commitments, flows: Flows, only: slice = slice(None)
) -> Floats:
    """What a plan minimises on each path: `total_cost`, less revenue under the profit objective."""
    cost = total_cost(plant, commitments, flows, only)
    return cost - revenue(plant, commitments, flows, only) if plant.maximises_profit else cost


def revenue(
    plant: Plant, commitments: Commitments, flows: Flows, only: slice = slice(None)
) -> Floats:
    """Each path's takings. A unit earns the price of the period it is delivered in."""
    waiting = np.maximum(-commitments.opening[only], 0.0)
    delivered = flows.demand - flows.lost - _changes(flows.backlog, waiting)
    takings: Floats = np.einsum("npt,pt->n", delivered, plant.products.price[only])
    return takings


def full_revenue(plant: Plant, demand: Floats) -> Floats:
    """Each path's takings if all its demand, and any opening backlog, were met at once."""
    price = plant.products.price
    waiting = np.maximum(-plant.products.initial_inventory, 0.0) * (not plant.cyclic)
    takings: Floats = np.einsum("npt,pt->n", demand, price) + waiting @ price[:, 0]
    return takings


def off_target(
    plant: Plant, commitments: Commitments, flows: Flows, only: slice = slice(None)
) -> Floats:
    """[path, product]: the distance from agreed stock, and below final stock."""
    off = np.abs(flows.stock[..., plant.agreed_periods] - commitments.agreed_stock[only])
    below = np.maximum(plant.products.final_inventory[only] - flows.stock[..., -1], 0.0)
    distance: Floats = off.sum(axis=-1) + below
    return distance


def over_limits(plant: Plant, flows: Flows) -> Floats:
    """[path, limit, period]: by how much each shared limit is broken."""
    limits = plant.limits
    return np.maximum(-limits.room_left(limits.use(flows.output, flows.on_hand)), 0.0)


def _changes(amounts: Floats, before: Floats) -> Floats:
    return np.diff(amounts, prepend=np.broadcast_to(before[:, None], amounts[..., :1].shape))
