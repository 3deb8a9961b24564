"""SimulateProduction: from its request to its response."""

import dataclasses

from hedgeplan.v1 import production_pb2 as pb
from hedgeplan_kernels.jit import Floats
from hedgeplan_service import work
from hedgeplan_service.fields import Fields
from hedgeplan_service.models.production import cautions, foresight, response
from hedgeplan_service.models.production.problem import Commitments, Problem
from hedgeplan_service.models.production.request.commitments import read_commitments, read_frozen
from hedgeplan_service.models.production.request.problem import read_problem
from hedgeplan_service.models.production.rolling.outcome import (
    Experiment,
    Outcome,
    path_counts,
    roll,
    trust_the_mean,
)
from hedgeplan_service.models.production.rolling.plan_rpc import check_look_ahead
from hedgeplan_service.notices import Notices
from hedgeplan_service.risk import Risk, read_risk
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
    levels, foreseen = read_levels(request), request.choice("foresight", _FORESEEN)
    work.report("Reading the problem")
    problem = read_problem(request.child("problem"), notices)
    before = read_frozen(request, problem.plant)
    plant, commitments = read_commitments(request, before)
    problem = Problem(plant, problem.demand)
    experiment = _read_experiment(request, problem, notices, foreseen=foreseen)

    if foreseen:
        tally = foresight.foresee(problem, commitments, experiment.sampling)
        outcome = Outcome(
            commitments, tally, problem.demand.exact_weights(experiment.sampling), None
        )
        by_kernel = foresight.Engine.of(plant) == foresight.Engine.KERNEL
    else:
        outcome = roll(experiment, commitments)
        tally, by_kernel = outcome.tally, outcome.quality is None
    work.report("Summarising the paths")
    cost, profit = response.cost_and_profit(tally, outcome.weights, levels)
    answer = pb.SimulateProductionResponse(
        cost=cost,
        profit=profit,
        cost_breakdown=pb.CostBreakdown(**tally.cost_by_cause),
        fill_rate=tally.fill_rate(),
        stockout_probability=tally.chance("ran_out"),
        products=response.product_outcomes(plant, tally, outcome.weights, levels),
        resources=response.resource_outcomes(plant, tally),
        limits=response.limit_outcomes(plant, tally),
        lower_bound=foreseen,
        path_count=len(tally.paths("cost")),
        method=pb.SIMULATION_METHOD_KERNEL if by_kernel else pb.SIMULATION_METHOD_SOLVER,
        dates=problem.demand.dates,
        commitments=response.commitments(plant, commitments),
    )
    if message.compare_with_mean_plan:
        rival = dataclasses.replace(experiment, problem=Problem(before, problem.demand))
        answer.mean_plan.CopyFrom(_compare(rival, outcome, levels))
    cautions.warn_of_outcome(problem, tally, outcome.weights, notices)
    if outcome.quality:
        remedy = "Its setups and lots were too many to settle in the time allowed."
        cautions.warn_of_gap(outcome.quality, notices, "The simulated planner's policy", remedy)
    _warn_of_knowledge(problem, commitments, notices, foreseen=foreseen)
    answer.warnings.extend(notices.messages())
    return answer


def _read_experiment(
    request: Fields, problem: Problem, notices: Notices, *, foreseen: bool
) -> Experiment:
    plant, risk = problem.plant, read_risk(request)
    check_look_ahead(request, problem)
    counts = path_counts(plant)
    if foreseen:
        size, measure = foresight.work_per_path(plant), "products x periods^2"
        request.check_size("problem.periods", size, foresight.MAX_WORK_PER_PATH, measure)
        counts = foresight.Engine.of(plant).path_counts(plant)
    if risk.penalises_spread or (risk.cvar_weight and foreseen):
        reason = "sees each whole path" if foreseen else "cannot follow mean_variance"
        notices.add("RISK_NOT_SIMULATED", f"The simulated planner {reason}, so it ignores risk.")
        risk = Risk()
    return Experiment(problem, read_sampling(request, Stream.SIMULATION, *counts), risk)


def _compare(experiment: Experiment, ours: Outcome, levels: Floats) -> pb.MeanPlanComparison:
    plant, theirs = experiment.problem.plant, trust_the_mean(experiment, ours.commitments)
    saving = theirs.net_cost(plant) - ours.net_cost(plant)
    is_exact = theirs.weights is not None
    return pb.MeanPlanComparison(
        commitments=response.commitments(plant, theirs.commitments),
        cost=response.cost_and_profit(theirs.tally, theirs.weights, levels)[0],
        saving=summarise(saving, theirs.weights, levels, exact=is_exact, high_is_bad=False),
        fill_rate=theirs.tally.fill_rate(),
        stockout_probability=theirs.tally.chance("ran_out"),
    )


def _warn_of_knowledge(
    problem: Problem, commitments: Commitments, notices: Notices, *, foreseen: bool
) -> None:
    if foreseen:
        message = "The planner sees each whole path, so the cost is a lower bound, not a forecast."
        notices.add("LOWER_BOUND", message)
        return
    if (given := commitments.periods) < problem.plant.committed_periods:
        message = (
            f"The commitments cover {given} of the {problem.plant.committed_periods} committed "
            "periods; the simulated planner decides the others."
        )
        notices.add("COMMITMENTS_INCOMPLETE", message)
    cautions.warn_of_revealing_scenarios(problem, notices)
