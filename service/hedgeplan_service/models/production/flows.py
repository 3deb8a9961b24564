"""Output and stock along demand paths, and what they cost.

Plans and simulations, by solver or by kernel, are all priced here.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hedgeplan_kernels.jit import Floats
from hedgeplan_service.models.production.problem import Commitments, Plant


@dataclass(frozen=True)
class Flows:
    """Each [path, product, period], in units."""

    demand: Floats
    regular: Floats
    overtime: Floats
    lost: Floats
    stock: Floats  # At the period's close, net of backlog.

    @cached_property
    def on_hand(self) -> Floats:
        """Closing stock."""
        return np.maximum(self.stock, 0.0)

    @cached_property
    def backlog(self) -> Floats:
        """Demand waiting at the period's close."""
        return self.on_hand - self.stock


def costs(plant: Plant, flows: Flows, only: slice = slice(None)) -> dict[str, Floats]:
    """Each path's cost by cause, as in `CostBreakdown`. `flows` may hold `only` some products."""
    products = plant.products

    def total(amount: Floats, price: Floats) -> Floats:
        if not price[only].any():
            return np.zeros(len(amount))
        priced: Floats = np.einsum("npt,pt->n", amount, price[only])
        return priced

    below = np.maximum(products.safety_stock[only] - flows.on_hand, 0.0)
    return {
        "fixed": np.full(len(flows.stock), plant.resources.fixed_cost.sum()),
        "production": total(flows.regular + flows.overtime, products.unit_cost),
        "overtime": total(flows.overtime, plant.overtime_unit_cost),
        "holding": total(flows.on_hand, products.holding_cost),
        "backlog": total(flows.backlog, products.shortage_cost),
        "lost_sales": total(flows.lost, products.shortage_cost),
        "below_safety_stock": total(below, products.below_safety_stock_cost),
    }


def revenue(plant: Plant, commitments: Commitments, flows: Flows) -> Floats:
    """Each path's takings. A unit earns the price of the period it is delivered in."""
    waiting = np.maximum(-commitments.opening, 0.0)[None, :, None]
    waiting = np.broadcast_to(waiting, flows.stock[..., :1].shape)
    delivered = flows.demand - flows.lost - np.diff(flows.backlog, prepend=waiting)
    takings: Floats = np.einsum("npt,pt->n", delivered, plant.products.price)
    return takings


def off_agreed(
    plant: Plant, commitments: Commitments, flows: Flows, only: slice = slice(None)
) -> Floats:
    """[path, product, agreed period]: the distance from the agreed stock."""
    distance: Floats = np.abs(
        flows.stock[..., plant.agreed_periods] - commitments.agreed_stock[only]
    )
    return distance
