"""PlanProduction: from its request to its response."""

import numpy as np

from hedgeplan.v1 import production_pb2 as pb
from hedgeplan.v1.solve_pb2 import SOLVE_METHOD_EXTENSIVE_FORM
from hedgeplan_service import work
from hedgeplan_service.demand.source import Scenarios
from hedgeplan_service.fields import Fields
from hedgeplan_service.models.production import response
from hedgeplan_service.models.production.flows import Flows
from hedgeplan_service.models.production.infeasibility import explain
from hedgeplan_service.models.production.information import value_of_information
from hedgeplan_service.models.production.plan import plan
from hedgeplan_service.models.production.problem import Plant, Problem
from hedgeplan_service.models.production.request import read_problem
from hedgeplan_service.models.production.tally import Tally
from hedgeplan_service.notices import Notices
from hedgeplan_service.sampling import Stream, read_sampling
from hedgeplan_service.solver.limits import read_limits, solve_result
from hedgeplan_service.summary import read_levels, summarise

# Sizes are scenarios x products x periods.
MAX_SIZE = 1_000_000
_DEFAULT_SIZE = 20_000
_DEFAULT_SCENARIOS = (20, 200)


def plan_production(message: pb.PlanProductionRequest) -> pb.PlanProductionResponse:
    """Find the commitments with the lowest expected cost."""
    request, notices = Fields(message), Notices()
    levels, limits = read_levels(request), read_limits(request)
    problem = read_problem(request.child("problem"), notices)
    plant, scenarios = problem.plant, _read_scenarios(request, problem)
    sampled = problem.demand.all_scenarios is None

    work.report("Planning")
    best = plan(plant, scenarios, limits)
    if best is None:
        raise explain(plant, scenarios, sampled=sampled)
    _warn_of_withholding(plant, best.flows, notices)

    weights = scenarios.probability
    tally = Tally.of(plant, best.commitments, best.flows, weights)
    answer = pb.PlanProductionResponse(
        commitments=response.commitments(plant, best.commitments),
        expected_cost=best.expected_cost,
        objective_value=best.quality.objective,
        cost=summarise(tally.paths("cost"), weights, levels, exact=not sampled),
        cost_breakdown=pb.CostBreakdown(**tally.cost_by_cause),
        products=response.product_outcomes(plant, tally, weights, levels),
        resources=response.resource_outcomes(plant, tally),
        scenario_count=len(weights),
        dates=problem.demand.dates,
        solve=solve_result(best.quality, SOLVE_METHOD_EXTENSIVE_FORM),
    )
    if message.include_scenarios:
        plans = response.scenario_plans(plant, scenarios, best.flows, tally.paths("cost"))
        answer.scenarios.extend(plans)
    if message.value_of_information:
        work.report("Valuing information")
        figures = value_of_information(plant, scenarios, best, limits, notices)
        answer.value_of_information.CopyFrom(pb.ValueOfInformation(**figures))
    answer.warnings.extend(notices.messages())
    return answer


def _read_scenarios(request: Fields, problem: Problem) -> Scenarios:
    each = problem.demand.mean.size
    if listed := problem.demand.all_scenarios:
        path, measure = "problem.demand.scenario_set.scenarios", "scenarios x products x periods"
        request.check_size(path, listed.demand.size, MAX_SIZE, measure)
        return listed
    default = int(np.clip(_DEFAULT_SIZE // each, *_DEFAULT_SCENARIOS))
    sampling = read_sampling(request, Stream.PLANNING, default, MAX_SIZE // each)
    return problem.demand.scenarios(sampling)


def _warn_of_withholding(plant: Plant, flows: Flows, notices: Notices) -> None:
    withheld = np.minimum(flows.lost, flows.on_hand) > 1e-6 * (1 + flows.demand)
    for p in np.flatnonzero(withheld.any(axis=(0, 2))):
        notices.add(
            "SALES_LOST_WITH_STOCK",
            "In some scenarios the plan turns demand away while it has stock, because at these "
            "costs the stock is worth as much later. A lower below_safety_stock_cost makes it "
            "draw on safety stock sooner.",
            plant.products.ids[p],
        )
