"""The prices that a policy steers by, and the expected cost of stock at those prices."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from hedgeplan_kernels.jit import Flags, Floats
from hedgeplan_service.models.production.rolling.groups import Group
from hedgeplan_service.models.production.softening import softened, with_forgone_revenue

# Missing a target costs this many times the most that a unit too many can. Overfilling a store
# costs this many times the most that the space could save.
_TARGET_ODDS, _LIMIT_ODDS = 9.0, 10.0


@dataclass(frozen=True)
class Steering:
    """A group's costs, with forgone revenue, salvage, final backlog and a price on each hard rule.

    Arrays are [product, period] unless noted.
    """

    holding: Floats
    shortage: Floats
    below_safety_stock: Floats
    target: Floats  # Final or agreed stock.
    under_target: Floats
    over_target: Floats
    penalty: Floats  # [product]: more than any way of having a unit can cost.
    over_limit: Floats  # [limit]
    loses_sales: Flags  # [product]

    @classmethod
    def of(cls, group: Group) -> Self:
        """Fresh demand can miss any target and fill any store, so those only get long odds."""
        plant = softened(with_forgone_revenue(group.plant), keep_targets=True)
        products, agreed = plant.products, ~np.isnan(group.agreed_stock)
        assert plant.breaches
        final = np.full(plant.shape, -np.inf)
        final[:, -1] = products.final_inventory
        target = np.where(agreed, group.agreed_stock, final)
        extra = np.maximum(plant.overtime_unit_cost, products.subcontract_cost - plant.cost_to_make)
        making = (plant.cost_to_make + extra).max(axis=1)
        breach = _TARGET_ODDS * (making + products.holding_cost.sum(axis=1))
        breach = np.where(breach > 0, breach, 0.1 * plant.breaches.stock)[:, None]
        use = plant.limits.per_unit_made + plant.limits.per_unit_stocked
        dearest = np.maximum(plant.unmet_cost.max(axis=1), breach[:, 0])
        return cls(
            holding=products.stock_cost,
            shortage=plant.unmet_cost,
            below_safety_stock=products.below_safety_stock_cost * (products.safety_stock > 0),
            target=np.where(np.isfinite(target), target, 0.0),
            under_target=breach * np.isfinite(target),
            over_target=breach * agreed,
            penalty=4 * plant.breaches.stock,
            over_limit=_LIMIT_ODDS * (dearest / np.where(use > 0, use, np.inf)).max(axis=1),
            loses_sales=products.loses_sales & has_customers(group),
        )


def has_customers(group: Group) -> Flags:
    """[product]: whether it has demand of its own, as all but a component have."""
    waiting = group.plant.products.initial_inventory < 0
    served: Flags = ~group.plant.is_component | group.forecast.any(axis=1) | waiting
    return served


@dataclass(frozen=True)
class StockCost:
    """The expected cost of closing at y - error: a convex, piecewise linear function of y.

    Arrays are [product, period, kink], ascending.
    """

    first_slope: Floats  # [product, period]: below all kinks.
    kinks: Floats
    rises: Floats  # Of the slope.
    chances: Floats  # Rises of the chance that any stock is left.

    @classmethod
    def of(
        cls, prices: Steering, safety_stock: Floats, errors: Floats, chances: Floats
    ) -> "StockCost":
        """`errors` are [product, period, atom], and have `chances`."""
        at_zero = prices.holding + prices.shortage - prices.below_safety_stock
        first_slope = -prices.shortage - prices.under_target * ~prices.loses_sales[:, None]
        at_zero -= prices.under_target * prices.loses_sales[:, None]
        families = [(0 * at_zero, at_zero)] + [
            (level * (rise > 0), rise)
            for level, rise in (
                (safety_stock, prices.below_safety_stock),
                (prices.target, prices.under_target + prices.over_target),
            )
            if rise.any()
        ]
        kinks = np.concatenate([level[..., None] + errors for level, _ in families], axis=-1)
        rises = np.concatenate([rise[..., None] * chances for _, rise in families], axis=-1)
        left = np.pad(chances, (0, kinks.shape[-1] - len(chances)))
        return cls(first_slope, kinks, rises, np.broadcast_to(left, kinks.shape))._sorted()

    def with_kink(self, level: Floats, rise: Floats) -> "StockCost":
        """With a further cost of `rise` per unit below `level`."""
        pairs = ((self.kinks, level), (self.rises, rise), (self.chances, 0 * rise))
        joined = (np.concatenate([old, new[..., None]], axis=-1) for old, new in pairs)
        return StockCost(self.first_slope - rise, *joined)._sorted()

    def _sorted(self) -> "StockCost":
        if (np.diff(self.kinks) >= 0).all():
            return self
        order = np.argsort(self.kinks, kind="stable")
        arrays = (self.kinks, self.rises, self.chances)
        return StockCost(self.first_slope, *(np.take_along_axis(a, order, -1) for a in arrays))


def crossing(points: Floats, falling: Floats, wanted: Floats) -> Floats:
    """[..., n]: where a line through `points` and `falling` [..., point] takes each `wanted` value.

    It is the first or last point for a value out of its range.
    """
    above = (falling[..., None, :] > wanted[..., None]).sum(axis=-1)
    before, after = np.maximum(above - 1, 0), np.minimum(above, points.shape[-1] - 1)
    high, low = (np.take_along_axis(falling, each, -1) for each in (before, after))
    left, right = (np.take_along_axis(points, each, -1) for each in (before, after))
    found: Floats = left + (right - left) * (high - wanted) / np.where(high > low, high - low, 1.0)
    return found
