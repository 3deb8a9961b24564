"""What one more unit costs and is worth, by the duals of the plan for mean flows."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from hedgeplan_kernels.jit import Flags, Floats
from hedgeplan_kernels.rolling.layout import BOUGHT, NEVER, REGULAR, RUNGS
from hedgeplan_service.models.production.rolling.groups import Group
from hedgeplan_service.models.production.rolling.mean_flows import MeanFlows, periods_per_lot
from hedgeplan_service.models.production.rolling.paths import CHANCES, Errors, std_dev
from hedgeplan_service.models.production.rolling.steering import (
    Steering,
    StockCost,
    crossing,
    has_customers,
)

PRICED_RUNGS = RUNGS - 2
_SHORT_CYCLE = 0.6  # In periods.


@dataclass(frozen=True)
class Margins:
    """What one more unit costs and is worth in the plan for mean flows.

    Arrays are [product, period of output] unless noted.
    """

    group: Group
    prices: Steering
    errors: Errors
    plan: MeanFlows
    scarcity: float = 1.0  # The share of what scarce components and limits add that is counted.

    @cached_property
    def unit_cost(self) -> Floats:
        """[source, ...]: with components and shared limits at their value, but not the line."""
        plant, products = self.group.plant, self.group.plant.products
        extra = plant.limits.per_unit_made.T @ self.plan.prices.shared_limit
        cost = products.unit_cost.copy()
        for parent, component, quantity in plant.bill.lines():
            plain = np.minimum(self.plan.value[component], plant.cost_to_make[component])
            cost[parent] += quantity * plain
            extra[parent] += quantity * (self.plan.value[component] - plain)
        cost += self.scarcity * extra
        return np.array([cost, cost + plant.overtime_unit_cost, products.subcontract_cost])

    @cached_property
    def echelon_prices(self) -> Steering:
        """By period of arrival. A component that is short costs what its users then lose."""
        plant, prices, plan = self.group.plant, self.prices, self.plan
        shortage = prices.shortage + plan.fill_rate_price
        weight = self.group.forecast.sum(axis=1) + 1e-30 * has_customers(self.group)
        total, saved = shortage * weight[:, None], plant.cost_to_make * prices.loses_sales[:, None]
        for parent, component, quantity in plant.bill.lines():
            lost = self.group.at_arrival(total / weight.clip(1e-300)[:, None] - saved)[parent]
            total[component] += np.maximum(lost, 0.0) * weight[parent]
            total[component, -1] += plant.cost_to_make[component, -1] * quantity * weight[parent]
            weight[component] += quantity * weight[parent]
        shortage = np.where(
            plant.is_component[:, None], total / weight.clip(1e-300)[:, None], shortage
        )
        rent = plant.limits.per_unit_stocked.T @ plan.prices.shared_limit
        return dataclasses.replace(prices, shortage=shortage, holding=prices.holding + rent)

    @cached_property
    def cycle(self) -> Floats:
        """[product]: the periods that a lot lasts."""
        return periods_per_lot(self.group, self.prices)

    @cached_property
    def has_cycle(self) -> Flags:
        """[product]: whether setups keep it from being made in nearly every period."""
        products = self.group.plant.products
        return products.has_setups & (self.cycle > _SHORT_CYCLE) & self.group.plant.has_regular_time

    def when_supplied(self, source: int, values: Floats) -> Floats:
        """[product, period] moved from the period of arrival to that of a source's decision."""
        return values if source == BOUGHT else self.group.at_arrival(values)

    def stock_cost(self, source: int) -> StockCost:
        """The expected cost in the period of arrival, as a function of echelon position."""
        prices = self.echelon_prices
        moved: dict[str, Any] = {
            name: self.when_supplied(source, values)
            for name, values in vars(prices).items()
            if values.ndim == 2
        }
        errors = (self.errors.echelon, self.errors.overtime, 0 * self.errors.own)[source]
        errors = errors + self.when_supplied(source, self._held_by_users)[..., None]
        safety_stock = self.when_supplied(source, self.group.plant.products.safety_stock)
        return StockCost.of(dataclasses.replace(prices, **moved), safety_stock, errors, CHANCES)

    @cached_property
    def _held_by_users(self) -> Floats:
        """By period of arrival: a component's echelon stock that its users hold on purpose.

        That is their safety stock, what they build ahead, and half of a lot.
        """
        group, held = self.group, np.zeros(self.group.plant.shape)
        ahead = self.plan.stock - 2 * std_dev(self.errors.own)
        ahead *= self.plan.supply.sum(axis=0).cumsum(axis=1) > 0
        periods_held = np.where(self.has_cycle, (self.cycle - 1) / 2, 0.0)
        own = np.maximum(ahead, group.plant.products.safety_stock)
        own[:, :-1] += (periods_held * group.forecast.mean(axis=1))[:, None]
        for parent, component, quantity in group.plant.bill.lines():
            held[component] += quantity * (own[parent] + held[parent])[group.arrival[parent]]
        return held

    def later_value(self, source: int) -> Floats:
        """Of a unit left over after the period of arrival."""
        return self.when_supplied(source, np.pad(self.plan.value[:, 1:], ((0, 0), (0, 1))))

    def top_value(self, source: int) -> Floats:
        """Of a unit that is sure to be needed."""
        waits = ~self.prices.loses_sales[:, None]
        shortage = self.when_supplied(
            source, self.echelon_prices.shortage + self.prices.under_target
        )
        return shortage + self.later_value(source) * waits

    def level_at(self, source: int, cost: Floats) -> Floats:
        """[..., price]: the newsvendor level at which a unit is worth `cost`, or ±NEVER."""
        curve, later = self.stock_cost(source), self.later_value(source)[..., None]
        lost = later * self.prices.loses_sales[:, None, None]
        top = later - lost - curve.first_slope[..., None]
        falls = curve.rises - lost * curve.chances
        value = np.minimum.accumulate(top - np.cumsum(falls, axis=-1) + falls / 2, axis=-1)
        level = np.where(cost < top, crossing(curve.kinks, value, cost), -NEVER)
        return np.where(cost < top - falls.sum(axis=-1, keepdims=True), NEVER, level)

    def rung_prices(self, source: int, centre: Floats) -> Floats:
        """[line, period, rung]: 0, then ever further above `centre` until nothing is worth it."""
        products = self.group.plant.products
        per_unit, rungs = products.capacity_per_unit[:, None], []
        highest = (self.top_value(source) - self.unit_cost[source]) / per_unit
        finest = (
            products.holding_cost / 3 if source == REGULAR else self.prices.shortage / 6
        ) / per_unit
        for r, price in enumerate(centre):
            own = products.resource == r
            stop = np.maximum(1.01 * highest[own].max(axis=0) - price, 1e-12)
            start = np.clip(np.quantile(finest[own], 0.3, axis=0), 1e-4 * stop, 0.1 * stop)
            above = price[:, None] + np.geomspace(start, stop, PRICED_RUNGS - 1, axis=-1)
            rungs.append(np.pad(above, ((0, 0), (1, 0))))
        return np.array(rungs)
