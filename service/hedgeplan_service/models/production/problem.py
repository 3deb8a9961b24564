"""A checked production problem. Arrays are [product, period] unless noted; periods count from 0."""

import dataclasses
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from hedgeplan_kernels.jit import Flags, Floats, Ints
from hedgeplan_kernels.production import FULL
from hedgeplan_service.demand.source import Demand


@dataclass(frozen=True)
class Products:
    """What the plant makes. A product that neither backlogs nor loses sales must meet demand."""

    ids: tuple[str, ...]
    resource: Ints  # [product]
    capacity_per_unit: Floats  # [product]
    initial_inventory: Floats  # [product]
    backlogs: Flags  # [product]
    loses_sales: Flags  # [product]
    safety_stock: Floats
    unit_cost: Floats
    holding_cost: Floats
    shortage_cost: Floats  # Of backlog or of lost sales.
    below_safety_stock_cost: Floats
    price: Floats

    @property
    def must_meet_demand(self) -> Flags:
        """[product]: whether shortage is forbidden rather than priced."""
        return ~(self.backlogs | self.loses_sales)

    @property
    def rewards_withholding(self) -> Flags:
        """Where a model left to itself would keep safety stock by letting customers wait."""
        dearer = self.below_safety_stock_cost > self.shortage_cost + self.holding_cost
        return self.backlogs[:, None] & (self.safety_stock > 0) & dearer


@dataclass(frozen=True)
class Resources:
    """What it makes them on. Arrays are [resource, period]."""

    ids: tuple[str, ...]
    overtime_only_when_full: Flags  # [resource]
    regular_capacity: Floats
    minimum_use: Floats
    overtime_capacity: Floats
    overtime_cost: Floats
    fixed_cost: Floats


@dataclass(frozen=True)
class Commitments:
    """What is decided before any demand is seen."""

    regular: Floats  # [product, committed period]
    opening: Floats  # [product]
    agreed_stock: Floats  # [product, agreed period]


@dataclass(frozen=True)
class Plant:
    """Products, resources and the rules that tie periods and scenarios together."""

    products: Products
    resources: Resources
    committed_periods: int
    common_periods: tuple[int, ...]
    cyclic: bool
    # [product]: the price of a unit's distance from agreed stock. None makes it a hard rule.
    off_agreed_cost: Floats | None = None

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of products and periods."""
        return len(self.products.ids), self.products.safety_stock.shape[1]

    @property
    def agreed_periods(self) -> list[int]:
        """Periods whose closing stock is decided now: the common ones, then a cycle's last."""
        return [*self.common_periods, *([self.shape[1] - 1] if self.cyclic else [])]

    @property
    def overtime_unit_cost(self) -> Floats:
        """What a unit made in overtime costs beyond one made in regular time."""
        products = self.products
        return self.resources.overtime_cost[products.resource] * products.capacity_per_unit[:, None]

    def load(self, output: Floats) -> Floats:
        """The capacity that output takes: [..., product, period] to [..., resource, period]."""
        load = np.zeros((*output.shape[:-2], len(self.resources.ids), output.shape[-1]))
        used = output * self.products.capacity_per_unit[:, None]
        np.add.at(load.swapaxes(0, -2), self.products.resource, used.swapaxes(0, -2))
        return load

    def overtime_allowed(self, regular: Floats) -> Flags:
        """Whether each product may use overtime, given regular output in the first periods."""
        capacity = self.resources.regular_capacity[:, : regular.shape[1]]
        full = self.load(regular) >= capacity * FULL
        allowed: Flags = full | ~self.resources.overtime_only_when_full[:, None]
        return allowed[self.products.resource]

    def with_products(self, **changes: Any) -> Self:
        """The same plant with some of its products' arrays replaced."""
        return dataclasses.replace(self, products=dataclasses.replace(self.products, **changes))


@dataclass(frozen=True)
class Problem:
    """A plant and the demand it faces."""

    plant: Plant
    demand: Demand
