"""SimulateBaseStock: from its request to its response."""

import functools

import numpy as np

from hedgeplan.v1 import base_stock_pb2 as pb
from hedgeplan_kernels.base_stock import Totals
from hedgeplan_service.fields import MAX_NUMBER, Fields
from hedgeplan_service.models.base_stock.plan import plan, sample_sizes
from hedgeplan_service.models.base_stock.request import read_problem
from hedgeplan_service.models.base_stock.simulate import simulate, values_per_path
from hedgeplan_service.notices import Notices
from hedgeplan_service.sampling import MAX_PATHS, Sampling, Stream, read_sampling
from hedgeplan_service.summary import read_levels, summarise

MAX_VALUES = 20_000_000_000
_DEFAULT_VALUES = 200_000_000
_DEFAULT_PATHS = (100, 10_000)
_OFTEN = 0.02


def simulate_base_stock(message: pb.SimulateBaseStockRequest) -> pb.SimulateBaseStockResponse:
    """Run fixed and forecast-tracking levels against the same demand paths."""
    request, notices = Fields(message), Notices()
    levels, problem = read_levels(request), read_problem(request.child("problem"), notices)
    each = values_per_path(problem)
    default = int(np.clip(_DEFAULT_VALUES // each, *_DEFAULT_PATHS))
    sampling = read_sampling(
        request, Stream.SIMULATION, default, min(MAX_VALUES // each, MAX_PATHS)
    )
    best = plan(
        problem, Sampling(sample_sizes(problem)[0], sampling.seed, Stream.PLANNING), notices
    )
    given = request.per_period("base_stock_levels", problem.orders, best.levels, low=-MAX_NUMBER)

    tracking, fixed = simulate(problem, best, given, sampling, returns=not message.no_returns)
    weights = problem.demand.exact_weights(sampling)
    summary = functools.partial(
        summarise, weights=weights, levels=levels, exact=weights is not None
    )

    def outcome(totals: Totals) -> pb.BaseStockOutcome:
        stock, backlog, short, overshot = totals.sums
        if overshot > _OFTEN and not message.no_returns:
            text = (
                "Stock is often above the level and goes back free. If it cannot, set no_returns."
            )
            notices.add("STOCK_OFTEN_RETURNED", text)
        return pb.BaseStockOutcome(
            cost_per_period=summary(totals.path_cost),
            expected_costs=totals.order_cost.tolist(),
            service_level=max(1 - short, 0.0),
            mean_inventory=stock,
            mean_backlog=backlog,
            overshoot_probability=overshot,
        )

    return pb.SimulateBaseStockResponse(
        tracking=outcome(tracking),
        fixed=outcome(fixed),
        saving=summary(fixed.path_cost - tracking.path_cost, high_is_bad=False),
        path_count=len(fixed.path_cost),
        warnings=notices.messages(),
    )
