"""Reading a `ProductionProblem`."""

from collections.abc import Mapping

import numpy as np

from hedgeplan.v1 import plant_pb2 as pb
from hedgeplan_service.demand.embedded import Embedded
from hedgeplan_service.demand.request import products_in, read_demand
from hedgeplan_service.demand.scenario_set import MAX_VALUES
from hedgeplan_service.demand.source import Demand
from hedgeplan_service.fields import MAX_PERIODS, MAX_PRODUCT_PERIODS, MAX_PRODUCTS, Fields
from hedgeplan_service.models.production.problem import Frozen, Plant, Problem
from hedgeplan_service.models.production.request import parts
from hedgeplan_service.models.production.request.commitments import read_frozen
from hedgeplan_service.models.production.request.oddities import warn_of_oddities
from hedgeplan_service.models.production.request.salvage import salvage_refusal
from hedgeplan_service.models.production.request.staging import asks_for_scenarios, rolls_by_default
from hedgeplan_service.notices import Notices

MAX_RESOURCES = 1_000
_MULTISTAGE: dict[int, bool] = {
    pb.STAGING_UNSPECIFIED: False,
    pb.STAGING_TWO_STAGE: False,
    pb.STAGING_MULTISTAGE: True,
    pb.STAGING_ROLLING: True,
}
_FOR_PROFIT: dict[int, bool] = {
    pb.PRODUCTION_OBJECTIVE_UNSPECIFIED: False,
    pb.PRODUCTION_OBJECTIVE_COST: False,
    pb.PRODUCTION_OBJECTIVE_PROFIT: True,
}


def read_problem(problem: Fields, notices: Notices, *, may_roll: bool = True) -> Problem:
    """A `ProductionProblem` message. Unless it `may_roll`, a staging left open is two-stage."""
    periods = problem.count("periods", None, limit=MAX_PERIODS)
    products = problem.keyed("products", "id", MAX_PRODUCTS)
    problem.check_size(
        "products", len(products) * periods, MAX_PRODUCT_PERIODS, "products x periods"
    )
    resources = problem.keyed("resources", "id", MAX_RESOURCES)
    for_profit = problem.choice("objective", _FOR_PROFIT)
    sold = _sold(problem, products) if for_profit else set()
    plant = Plant(
        parts.read_products(products, list(resources), periods, sold),
        parts.read_resources(resources, periods),
        parts.read_bill(problem, products, periods),
        parts.read_limits(problem, list(products), periods),
        committed_periods=problem.count("committed_periods", 0, low=0, limit=periods),
        common_periods=_common_periods(problem, periods),
        cyclic=problem.message.cyclic_inventory,
        multistage=problem.choice("staging", _MULTISTAGE),
        frozen=Frozen.nothing(len(products), len(resources), periods),
        maximises_profit=for_profit,
    )
    if for_profit and not plant.products.price.any():
        raise problem.error("objective", "is profit, but no product has a price; set one")
    if refusal := salvage_refusal(plant):
        raise list(products.values())[refusal[0]].error("salvage_value", refusal[1])
    for index, entry in enumerate(resources.values()):
        for name in ("minimum_use", "workforce"):
            if entry.has(name) and index not in plant.products.resource:
                raise entry.error(name, "is set, but no product uses this resource")
    read = Problem(plant, _read_demand(problem.child("demand"), plant, notices))
    is_rolling = problem.message.staging == pb.STAGING_ROLLING
    if is_rolling or (may_roll and rolls_by_default(problem, read)):
        read = read.as_rolling()
    warn_of_oddities(read.plant, read.demand.mean.max(axis=1) > 0, notices)
    return read


def read_plan_problem(request: Fields, notices: Notices) -> Problem:
    """A `PlanProductionRequest`'s problem, with its `frozen` decisions."""
    may_roll = not asks_for_scenarios(request)
    problem = read_problem(request.child("problem"), notices, may_roll=may_roll)
    plant, spread = problem.plant, request.child("risk").child("mean_variance")
    if plant.maximises_profit and spread.has("max_deviation"):
        reason = "is a share of the mean cost, so the profit objective cannot have it"
        raise spread.error("max_deviation", f"{reason}; use a weight, or CVaR")
    return Problem(read_frozen(request, plant), problem.demand)


def _sold(problem: Fields, products: Mapping[str, Fields]) -> set[str]:
    """All but the components with no demand and no price, whose safety stock stays a floor."""
    used = {line.product for each in products.values() for line in each.message.components}
    inner = used - set(products_in(problem.child("demand")))
    return {name for name, each in products.items() if name not in inner or each.has("price")}


def _read_demand(model: Fields, plant: Plant, notices: Notices) -> Demand:
    """A component need not have demand of its own."""
    ids, periods = plant.products.ids, plant.shape[1]
    named = set(products_in(model))
    present = ~plant.is_component | np.array([product in named for product in ids])
    demand = read_demand(model, [ids[p] for p in np.flatnonzero(present)], periods, notices)
    if present.all():
        return demand
    if listed := demand.all_scenarios:
        size = len(listed.demand) * len(ids) * periods
        model.check_size("", size, MAX_VALUES, "scenarios x products x periods")
    return Embedded(demand, present)


def _common_periods(problem: Fields, periods: int) -> tuple[int, ...]:
    name = "common_inventory_periods"
    given = problem.numbers(name, periods, required=False, low=1, high=periods)
    if len(set(given)) < len(given):
        raise problem.error(name, "names a period twice")
    return tuple(int(period) - 1 for period in given)
