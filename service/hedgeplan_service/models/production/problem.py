"""A checked production problem. Periods count from 0."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from hedgeplan_kernels.jit import Flags, Floats
from hedgeplan_kernels.production import FULL
from hedgeplan_service.demand.scenario_set import ScenarioSet
from hedgeplan_service.demand.source import Demand, Scenarios
from hedgeplan_service.models.production.parts import Bill, Products, Resources, SharedLimits
from hedgeplan_service.risk import Risk


@dataclass(frozen=True)
class Commitments:
    """What is decided before any demand is seen."""

    regular: Floats  # [product, committed period]
    setups: Floats  # [product, committed period]; 0 for a product with none.
    workers: Floats  # [resource, committed period]; 0 without a workforce.
    opening: Floats  # [product]
    agreed_stock: Floats  # [product, agreed period]

    @property
    def periods(self) -> int:
        """How many periods they cover."""
        return int(self.regular.shape[1])


@dataclass(frozen=True)
class Frozen:
    """Decisions made before planning. Each is NaN where it is still free."""

    regular: Floats  # [product, period]
    setups: Floats  # [product, period]; given exactly where `regular` is.
    workers: Floats  # [resource, period]

    @classmethod
    def nothing(cls, products: int, resources: int, periods: int) -> Self:
        """Everything is free."""
        return cls(*(np.full((rows, periods), np.nan) for rows in (products, products, resources)))

    @cached_property
    def output_given(self) -> Flags:
        """[product, period]: where regular output and setups are frozen."""
        return ~np.isnan(self.regular)

    @property
    def is_empty(self) -> bool:
        """Whether everything is free."""
        return bool(not self.output_given.any() and np.isnan(self.workers).all())


@dataclass(frozen=True)
class Breaches:
    """Prices per unit that turn a plant's hard rules into soft ones."""

    stock: Floats  # [product]: off agreed stock, or below final stock.
    limit: Floats  # [limit]


@dataclass(frozen=True)
class Plant:
    """Its parts, and the rules that tie periods and scenarios together."""

    products: Products
    resources: Resources
    bill: Bill
    limits: SharedLimits
    committed_periods: int
    common_periods: tuple[int, ...]
    cyclic: bool
    multistage: bool
    frozen: Frozen
    rolling: bool = False  # Whether the rules of a rolling plan apply. It is then multistage too.
    charges_final_backlog: bool = False
    maximises_profit: bool = False
    breaches: Breaches | None = None

    @property
    def shape(self) -> tuple[int, int]:
        """The numbers of products and periods."""
        return len(self.products.ids), self.products.safety_stock.shape[1]

    @property
    def agreed_periods(self) -> list[int]:
        """Periods whose closing stock is decided now: the common ones, then a cycle's last."""
        return [*self.common_periods, *([self.shape[1] - 1] if self.cyclic else [])]

    @cached_property
    def is_component(self) -> Flags:
        """[product]."""
        return np.isin(np.arange(self.shape[0]), self.bill.component)

    @property
    def is_lumpy(self) -> bool:
        """Whether whole numbers are decided in every period."""
        return bool(self.products.is_lumpy.any() or self.resources.whole_workers.any())

    @property
    def has_binaries(self) -> bool:
        """Whether each node of a tree takes one, even with no setups or whole numbers."""
        ruled = self.resources.overtime_only_when_full[:, None] & self.resources.has_overtime
        return bool(ruled.any() or self.rewards_withholding.any())

    @property
    def all_frozen(self) -> Flags:
        """[resource, period]: where no product's regular output is free."""
        frozen: Flags = self.load(np.where(self.frozen.output_given, 0.0, 1.0)) == 0
        return frozen

    @property
    def overtime_unit_cost(self) -> Floats:
        """What a unit made in overtime costs beyond one made in regular time."""
        products = self.products
        return self.resources.overtime_cost[products.resource] * products.capacity_per_unit[:, None]

    @property
    def has_regular_time(self) -> Flags:
        """[product]: whether its line ever has any regular capacity."""
        capacity = self.resources.regular_capacity + self.resources.capacity_per_worker
        has_any: Flags = capacity.max(axis=1)[self.products.resource] > 0
        return has_any

    @cached_property
    def own_unit_cost(self) -> Floats:
        """[product, period]: in regular time, or else in overtime; inf if the line has neither."""
        products, resources = self.products, self.resources
        has_overtime = resources.has_overtime[products.resource].any(axis=1, keepdims=True)
        in_overtime = np.where(has_overtime, self.overtime_unit_cost, np.inf)
        return products.unit_cost + np.where(self.has_regular_time[:, None], 0.0, in_overtime)

    @cached_property
    def cost_to_make(self) -> Floats:
        """[product, period]: with wages and components; if it cannot be made, bought in."""
        products, resources = self.products, self.resources
        rate = np.where(resources.capacity_per_worker > 0, resources.capacity_per_worker, np.inf)
        wages = (resources.wage / rate)[products.resource] * products.capacity_per_unit[:, None]
        is_made = np.isfinite(self.own_unit_cost[:, 0])
        is_bought = ~is_made & products.subcontract_capacity.any(axis=1)
        cost = np.where(is_made[:, None], self.own_unit_cost + wages, products.unit_cost)
        cost[is_bought] = products.subcontract_cost[is_bought]
        for parent, component, quantity in reversed(self.bill.lines()):
            cost[parent] += quantity * cost[component] * ~is_bought[parent]
        return cost

    @property
    def final_backlog_cost(self) -> Floats:
        """[product]: the charge per unit of backlog left at the end."""
        return self.cost_to_make[:, -1] if self.charges_final_backlog else np.zeros(self.shape[0])

    @cached_property
    def unmet_cost(self) -> Floats:
        """[product, period]: all that a unit of backlog, or a lost sale, adds to the objective."""
        products = self.products
        cost: Floats = products.shortage_cost + products.forgone_revenue * self.maximises_profit
        cost[:, -1] += self.final_backlog_cost * ~products.loses_sales
        return cost

    @property
    def rewards_withholding(self) -> Flags:
        """[product, period]: where a model left to itself would keep stock while customers wait.

        That pays to keep safety stock, to salvage the stock, or to sell at a higher price later.
        """
        products = self.products
        saved = products.below_safety_stock_cost * (products.safety_stock > 0)
        return products.backlogs[:, None] & (saved > self.unmet_cost + products.stock_cost)

    @property
    def has_credits(self) -> bool:
        """Whether a decision can have a negative price: salvage, or waiting for a higher price."""
        return bool(self.products.salvage_value.any() or (self.unmet_cost < 0).any())

    @cached_property
    def unusable_capacity(self) -> Floats:
        """[resource]: idle capacity that still counts as full, because no whole unit fits in it."""
        products, smallest = self.products, np.full(len(self.resources.ids), np.inf)
        np.minimum.at(
            smallest, products.resource, products.capacity_per_unit * products.whole_units
        )
        return np.where(np.isinf(smallest), 0.0, smallest * (1 - 1e-3))

    def load(self, output: Floats, setups: Floats | float = 0.0) -> Floats:
        """The capacity that output takes: [..., product, period] to [..., resource, period]."""
        products = self.products
        load = np.zeros((*output.shape[:-2], len(self.resources.ids), output.shape[-1]))
        used = output * products.capacity_per_unit[:, None] + setups * products.setup_time[:, None]
        np.add.at(load.swapaxes(0, -2), products.resource, used.swapaxes(0, -2))
        return load

    def overtime_allowed(self, regular: Floats, setups: Floats, workers: Floats) -> Flags:
        """Whether each product may use overtime, given what is decided for the first periods."""
        enough = self.resources.regular_with(workers) * FULL - self.unusable_capacity[:, None]
        is_full = self.load(regular, setups) >= enough
        allowed = is_full | ~self.resources.overtime_only_when_full[:, None]
        by_product: Flags = allowed[self.products.resource]
        return by_product

    def uncommitted(self) -> Commitments:
        """Commitments that decide nothing, for a plant with no agreed stock."""
        nothing, opening = np.zeros((self.shape[0], 0)), self.products.initial_inventory
        return Commitments(
            nothing, nothing, np.zeros((len(self.resources.ids), 0)), opening, nothing
        )

    def with_products(self, **changes: Any) -> Self:
        """The same plant with some of its products' arrays replaced."""
        return dataclasses.replace(self, products=dataclasses.replace(self.products, **changes))

    def with_resources(self, **changes: Any) -> Self:
        """The same for its resources."""
        return dataclasses.replace(self, resources=dataclasses.replace(self.resources, **changes))


@dataclass(frozen=True)
class Problem:
    """A plant and the demand it faces."""

    plant: Plant
    demand: Demand

    def as_rolling(self) -> "Problem":
        """The same under STAGING_ROLLING, where demand with no spread is one scenario."""
        plant = dataclasses.replace(
            self.plant, multistage=True, rolling=True, charges_final_backlog=True
        )
        if self.demand.all_scenarios or not self.demand.is_known:
            return Problem(plant, self.demand)
        return Problem(plant, ScenarioSet(Scenarios.equally_likely(self.demand.mean[None])))


@dataclass(frozen=True)
class Task:
    """One plan to find."""

    plant: Plant
    scenarios: Scenarios
    risk: Risk = dataclasses.field(default_factory=Risk)
    fixed: Commitments | None = None  # Output, setups and workers that are already decided...
    fixed_stock: bool = True  # ...and with them, opening and agreed stock.
    fixed_output: Floats | None = None  # Or only regular output, in all periods.
    foreseen: bool = False  # Whether each scenario has all decisions to itself.

    @classmethod
    def for_one_path(cls, plant: Plant, demand: Floats, fixed: Commitments | None = None) -> Self:
        """The task of planning as if demand were certain."""
        return cls(plant, Scenarios.equally_likely(demand[None]), fixed=fixed)
