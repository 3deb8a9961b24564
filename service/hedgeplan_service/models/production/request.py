"""Reading a `ProductionProblem`, and the commitments made for it."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from hedgeplan._errors import quoted
from hedgeplan_service.demand.request import read_demand
from hedgeplan_service.fields import (
    MAX_NUMBER,
    MAX_PERIODS,
    MAX_PRODUCT_PERIODS,
    MAX_PRODUCTS,
    Fields,
    unknown,
)
from hedgeplan_service.models.production.problem import (
    Commitments,
    Plant,
    Problem,
    Products,
    Resources,
)
from hedgeplan_service.notices import Notices

MAX_RESOURCES = 1_000
BELOW_SAFETY_STOCK_SHARE = 0.25
_SOLVER_NOISE = 1e-6


def read_problem(problem: Fields, notices: Notices) -> Problem:
    """A `ProductionProblem` message."""
    periods = problem.count("periods", None, limit=MAX_PERIODS)
    products = problem.keyed("products", "id", MAX_PRODUCTS)
    problem.check_size(
        "products", len(products) * periods, MAX_PRODUCT_PERIODS, "products x periods"
    )
    resources = problem.keyed("resources", "id", MAX_RESOURCES)
    resource_rows = [_resource(entry, periods) for entry in resources.values()]
    product_rows = [_product(entry, list(resources), periods) for entry in products.values()]
    plant = Plant(
        Products(tuple(products), **_stack(product_rows)),
        Resources(tuple(resources), **_stack(resource_rows)),
        committed_periods=problem.count("committed_periods", 0, low=0, limit=periods),
        common_periods=_common_periods(problem, periods),
        cyclic=problem.message.cyclic_inventory,
    )
    for index, entry in enumerate(resources.values()):
        if plant.resources.minimum_use[index].any() and index not in plant.products.resource:
            raise entry.error("minimum_use", "cannot be met, because no product uses this resource")
    _warn_of_oddities(plant, notices)
    return Problem(plant, read_demand(problem.child("demand"), list(products), periods, notices))


def _stack(rows: Sequence[dict[str, Any]]) -> dict[str, Any]:
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def _resource(resource: Fields, periods: int) -> dict[str, Any]:
    capacity = resource.per_period("regular_capacity", periods, None)
    minimum = resource.per_period("minimum_use", periods)
    for t in np.flatnonzero(minimum > capacity):
        problem = f"is {minimum[t]:g} in period {t + 1}, above regular_capacity ({capacity[t]:g})"
        raise resource.error("minimum_use", problem)
    return {
        "overtime_only_when_full": resource.message.overtime_only_when_full,
        "regular_capacity": capacity,
        "minimum_use": minimum,
        "overtime_capacity": resource.per_period("overtime_capacity", periods),
        "overtime_cost": resource.per_period("overtime_cost", periods),
        "fixed_cost": resource.per_period("fixed_cost", periods),
    }


def _product(product: Fields, resources: list[str], periods: int) -> dict[str, Any]:
    resource = product.text("resource", resources[0] if len(resources) == 1 else None)
    if resource not in resources:
        raise product.error("resource", unknown("resource", resource, resources))
    backlogs, loses_sales = product.has("backlog_cost"), product.has("lost_sale_cost")
    if backlogs and loses_sales:
        problem = "cannot be set with backlog_cost: unmet demand either waits or is lost"
        raise product.error("lost_sale_cost", problem)
    if product.has("below_safety_stock_cost") and not (backlogs or loses_sales):
        problem = "needs backlog_cost or lost_sale_cost; without them safety stock is a floor"
        raise product.error("below_safety_stock_cost", problem)
    shortage_cost = product.per_period("backlog_cost" if backlogs else "lost_sale_cost", periods)
    return {
        "resource": resources.index(resource),
        "capacity_per_unit": product.number("capacity_per_unit", 1.0, low=1e-6, high=1e6),
        "initial_inventory": product.number("initial_inventory", low=-MAX_NUMBER),
        "backlogs": backlogs,
        "loses_sales": loses_sales,
        "safety_stock": product.per_period("safety_stock", periods),
        "unit_cost": product.per_period("unit_cost", periods),
        "holding_cost": product.per_period("holding_cost", periods),
        "shortage_cost": shortage_cost,
        "below_safety_stock_cost": product.per_period(
            "below_safety_stock_cost", periods, BELOW_SAFETY_STOCK_SHARE * shortage_cost
        ),
        "price": product.per_period("price", periods),
    }


def _common_periods(problem: Fields, periods: int) -> tuple[int, ...]:
    name = "common_inventory_periods"
    given = problem.numbers(name, periods, required=False, low=1, high=periods)
    if len(set(given)) < len(given):
        raise problem.error(name, "names a period twice")
    return tuple(int(period) - 1 for period in given)


def _warn_of_oddities(plant: Plant, notices: Notices) -> None:
    products = plant.products
    not_worth_making = products.shortage_cost[:, -1] < products.unit_cost[:, -1]
    for index in np.flatnonzero(not_worth_making & ~products.must_meet_demand & (not plant.cyclic)):
        notices.add(
            "SHORTAGE_CHEAPER_THAN_OUTPUT",
            "A unit short in the last period costs less than a unit made, so the plan may leave "
            "demand unmet on purpose. The shortage cost there should include the lost revenue.",
            products.ids[index],
        )


def read_commitments(request: Fields, plant: Plant) -> Commitments:
    """A request's `commitments`, which must fit the plant."""
    count, _ = plant.shape
    if not request.has("commitments"):
        if plant.agreed_periods:
            problem = "are required with common or cyclic stock; pass those of PlanProduction"
            raise request.error("commitments", problem)
        return Commitments(
            np.zeros((count, 0)), plant.products.initial_inventory, np.zeros((count, 0))
        )

    entries = list(request.per_product("commitments", plant.products.ids))
    rows = [_commitment(entry, plant) for entry in entries]
    for entry, row in zip(entries, rows, strict=True):
        if len(row["regular"]) != len(rows[0]["regular"]):
            problem = f"must cover as many periods as {entries[0].path} ({len(rows[0]['regular'])})"
            raise entry.error("values", problem)
    if not plant.cyclic:
        for row, initial in zip(rows, plant.products.initial_inventory, strict=True):
            row["opening"] = initial
    commitments = Commitments(**_stack(rows))
    _check_load(request, plant, commitments)
    return commitments


def _commitment(entry: Fields, plant: Plant) -> dict[str, Any]:
    if entry.has("opening_inventory") != plant.cyclic:
        raise entry.error("opening_inventory", "must be set exactly when cyclic_inventory is")
    common = entry.numbers("common_inventory", MAX_PERIODS, required=False, low=-MAX_NUMBER)
    if len(common) != len(plant.common_periods):
        raise entry.error("common_inventory", "needs one value per common_inventory_periods entry")
    opening = entry.number("opening_inventory")
    return {
        "regular": entry.numbers("values", plant.shape[1], required=False),
        "opening": opening,
        "agreed_stock": np.append(common, [opening] if plant.cyclic else []),
    }


def _check_load(request: Fields, plant: Plant, commitments: Commitments) -> None:
    load, resources = plant.load(commitments.regular), plant.resources
    most = resources.regular_capacity[:, : load.shape[1]]
    least = resources.minimum_use[:, : load.shape[1]]
    outside = np.abs(load - np.clip(load, least, most)) > _SOLVER_NOISE * (1 + load)
    for r, t in np.argwhere(outside):
        raise request.error(
            "commitments",
            f"put a load of {load[r, t]:,.10g} on {quoted(resources.ids[r])} in period {t + 1}; it "
            f"must lie between minimum_use ({least[r, t]:,.10g}) and regular_capacity "
            f"({most[r, t]:,.10g})",
        )
