"""GenerateScenarios: from its request to its response."""

import math

import numpy as np

from hedgeplan.v1 import scenarios_pb2 as pb
from hedgeplan_service.demand.evolution.source import MAX_JOINT, Evolution
from hedgeplan_service.demand.request import products_in, read_demand
from hedgeplan_service.demand.scenario_set import MAX_SCENARIOS, MAX_VALUES
from hedgeplan_service.demand.scenarios.between import between
from hedgeplan_service.demand.scenarios.reduction import MAX_DISTANCES, reduce
from hedgeplan_service.demand.scenarios.response import add_nodes, add_scenarios
from hedgeplan_service.demand.source import Demand, Scenarios
from hedgeplan_service.demand.tree import Tree, read_branching
from hedgeplan_service.fields import MAX_PERIODS, MAX_PRODUCT_PERIODS, MAX_PRODUCTS, Fields
from hedgeplan_service.notices import Notices
from hedgeplan_service.sampling import Sampling, Stream, read_sampling

_DEFAULT_FAN = 128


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

    scenarios: Scenarios | None
    if shape == "between" or demand is None:
        sampling = _sampling(request, 3 if message.between.draws_only else 1, size)
        scenarios = between(ends, demand, products, periods, sampling)
    elif shape == "tree":
        tree = _tree(request, demand, notices)
        scenarios = None if message.as_nodes else _leaves(tree)
    elif shape is None and demand.all_scenarios:
        scenarios = demand.all_scenarios
    else:
        sampling = _sampling(request, _DEFAULT_FAN, max(size, math.prod(demand.shock_shape)))
        scenarios = Scenarios.equally_likely(
            demand.at_shocks(sampling.quasi_normals(demand.shock_shape))
        )

    if scenarios is None:
        add_nodes(answer, tree, products)
    else:
        add_scenarios(answer, _reduced(request, scenarios, answer), products)
    answer.dates.extend(demand.dates if demand else ())
    answer.warnings.extend(notices.messages())
    return answer


def _sampling(request: Fields, default: int, size: int) -> Sampling:
    limit = max(min(MAX_VALUES // size, MAX_SCENARIOS) - 2, 1)  # Leaves room for low and high.
    return read_sampling(request, Stream.PLANNING, default, limit, fewest=1)


def _tree(request: Fields, demand: Demand, notices: Notices) -> Tree:
    shape, (products, periods) = request.child("tree"), demand.mean.shape
    branching = read_branching(shape, products, periods, request.message.sampling.seed)
    if isinstance(demand, Evolution):
        request.check_size("periods", demand.mean.size, MAX_JOINT, "products x periods")
    leaves, listed = math.prod(branching.branches), demand.all_scenarios
    if request.message.as_nodes:
        size = sum(np.cumprod(branching.branches)) * (products + 2)
        shape.check_size("branches", int(size), 2 * MAX_VALUES, "nodes x (products + 2)")
    elif not listed:
        shape.check_size(
            "branches", leaves, MAX_SCENARIOS, "the number of scenarios (see as_nodes)"
        )
        shape.check_size(
            "branches", leaves * demand.mean.size, MAX_VALUES, "scenarios x products x periods"
        )
    if not listed and any(1 < count <= products for count in branching.branches):
        message = f"Correlations between {products} products need more than {products} branches."
        notices.add("TREE_CORRELATION_INEXACT", f"{message} With fewer, some are made up.")
    return demand.tree(branching)


def _leaves(tree: Tree) -> Scenarios:
    possible = tree.probability[-1] > 0  # The product of many tiny chances can round to 0.
    return Scenarios(tree.paths()[possible], tree.probability[-1][possible])


def _reduced(
    request: Fields, scenarios: Scenarios, answer: pb.GenerateScenariosResponse
) -> Scenarios:
    total = len(scenarios.demand)
    if (count := request.count("reduce_to", total, limit=MAX_SCENARIOS)) >= total:
        return scenarios
    request.check_size("reduce_to", count * total, MAX_DISTANCES, "reduce_to x scenarios")
    scenarios, answer.reduction_distance = reduce(scenarios, count)
    return scenarios
