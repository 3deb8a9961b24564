"""SimulateProduction: from its request to its response."""

import numpy as np

from hedgeplan.v1 import production_pb2 as pb
from hedgeplan_kernels.jit import Floats
from hedgeplan_service import work
from hedgeplan_service.demand.scenario_set import tree_nodes
from hedgeplan_service.fields import Fields
from hedgeplan_service.models.production import cautions, response
from hedgeplan_service.models.production.problem import Commitments, Problem
from hedgeplan_service.models.production.request.commitments import read_commitments
from hedgeplan_service.models.production.request.problem import read_problem
from hedgeplan_service.models.production.simulate import (
    MAX_WORK_PER_PATH,
    Engine,
    Experiment,
    mean_plan_commitments,
    simulate,
    work_per_path,
)
from hedgeplan_service.models.production.tally import Tally
from hedgeplan_service.notices import Notices
from hedgeplan_service.sampling import Stream, read_sampling
from hedgeplan_service.summary import read_levels, summarise

_FORESEEN: dict[int, bool] = {
    pb.FORESIGHT_UNSPECIFIED: False,
    pb.FORESIGHT_NONE: False,
    pb.FORESIGHT_WHOLE_PATH: True,
}


def simulate_production(message: pb.SimulateProductionRequest) -> pb.SimulateProductionResponse:
    """Run a plan's commitments against fresh demand paths."""
    request, notices = Fields(message), Notices()
    levels = read_levels(request)
    work.report("Reading the problem")
    problem = read_problem(request.child("problem"), notices)
    plant, commitments = read_commitments(request, problem.plant)
    problem = Problem(plant, problem.demand)
    experiment = _read_experiment(request, problem)

    tally = simulate(experiment, commitments)
    work.report("Summarising the paths")
    weights, cost = problem.demand.exact_weights(experiment.sampling), tally.paths("cost")
    exact = weights is not None
    answer = pb.SimulateProductionResponse(
        cost=summarise(cost, weights, levels, exact=exact),
        cost_breakdown=pb.CostBreakdown(**tally.cost_by_cause),
        fill_rate=tally.fill_rate(),
        stockout_probability=tally.chance("ran_out"),
        products=response.product_outcomes(plant, tally, weights, levels),
        resources=response.resource_outcomes(plant, tally),
        limits=response.limit_outcomes(plant, tally),
        lower_bound=experiment.foreseen,
        path_count=len(cost),
        method=pb.SIMULATION_METHOD_KERNEL
        if experiment.engine == Engine.KERNEL
        else pb.SIMULATION_METHOD_SOLVER,
        dates=problem.demand.dates,
        commitments=response.commitments(plant, commitments),
    )
    if plant.products.price.any():
        profit = tally.paths("revenue") - cost
        answer.profit.CopyFrom(summarise(profit, weights, levels, exact=exact, high_is_bad=False))
    if message.compare_with_mean_plan:
        answer.mean_plan.CopyFrom(_compare(experiment, commitments, cost, levels))
    if not exact:
        cautions.warn_of_few_paths(len(cost), notices)
    _warn(experiment, commitments, tally, notices)
    answer.warnings.extend(notices.messages())
    return answer


def _read_experiment(request: Fields, problem: Problem) -> Experiment:
    plant, foreseen = problem.plant, request.choice("foresight", _FORESEEN)
    request.check_size(
        "problem.periods", work_per_path(plant), MAX_WORK_PER_PATH, "products x periods^2"
    )
    counts = Engine.of(plant, foreseen=foreseen).path_counts(plant)
    return Experiment(problem, read_sampling(request, Stream.SIMULATION, *counts), foreseen)


def _compare(
    experiment: Experiment, ours: Commitments, our_cost: Floats, levels: Floats
) -> pb.MeanPlanComparison:
    problem = experiment.problem
    theirs = mean_plan_commitments(problem, ours.periods)
    tally = simulate(experiment, theirs, hedged=False)
    weights, cost = problem.demand.exact_weights(experiment.sampling), tally.paths("cost")
    exact = weights is not None
    return pb.MeanPlanComparison(
        commitments=response.commitments(problem.plant, theirs),
        cost=summarise(cost, weights, levels, exact=exact),
        saving=summarise(cost - our_cost, weights, levels, exact=exact, high_is_bad=False),
        fill_rate=tally.fill_rate(),
        stockout_probability=tally.chance("ran_out"),
    )


def _warn(experiment: Experiment, commitments: Commitments, tally: Tally, notices: Notices) -> None:
    plant, listed = experiment.problem.plant, experiment.problem.demand.all_scenarios
    demanded = experiment.problem.demand.mean.any(axis=1)
    for p in np.flatnonzero(plant.products.must_meet_demand & demanded).tolist():
        message = (
            "No shortage cost is set, so unmet demand waits for free and the cost leaves it out. "
            "Set backlog_cost or lost_sale_cost to count it."
        )
        notices.add("SHORTAGE_NOT_PRICED", message, plant.products.ids[p])
    for p, target in enumerate(plant.products.target_fill_rate):
        if (reached := tally.fill_rate(p)) < target - 0.1 * (1 - target) - 1e-9:
            message = f"The fill rate is {reached:.1%}, against a target of {target:.1%}."
            notices.add("FILL_RATE_MISSED", message, plant.products.ids[p])
        elif target and 1 - reached < (1 - target) / 2:
            message = (
                f"The fill rate is {reached:.1%}, well above the target of {target:.1%}: the "
                "simulated planner never leaves known demand unmet, so it may spend more."
            )
            notices.add("FILL_RATE_EXCEEDED", message, plant.products.ids[p])
    if chance := tally.chance("off_target"):
        message = f"Common, cyclic or final stock is missed on {chance:.1%} of paths, at no cost."
        notices.add("AGREED_STOCK_MISSED", message)
    if chance := tally.chance("over_limit"):
        message = f"A shared limit is exceeded on {chance:.1%} of paths, at no cost."
        notices.add("LIMIT_EXCEEDED", message)
    if experiment.foreseen:
        message = "The planner sees each whole path, so the cost is a lower bound, not a forecast."
        notices.add("LOWER_BOUND", message)
        return
    if (given := commitments.periods) < plant.committed_periods:
        message = (
            f"The commitments cover {given} of the {plant.committed_periods} committed periods; "
            "the simulated planner decides the others."
        )
        notices.add("COMMITMENTS_INCOMPLETE", message)
    if listed and len(listed.demand) > 1:
        told_apart = tree_nodes(listed.demand).max(axis=1) == len(listed.demand) - 1
        if (seen := int(np.argmax(told_apart))) and seen < plant.shape[1]:
            message = (
                f"Demand up to period {seen} tells all scenarios apart, so from there the planner "
                "knows the rest. If real demand is not like that, the cost is optimistic."
            )
            notices.add("SCENARIOS_REVEAL_FUTURE", message)
