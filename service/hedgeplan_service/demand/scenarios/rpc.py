"""GenerateScenarios: from its request to its response."""

import math

import numpy as np

from hedgeplan.v1 import scenarios_pb2 as pb
from hedgeplan_service.demand.request import products_in, read_demand
from hedgeplan_service.demand.scenario_set import MAX_SCENARIOS, MAX_VALUES
from hedgeplan_service.demand.scenarios.between import between
from hedgeplan_service.demand.scenarios.reduction import MAX_DISTANCES, reduce
from hedgeplan_service.demand.scenarios.response import add_nodes, add_scenarios
from hedgeplan_service.demand.scenarios.tree_request import make_tree, tree_scenarios
from hedgeplan_service.demand.source import Scenarios
from hedgeplan_service.demand.tree import read_branching
from hedgeplan_service.fields import MAX_PERIODS, MAX_PRODUCT_PERIODS, MAX_PRODUCTS, Fields
from hedgeplan_service.notices import Notices
from hedgeplan_service.sampling import Sampling, Stream, read_sampling

_DEFAULT_FAN = 128
_MAX_NODE_NUMBERS = 36_000_000  # About what fits in a message.


def generate_scenarios(message: pb.GenerateScenariosRequest) -> pb.GenerateScenariosResponse:
    """Turn demand into explicit scenarios."""
    request, notices, answer = Fields(message), Notices(), pb.GenerateScenariosResponse()
    periods, shape = request.count("periods", None, limit=MAX_PERIODS), message.WhichOneof("shape")
    if message.as_nodes and (shape != "tree" or message.reduce_to):
        raise request.error("as_nodes", "needs a tree, and no reduce_to")
    model, ends = request.child("demand"), request.child("between")
    needs_demand = request.has("demand") or not (ends.has("low") and ends.has("high"))
    products = (
        products_in(model) if needs_demand else list(ends.keyed("low", "product", MAX_PRODUCTS))
    )
    size = len(products) * periods
    request.check_size("periods", size, MAX_PRODUCT_PERIODS, "products x periods")
    demand = read_demand(model, products, periods, notices) if needs_demand else None

    scenarios = None
    if shape == "between" or demand is None:
        sampling = _sampling(request, 3 if message.between.draws_only else 1, size)
        scenarios = between(ends, demand, products, periods, sampling)
    elif shape == "tree":
        given = request.child("tree")
        branching = read_branching(given, len(products), periods, message.sampling.seed)
        if message.as_nodes:
            values = int(np.cumprod(branching.branches).sum()) * (len(products) + 2)
            given.check_size("branches", values, _MAX_NODE_NUMBERS, "nodes x (products + 2)")
            add_nodes(answer, make_tree(given, demand, branching, notices), products)
        else:
            scenarios = tree_scenarios(given, demand, branching, MAX_VALUES, notices)
    elif shape is None and demand.all_scenarios:
        scenarios = demand.all_scenarios
    else:
        sampling = _sampling(request, _DEFAULT_FAN, max(size, math.prod(demand.shock_shape)))
        scenarios = Scenarios.equally_likely(
            demand.at_shocks(sampling.quasi_normals(demand.shock_shape))
        )

    if scenarios:
        add_scenarios(answer, _reduced(request, scenarios, answer), products)
    answer.dates.extend(demand.dates if demand else ())
    answer.warnings.extend(notices.messages())
    return answer


def _sampling(request: Fields, default: int, size: int) -> Sampling:
    limit = max(min(MAX_VALUES // size, MAX_SCENARIOS) - 2, 1)  # Leaves room for low and high.
    return read_sampling(request, Stream.PLANNING, default, limit, fewest=1)


def _reduced(
    request: Fields, scenarios: Scenarios, answer: pb.GenerateScenariosResponse
) -> Scenarios:
    total = len(scenarios.demand)
    if (count := request.count("reduce_to", total, limit=MAX_SCENARIOS)) >= total:
        return scenarios
    request.check_size("reduce_to", count * total, MAX_DISTANCES, "reduce_to x scenarios")
    scenarios, answer.reduction_distance = reduce(scenarios, count)
    return scenarios
