"""Reading a `ProductionProblem`."""

import numpy as np

from hedgeplan.v1 import plant_pb2 as pb
from hedgeplan_service.demand.embedded import Embedded
from hedgeplan_service.demand.request import products_in, read_demand
from hedgeplan_service.demand.scenario_set import MAX_VALUES
from hedgeplan_service.demand.source import Demand
from hedgeplan_service.fields import MAX_PERIODS, MAX_PRODUCT_PERIODS, MAX_PRODUCTS, Fields
from hedgeplan_service.models.production.problem import Frozen, Plant, Problem
from hedgeplan_service.models.production.request import parts
from hedgeplan_service.notices import Notices

MAX_RESOURCES = 1_000
_MULTISTAGE: dict[int, bool] = {
    pb.STAGING_UNSPECIFIED: False,
    pb.STAGING_TWO_STAGE: False,
    pb.STAGING_MULTISTAGE: True,
    pb.STAGING_ROLLING: True,
}


def read_problem(problem: Fields, notices: Notices) -> Problem:
    """A `ProductionProblem` message."""
    periods = problem.count("periods", None, limit=MAX_PERIODS)
    products = problem.keyed("products", "id", MAX_PRODUCTS)
    problem.check_size(
        "products", len(products) * periods, MAX_PRODUCT_PERIODS, "products x periods"
    )
    resources = problem.keyed("resources", "id", MAX_RESOURCES)
    plant = Plant(
        parts.read_products(products, list(resources), periods),
        parts.read_resources(resources, periods),
        parts.read_bill(problem, products, periods),
        parts.read_limits(problem, list(products), periods),
        committed_periods=problem.count("committed_periods", 0, low=0, limit=periods),
        common_periods=_common_periods(problem, periods),
        cyclic=problem.message.cyclic_inventory,
        multistage=problem.choice("staging", _MULTISTAGE),
        frozen=Frozen.nothing(len(products), len(resources), periods),
        rolling=problem.message.staging == pb.STAGING_ROLLING,
    )
    for index, entry in enumerate(resources.values()):
        for name in ("minimum_use", "workforce"):
            if entry.has(name) and index not in plant.products.resource:
                raise entry.error(name, "is set, but no product uses this resource")
    _warn_of_oddities(plant, notices)
    return Problem(plant, _read_demand(problem.child("demand"), plant, notices))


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


def _warn_of_oddities(plant: Plant, notices: Notices) -> None:
    products = plant.products
    may_end_short = np.isinf(products.floor[:, -1]) & (not plant.cyclic) | products.loses_sales
    cheaper = (products.shortage_cost[:, -1] < products.unit_cost[:, -1]) & (
        products.target_fill_rate == 0
    )
    for index in np.flatnonzero(cheaper & may_end_short):
        notices.add(
            "SHORTAGE_CHEAPER_THAN_OUTPUT",
            "A unit short in the last period costs less than a unit made, so the plan may leave "
            "demand unmet on purpose. Set final_inventory, or count lost revenue in that cost.",
            products.ids[index],
        )
