"""Levels and ladders to start from, read off the plan for mean flows."""

import numpy as np

from hedgeplan_kernels.jit import Flags, Floats, Ints
from hedgeplan_kernels.rolling import layout
from hedgeplan_kernels.rolling.layout import BOUGHT, NEVER, OVERTIME, REGULAR, RUNGS, SOURCES
from hedgeplan_service.models.production.rolling.groups import Group
from hedgeplan_service.models.production.rolling.margins import Margins
from hedgeplan_service.models.production.rolling.paths import std_dev

_USUALLY_COVERED = 0.7
_MOST_PERIODS_SHORT = 6  # A source that costs more than being short for this long is never used.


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
    _set_clearing(margins, tables, products[..., layout.CLEARED])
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
    ahead, tight = (
        np.zeros(plant.shape),
        margins.plan.prices.regular_capacity[products.resource] > 0,
    )
    for t in range(plant.shape[1] - 2, -1, -1):
        ahead[:, t] = (ahead[:, t + 1] + 1) * tight[:, t + 1]
    least = margins.level_at(source, margins.later_value(source)[..., None])[..., 0]
    slack = np.where(np.abs(least) < NEVER, np.maximum(level - least, 0.0), 0.0)
    if source == REGULAR:
        further = np.minimum(margins.cycle[:, None] - 1, plant.shape[1] - 1 - group.arrival)
        ahead += np.maximum(further, 0.0) * margins.has_cycle[:, None]
        slack[margins.has_cycle] = NEVER
    slack[plant.is_component] = NEVER
    parameters[..., layout.FAR], parameters[..., layout.SLACK] = ahead, slack


def _set_clearing(margins: Margins, tables: layout.Plant, cleared: Floats) -> None:
    """All of a shortfall clears where sales are lost, and much of it where it can be made good."""
    rules, loses_sales = tables.rules[OVERTIME:], margins.prices.loses_sales
    is_covered = ((rules["serves"] > 0) & np.isnan(rules["fixed"])).any(axis=(0, 1))
    is_covered &= ~margins.has_cycle & ~margins.group.plant.is_component
    tables.products["clears_shortfalls"] = loses_sales | is_covered
    cleared[:] = np.where(loses_sales, 1.0, _USUALLY_COVERED * is_covered)


def _triggers(margins: Margins, tables: layout.Plant) -> Floats:
    """[product]: the gap to its level that is worth a setup, where setups are a small matter.

    Overtime needs a setup too, so a product that may want it is set up while still above its level.
    """
    products, spread = margins.group.plant.products, std_dev(margins.errors.echelon).mean(axis=1)
    holding = np.maximum(products.holding_cost.mean(axis=1), 1e-300)
    gap = np.sqrt(products.setup_cost.mean(axis=1) * spread / holding) + products.minimum_lot / 2
    overtime = tables.rules[OVERTIME]
    uses_overtime = ((overtime["serves"] > 0) & np.isnan(overtime["fixed"])).any(axis=0)
    trigger: Floats = np.where(uses_overtime & (spread > gap), -2 * spread, gap)
    trigger[uses_overtime & ~margins.group.plant.has_regular_time] = -NEVER
    return trigger


def set_ladder(
    margins: Margins, tables: layout.Plant, source: int, level: Floats, rungs: Floats
) -> None:
    """How each product's `level` falls as the price of its line rises through `rungs`."""
    products, rules = margins.group.plant.products, tables.rules[source]
    per_unit = products.capacity_per_unit[:, None, None]
    cost = margins.unit_cost[source][..., None] + per_unit * rungs[products.resource]
    drop = np.clip(level[..., None] - margins.level_at(source, cost), 0.0, NEVER)
    drop[..., 0] = 0.0
    rules["drop"][..., 1:-1] = drop.swapaxes(0, 1)
    rules["drop"][..., 0], rules["drop"][..., -1] = -1e3 * NEVER, 1e3 * NEVER
    _set_cover(margins, tables, source, cost)


def _set_cover(margins: Margins, tables: layout.Plant, source: int, cost: Floats) -> None:
    """Up to which rung a known shortfall is made good, given a unit's `cost` at each."""
    plant, prices, rules = margins.group.plant, margins.prices, tables.rules[source]
    products = plant.products
    at_once = ((products.lead_time == 0) | (source == BOUGHT))[:, None]
    known = at_once & (source != REGULAR or plant.committed_periods == 0)
    # A target fill rate alone is no reason to pay extra for all of a shortfall.
    serving = margins.top_value(source) - margins.plan.fill_rate_price * (source != REGULAR)
    saved = prices.below_safety_stock - prices.holding
    # With no safety margin in the output that is committed, a shortfall lasts until more can come.
    further = np.minimum(plant.committed_periods, plant.shape[1] - np.arange(plant.shape[1])) - 1
    further = np.maximum(further, 0) * ~margins.errors.own.any(axis=-1)
    serving += further * np.where(prices.loses_sales[:, None], 0.0, prices.shortage)
    refilling = margins.later_value(source) + saved + further * np.maximum(saved, 0.0)
    if source != BOUGHT:
        price, most = products.subcontract_cost, np.minimum(products.subcontract_capacity, NEVER)
        rules["left_to_buy"] = (most * (known & (price < cost[..., 0]))).T
        serving = np.where(most < NEVER, serving, np.minimum(serving, price))
    # A tie is served, unless it takes a material that the plan keeps for later.
    is_scarce = plant.limits.per_unit_made.T @ margins.plan.prices.shared_limit > 0
    cost *= np.where(is_scarce, 1 + 1e-9, 1 - 1e-9)[..., None]
    serves, refills = (
        1 + (cost <= value[..., None]).sum(axis=-1) for value in (serving, refilling)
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


def is_useful(group: Group, source: int) -> Flags:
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

    def total(amounts: Floats, first: Ints, last: Ints) -> Floats:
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
