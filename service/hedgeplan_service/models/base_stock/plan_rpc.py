"""PlanBaseStock: from its request to its response."""

from hedgeplan.v1 import base_stock_pb2 as pb
from hedgeplan_service.demand.evolution.totals import MATCHES_MOMENTS
from hedgeplan_service.fields import Fields
from hedgeplan_service.models.base_stock.plan import plan, sample_sizes
from hedgeplan_service.models.base_stock.request import read_problem
from hedgeplan_service.notices import Notices
from hedgeplan_service.sampling import Stream, read_sampling


def plan_base_stock(message: pb.PlanBaseStockRequest) -> pb.PlanBaseStockResponse:
    """Find order-up-to levels, and what tracking forecast updates is worth."""
    request, notices = Fields(message), Notices()
    problem = read_problem(request.child("problem"), notices)
    sampling = read_sampling(request, Stream.PLANNING, *sample_sizes(problem))
    best = plan(problem, sampling, notices, request.choice("sum_method", MATCHES_MOMENTS))
    without = best.cost_without_updates
    return pb.PlanBaseStockResponse(
        base_stock_levels=best.levels.tolist(),
        safety_stocks=(best.levels - best.expected_demand).tolist(),
        expected_costs=best.costs.tolist(),
        cost_without_updates=without,
        cost_with_updates=best.cost_with_updates,
        cost_reduction=1 - best.cost_with_updates / without if without else 0.0,
        critical_ratio=problem.critical_ratio,
        path_count=best.path_count,
        dates=problem.demand.dates[: problem.orders],
        warnings=notices.messages(),
    )
