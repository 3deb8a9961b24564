"""Reading products, resources, bills of materials and shared limits."""

import dataclasses
import graphlib
import math
from collections.abc import Mapping, Sequence, Set
from typing import Any

import numpy as np

from hedgeplan._errors import quoted
from hedgeplan_service.fields import MAX_NUMBER, MAX_PERIODS, MAX_PRODUCTS, Fields, unknown
from hedgeplan_service.models.production.parts import Bill, Products, Resources, SharedLimits

MAX_LIMITS = 1_000
MAX_LINKS = 1_000_000  # Limits x products; and their uses, or lines of bills, x periods.
BELOW_SAFETY_STOCK_SHARE = 0.25
_PER_UNIT = {"low": 1e-6, "high": 1e6}


def stack(rows: Sequence[dict[str, Any]]) -> dict[str, Any]:
    """Rows of named values as named arrays."""
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def read_resources(entries: Mapping[str, Fields], periods: int) -> Resources:
    """`Resource` messages by id."""
    return Resources(
        tuple(entries), **stack([_resource(each, periods) for each in entries.values()])
    )


def _resource(resource: Fields, periods: int) -> dict[str, Any]:
    staffed, crew = resource.has("workforce"), resource.child("workforce")
    for name in ("regular_capacity", "overtime_capacity"):
        if staffed and resource.has(name):
            raise resource.error(name, "cannot be set with a workforce, which gives the capacity")
    row = {
        "overtime_only_when_full": resource.message.overtime_only_when_full,
        "staffed": staffed,
        "whole_workers": crew.message.whole_workers,
        "regular_capacity": resource.per_period(
            "regular_capacity", periods, 0.0 if staffed else None
        ),
        "capacity_per_worker": crew.per_period(
            "capacity_per_worker", periods, None if staffed else 0.0
        ),
        "maximum_workers": crew.per_period(
            "maximum_workers", periods, math.inf if staffed else 0.0
        ),
    }
    for name in ("minimum_use", "overtime_capacity", "overtime_cost", "fixed_cost"):
        row[name] = resource.per_period(name, periods)
    for name in ("overtime_per_worker", "wage", "minimum_workers"):
        row[name] = crew.per_period(name, periods)
    for name in ("initial_workers", "hire_cost", "layoff_cost"):
        row[name] = crew.number(name)
    if crew.message.whole_workers:
        row["minimum_workers"] = np.ceil(row["minimum_workers"])
        row["maximum_workers"] = np.floor(row["maximum_workers"])

    for t in np.flatnonzero(row["minimum_workers"] > row["maximum_workers"]):
        raise crew.error(
            "minimum_workers", f"leaves no room below maximum_workers in period {t + 1}"
        )
    most = row["regular_capacity"] + row["capacity_per_worker"] * np.minimum(
        row["maximum_workers"], 1e100
    )
    for t in np.flatnonzero(row["minimum_use"] > most):
        problem = (
            f"is {row['minimum_use'][t]:g} in period {t + 1}, above regular_capacity ({most[t]:g})"
        )
        raise resource.error("minimum_use", problem)
    return row


def read_products(
    entries: Mapping[str, Fields], resources: Sequence[str], periods: int, for_profit: Set[str]
) -> Products:
    """`Product` messages by id. Those sold `for_profit` lose the demand that may not wait."""
    rows = [
        _output(each, resources, periods)
        | _stock(each, periods, name in for_profit)
        | _buying(each, periods)
        for name, each in entries.items()
    ]
    products = Products(tuple(entries), **stack(rows))
    full = np.maximum(products.shortage_cost + products.forgone_revenue * bool(for_profit), 0.0)
    given = products.below_safety_stock_cost
    below = np.where(np.isnan(given), BELOW_SAFETY_STOCK_SHARE * full, given)
    return dataclasses.replace(products, below_safety_stock_cost=below)


def _output(product: Fields, resources: Sequence[str], periods: int) -> dict[str, Any]:
    resource = product.text("resource", resources[0] if len(resources) == 1 else None)
    if resource not in resources:
        raise product.error("resource", unknown("resource", resource, resources))
    multiple = product.number("lot_multiple", 1.0, low=1e-3) * product.has("lot_multiple")
    return {
        "resource": resources.index(resource),
        "capacity_per_unit": product.number("capacity_per_unit", 1.0, **_PER_UNIT),
        "setup_time": product.number("setup_time"),
        "minimum_lot": product.number("minimum_lot"),
        "lot_multiple": multiple,
        "whole_units": product.message.whole_units,
        "lead_time": product.count("lead_time", 0, low=0, limit=MAX_PERIODS),
        "unit_cost": product.per_period("unit_cost", periods),
        "setup_cost": product.per_period("setup_cost", periods),
        "price": product.per_period("price", periods),
    }


def _stock(product: Fields, periods: int, for_profit: bool) -> dict[str, Any]:
    loses_sales = product.has("lost_sale_cost")
    target = product.number("target_fill_rate", high=1.0)
    if loses_sales and product.has("backlog_cost"):
        problem = "cannot be set with backlog_cost: unmet demand either waits or is lost"
        raise product.error("lost_sale_cost", problem)
    priced, below = loses_sales or product.has("backlog_cost"), "below_safety_stock_cost"
    loses_sales |= for_profit and not priced
    priced |= for_profit and any(product.message.price)
    if product.has(below) and not (priced or target or loses_sales):
        problem = "needs backlog_cost or lost_sale_cost; without them safety stock is a floor"
        raise product.error(below, problem)
    if any(product.message.safety_stock) and not (priced or product.has(below)):
        if target:
            raise product.error(
                below, "is required for safety stock under a target_fill_rate alone"
            )
        if loses_sales:
            problem = "is required for safety stock with no price under the profit objective"
            raise product.error(below, problem)
    shortage_cost = product.per_period("lost_sale_cost" if loses_sales else "backlog_cost", periods)
    final = product.number("final_inventory", low=-MAX_NUMBER)
    return {
        "initial_inventory": product.number("initial_inventory", low=-MAX_NUMBER),
        "final_inventory": final if product.has("final_inventory") else -math.inf,
        "backlogs": bool(priced or target) and not loses_sales,
        "loses_sales": loses_sales,
        "target_fill_rate": target,
        "salvage_value": product.number("salvage_value"),
        "safety_stock": product.per_period("safety_stock", periods),
        "scheduled_receipts": product.per_period("scheduled_receipts", periods),
        "holding_cost": product.per_period("holding_cost", periods),
        "shortage_cost": shortage_cost,
        below: product.per_period(below, periods, math.nan),
    }


def _buying(product: Fields, periods: int) -> dict[str, Any]:
    buys = product.has("subcontract_cost")
    if product.has("subcontract_capacity") and not buys:
        raise product.error("subcontract_capacity", "needs a subcontract_cost")
    capacity = product.per_period("subcontract_capacity", periods, math.inf if buys else 0.0)
    return {
        "subcontract_cost": product.per_period("subcontract_cost", periods),
        "subcontract_capacity": np.floor(capacity) if product.message.whole_units else capacity,
    }


def read_bill(problem: Fields, entries: Mapping[str, Fields], periods: int) -> Bill:
    """The products' `components`."""
    size = periods * sum(len(entry.message.components) for entry in entries.values())
    problem.check_size("products", size, MAX_LINKS, "lines of bills of materials x periods")
    index = {name: position for position, name in enumerate(entries)}
    bills = {
        name: _by_product(entry, "components", index, required=False)
        for name, entry in entries.items()
    }
    try:
        components_first = list(graphlib.TopologicalSorter(bills).static_order())
    except graphlib.CycleError as error:
        name = error.args[1][0]
        raise entries[name].error(
            "components", f"{quoted(name)} would be made from itself"
        ) from None
    lines = [
        (index[parent], index[component], line.number("quantity", 1.0, **_PER_UNIT))
        for parent in reversed(components_first)
        for component, line in bills[parent].items()
    ]
    parent, component, quantity = np.array(lines).reshape(-1, 3).T
    return Bill(parent.astype(int), component.astype(int), quantity)


def read_limits(problem: Fields, products: Sequence[str], periods: int) -> SharedLimits:
    """A problem's `limits`."""
    entries = problem.keyed("limits", "id", MAX_LIMITS, required=False)
    problem.check_size("limits", len(entries) * len(products), MAX_LINKS, "limits x products")
    size = periods * sum(len(entry.message.uses) for entry in entries.values())
    problem.check_size("limits", size, MAX_LINKS, "uses x periods")
    index = {name: position for position, name in enumerate(products)}
    made, stocked = np.zeros((2, len(entries), len(products)))
    for row, entry in enumerate(entries.values()):
        for product, use in _by_product(entry, "uses", index, required=True).items():
            made[row, index[product]] = use.number("per_unit_made", high=1e6)
            stocked[row, index[product]] = use.number("per_unit_stocked", high=1e6)
        if not (made[row].any() or stocked[row].any()):
            raise entry.error("uses", "none has a per_unit_made or a per_unit_stocked")
        if entry.message.carries_over and stocked[row].any():
            raise entry.error("carries_over", "cannot apply to stock, which uses nothing up")
    capacity = [entry.per_period("capacity", periods, None) for entry in entries.values()]
    carries = np.array([entry.message.carries_over for entry in entries.values()], dtype=bool)
    return SharedLimits(tuple(entries), carries, np.reshape(capacity, (-1, periods)), made, stocked)


def _by_product(
    owner: Fields, name: str, known: Mapping[str, int], *, required: bool
) -> dict[str, Fields]:
    entries = owner.keyed(name, "product", MAX_PRODUCTS, required=required)
    for product, entry in entries.items():
        if product not in known:
            raise entry.error("product", unknown("product", product, list(known)))
    return entries
