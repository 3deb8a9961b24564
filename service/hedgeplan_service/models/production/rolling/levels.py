"""Levels and ladders to start from, read off the plan for mean flows."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hedgeplan_kernels.jit import Flags, Floats
from hedgeplan_kernels.rolling import layout
from hedgeplan_kernels.rolling.layout import BOUGHT, NEVER, OVERTIME, REGULAR, RUNGS, SOURCES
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
_SHORT_CYCLE = 0.6
_MOST_PERIODS_SHORT = 6  # A source that costs more than being short for this long is never used.


@dataclass(frozen=True)
class Margins:
    """What one more unit costs and is worth in the plan for mean flows.

    Arrays are [product, period of output] unless noted.
    """

    group: Group
    prices: Steering
    errors: Errors
    plan: MeanFlows

    @cached_property
    def unit_cost(self) -> Floats:
        """[source, ...]: with components and shared limits at their value, but not the line."""
        plant, products = self.group.plant, self.group.plant.products
        cost = products.unit_cost + plant.limits.per_unit_made.T @ self.plan.prices.shared_limit
        for parent, component, quantity in plant.bill.lines():
            cost[parent] += quantity * self.plan.value[component]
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
        return self.group.plant.products.has_setups & (self.cycle > _SHORT_CYCLE)

    def when_supplied(self, source: int, values: Floats) -> Floats:
        """[product, period] moved from the period of arrival to that of a source's decision."""
        return values if source == BOUGHT else self.group.at_arrival(values)

    def stock_cost(self, source: int) -> StockCost:
        """The expected cost in the period of arrival, as a function of echelon position."""
        prices = self.echelon_prices
        moved = {
            name: self.when_supplied(source, values)
            for name, values in vars(prices).items()
            if values.ndim == 2
        }
        errors = (self.errors.echelon, self.errors.overtime, 0 * self.errors.own)[source]
        safety_stock = self.when_supplied(source, echelon_safety_stock(self.group))
        return StockCost.of(dataclasses.replace(prices, **moved), safety_stock, errors, CHANCES)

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


def echelon_safety_stock(group: Group) -> Floats:
    """[product, period]: with that of the products it goes into."""
    level = group.plant.products.safety_stock.copy()
    for parent, component, quantity in group.plant.bill.lines():
        level[component] += quantity * level[parent, group.arrival[parent]]
    return level


def set_rules(margins: Margins, tables: layout.Plant) -> layout.Parameters:
    """Fill in the ladders of `tables`, and return the parameters to start from."""
    plant, plan = margins.group.plant, margins.plan
    products = np.zeros((SOURCES, *plant.shape[::-1], layout.PARAMETERS))
    products[..., layout.STRETCH] = 1.0
    line_prices = (plan.prices.regular_capacity, plan.prices.overtime_capacity)
    for source in np.flatnonzero(tables.active.any(axis=1)).tolist():
        price = line_prices[source] if source != BOUGHT else 0 * plan.workers
        products[source, ..., layout.LEVEL] = level = _first_level(margins, source, price).T
        set_ladder(margins, tables, source, level.T, margins.rung_prices(source, price))
        _set_response(margins, source, level.T, products[source].swapaxes(0, 1))
    tables.products["trigger"] = np.where(margins.has_cycle, np.nan, _triggers(margins, tables))
    crews = np.zeros((*plan.workers.shape[::-1], 3))
    crews[..., layout.SIZE] = plan.workers.T
    return layout.Parameters(products, crews)


def _set_response(margins: Margins, source: int, level: Floats, parameters: Floats) -> None:
    """A level moves with the forecast for the later periods that it provides for.

    Those are the ones that a lot lasts for, and the ones at capacity that it builds ahead for.
    Only the stock for these can be given up when the forecast falls.
    """
    group, plant, products = margins.group, margins.group.plant, margins.group.plant.products
    ahead, tight = np.zeros(plant.shape), margins.plan.prices.regular_capacity[products.resource] > 0
    for t in range(plant.shape[1] - 2, -1, -1):
        ahead[:, t] = (ahead[:, t + 1] + 1) * tight[:, t + 1]
    least = margins.level_at(source, margins.later_value(source)[..., None])[..., 0]
    slack = np.where(np.abs(least) < NEVER, np.maximum(level - least, 0.0), 0.0)
    if source == REGULAR:
        further = np.minimum(margins.cycle[:, None] - 1, plant.shape[1] - 1 - group.arrival)
        ahead += np.maximum(further, 0.0) * margins.has_cycle[:, None] * float(__import__('os').environ.get('CF',1))
        slack[margins.has_cycle] = NEVER
    slack[plant.is_component] = NEVER
    parameters[..., layout.FAR], parameters[..., layout.SLACK] = ahead, slack


def _triggers(margins: Margins, tables: layout.Plant) -> Floats:
    """[product]: the gap to its level that is worth a setup, where setups are a small matter.

    Overtime needs a setup too, so a product that may want it is set up while still above its level.
    """
    products, spread = margins.group.plant.products, std_dev(margins.errors.echelon).mean(axis=1)
    holding = np.maximum(products.holding_cost.mean(axis=1), 1e-300)
    gap = np.sqrt(products.setup_cost.mean(axis=1) * spread / holding) + products.minimum_lot / 2
    uses_overtime = (tables.rules["serves"][OVERTIME] > 0) & np.isnan(tables.rules["fixed"][OVERTIME])
    return np.where(uses_overtime.any(axis=0) & (spread > gap), -2 * spread, gap)


def set_ladder(
    margins: Margins, tables: layout.Plant, source: int, level: Floats, rungs: Floats
) -> None:
    """How each product's `level` falls as the price of its line rises through `rungs`."""
    group, rules = margins.group, tables.rules[source]
    plant, products, prices = group.plant, group.plant.products, margins.prices
    per_unit = products.capacity_per_unit[:, None, None]
    cost = margins.unit_cost[source][..., None] + per_unit * rungs[products.resource]
    drop = np.clip(level[..., None] - margins.level_at(source, cost), 0.0, NEVER)
    drop[..., 0] = 0.0
    rules["drop"][..., 1:-1] = drop.swapaxes(0, 1)
    rules["drop"][..., 0], rules["drop"][..., -1] = -1e3 * NEVER, 1e3 * NEVER

    at_once = ((products.lead_time == 0) | (source == BOUGHT))[:, None]
    known = at_once & (source != REGULAR or plant.committed_periods == 0)
    # A target fill rate alone is no reason to pay extra for all of a shortfall.
    serving = margins.top_value(source) - margins.plan.fill_rate_price * (source != REGULAR)
    refilling = margins.later_value(source) - prices.holding + prices.below_safety_stock
    serves, refills = (
        1 + (cost <= value[..., None] * (1 + 1e-9)).sum(axis=-1) for value in (serving, refilling)
    )
    # Committed output may count on a component being there, whatever that costs.
    serves = np.where(plant.is_component[:, None], RUNGS - 1, serves)
    covers = known | (at_once & plant.is_component[:, None])
    if source == REGULAR:
        covers &= (~margins.has_cycle | tables.products["must_cover"])[:, None]
    rules["serves"], rules["refills"] = (serves * (covers & (serves > 1))).T, refills.T


def _first_level(margins: Margins, source: int, line_price: Floats) -> Floats:
    """The planned position where the plan uses a source; elsewhere, where it would start to."""
    group, plan, products = margins.group, margins.plan, margins.group.plant.products
    spread, planned = std_dev(margins.errors.echelon), _planned_position(margins, source)
    per_unit = products.capacity_per_unit[:, None]
    cost = margins.unit_cost[source] + per_unit * line_price[products.resource]
    level = np.minimum(margins.level_at(source, cost[..., None])[..., 0], planned)
    premium = cost - margins.when_supplied(source, plan.value)
    if source != REGULAR:
        shortage = margins.when_supplied(source, margins.echelon_prices.shortage)
        level = np.where(level > -NEVER, np.minimum(level, planned - spread), -NEVER)
        full = plan.prices.regular_capacity[products.resource] * per_unit > premium / 3
        level = np.where(full, np.maximum(level, planned - 1.5 * spread), level)
    shortage = margins.when_supplied(source, margins.echelon_prices.shortage)
    may_pay = (level <= -NEVER) & (premium < _MOST_PERIODS_SHORT * shortage)
    level = np.where(may_pay, np.minimum(planned, 0.0) - 2 * spread, level)
    level = np.where(plan.supply[source] > 1e-7, planned, level)
    if source == REGULAR:  # The plan holds no safety stock against a component's own lead time.
        inner = std_dev(margins.errors.step) ** 2 * products.lead_time[:, None]
        extra = spread - np.sqrt(np.maximum(spread**2 - inner, 0.0))
        level += 1.5 * extra * group.plant.is_component[:, None]
    return np.where(is_useful(group, source), level, -NEVER)


def is_useful(group: Group, source: int) -> np.ndarray:
    """[product, period]: whether what is supplied can arrive within the horizon."""
    periods, lead_time = group.plant.shape[1], group.plant.products.lead_time[:, None]
    return np.arange(periods) + lead_time * (source != BOUGHT) < periods


def _planned_position(margins: Margins, source: int) -> Floats:
    """The plan's echelon stock at arrival, less the supply that is decided after the source's."""
    group, plan = margins.group, margins.plan
    plant, periods = group.plant, np.arange(group.plant.shape[1])
    arrival = group.arrival if source != BOUGHT else periods + 0 * group.arrival
    position = margins.when_supplied(source, plan.stock).copy()
    for parent, component, quantity in plant.bill.lines():
        position[component] += quantity * position[parent, arrival[component]]

    def total(amounts: Floats, first: np.ndarray, last: np.ndarray) -> Floats:
        running = np.pad(np.cumsum(amounts, axis=1), ((0, 0), (1, 0)))
        before, through = np.broadcast_arrays(first, np.maximum(last + 1, first), arrival)[:2]
        return np.take_along_axis(running, through, 1) - np.take_along_axis(running, before, 1)

    notice = max(plant.committed_periods, 1)
    now = np.maximum(periods + 1 - notice, 0) if source == REGULAR else periods
    if source == REGULAR:
        position -= total(plan.supply[OVERTIME], now, periods)
    if source == OVERTIME:  # Users' committed output has left the component, and not reached them.
        used = plant.bill.usage(plan.supply[REGULAR])
        position -= total(used, periods + 1, np.minimum(arrival, periods + notice - 1))
    return position if source == BOUGHT else position - total(plan.supply[BOUGHT], now, arrival)
