"""PlanProduction: from its request to its response."""

import dataclasses
import functools

import numpy as np

from hedgeplan.v1 import production_pb2 as pb
from hedgeplan_kernels.jit import Floats
from hedgeplan_service import work
from hedgeplan_service.fields import Fields
from hedgeplan_service.models.production import cautions, response
from hedgeplan_service.models.production.analysis.infeasibility import explain
from hedgeplan_service.models.production.analysis.information import value_of_information
from hedgeplan_service.models.production.analysis.reasons import Reasons
from hedgeplan_service.models.production.analysis.sweep import read_sweep, run_sweep
from hedgeplan_service.models.production.analysis.validation import validate
from hedgeplan_service.models.production.formulation.build import formulate
from hedgeplan_service.models.production.methods.choice import Method, suits
from hedgeplan_service.models.production.plan import Plan, plan
from hedgeplan_service.models.production.problem import Problem, Task
from hedgeplan_service.models.production.request.problem import read_plan_problem
from hedgeplan_service.models.production.request.scenarios import read_scenarios
from hedgeplan_service.models.production.request.staging import rolls_by_default, staging_of
from hedgeplan_service.models.production.rolling.outcome import (
    MAX_LOOK_AHEAD,
    Experiment,
    look_ahead,
    path_counts,
    roll,
)
from hedgeplan_service.models.production.rolling.plan_rpc import plan_rolling
from hedgeplan_service.models.production.tally import Tally
from hedgeplan_service.notices import Notices, amount
from hedgeplan_service.risk import Risk, read_risk
from hedgeplan_service.sampling import Sampling, Stream
from hedgeplan_service.solver.highs import OutOfTimeError
from hedgeplan_service.solver.limits import Limits, read_limits
from hedgeplan_service.solver.mps import to_mps
from hedgeplan_service.summary import read_levels

# Sizes are scenarios x products x periods.
MAX_MPS_SIZE = 200_000
MAX_DETAIL_SIZE = 2_000_000
_SHARE_BEFORE_VALIDATION = 0.7


def plan_production(message: pb.PlanProductionRequest) -> pb.PlanProductionResponse:
    """Find the commitments with the lowest expected cost, or the lowest risk."""
    request, notices = Fields(message), Notices()
    levels = read_levels(request)
    work.report("Reading the problem")
    problem = read_plan_problem(request, notices)
    find = plan_rolling if problem.plant.rolling else _plan_on_scenarios
    answer = find(request, problem, levels, notices)
    answer.staging = staging_of(problem.plant)
    answer.dates.extend(problem.demand.dates)
    answer.warnings.extend(notices.messages())
    return answer


def _plan_on_scenarios(
    request: Fields, problem: Problem, levels: Floats, notices: Notices
) -> pb.PlanProductionResponse:
    """A two-stage or multistage plan."""
    message, limits, risk = request.message, read_limits(request), read_risk(request)
    work.report("Drawing scenarios")
    task = Task(problem.plant, read_scenarios(request, problem, risk, notices), risk)
    method, points = _read_method(request, task), read_sweep(request, task)
    for name, limit in (("include_mps", MAX_MPS_SIZE), ("include_scenarios", MAX_DETAIL_SIZE)):
        size = task.scenarios.demand.size * request.has(name)
        request.check_size(name, size, limit, "scenarios x products x periods")
    sampled = problem.demand.all_scenarios is None
    validating = sampled and not message.skip_validation

    work.report("Planning")
    share = (_SHARE_BEFORE_VALIDATION if validating else 1.0) / (1 + len(points))
    if (best := plan(task, limits.share(share), method, priced=True)) is None:
        raise explain(task, sampled=sampled)
    work.report("Describing the plan")
    answer = _describe(task, best, levels, sampled=sampled)
    cautions.warn_of_gap(best.quality, notices)
    if sampled:
        cautions.warn_of_few_scenarios(len(best.cost), notices)
    _warn(task, best, limits, notices)
    if message.include_scenarios:
        answer.scenarios.extend(response.scenario_plans(task.plant, task.scenarios, best))
    if message.include_mps:
        work.report("Writing the model")
        answer.mps = _mps(task)
    at_point = functools.partial(_sweep_point, levels=levels, notices=notices, sampled=sampled)
    sweeping = limits.share(_SHARE_BEFORE_VALIDATION if validating else 1.0)
    answer.sweep.extend(run_sweep(points, sweeping, at_point))
    if message.value_of_information:
        figures = value_of_information(task, best, limits, notices)
        answer.value_of_information.CopyFrom(pb.ValueOfInformation(**figures))
    if validating:
        rolled, seed = _roll(request, problem, task, best), message.sampling.seed
        if checked := validate(problem, task, best, rolled, seed, limits, levels, notices):
            answer.validation.CopyFrom(checked)
        if rolled:
            cost, profit = response.cost_and_profit(rolled, None, levels)
            answer.MergeFrom(pb.PlanProductionResponse(rolling_cost=cost, rolling_profit=profit))
            answer.rolling_fill_rate = rolled.fill_rate()
    fill_rate = answer.rolling_fill_rate if answer.HasField("rolling_cost") else answer.fill_rate
    cautions.warn_of_low_service(fill_rate, notices)
    return answer


def _roll(request: Fields, problem: Problem, task: Task, best: Plan) -> Tally | None:
    """What SimulateProduction would make of the commitments, if it can."""
    if look_ahead(problem.plant) > MAX_LOOK_AHEAD:
        return None
    if rolls_by_default(request.child("problem"), problem):
        problem = problem.as_rolling()
    seed, risk = request.message.sampling.seed, Risk() if task.risk.penalises_spread else task.risk
    sampling = Sampling(path_counts(problem.plant)[0], seed, Stream.VALIDATION)
    return roll(Experiment(problem, sampling, risk, tunes=True), best.commitments).tally


def _sweep_point(
    task: Task, limits: Limits, name: str, levels: Floats, notices: Notices, sampled: bool
) -> pb.SweepPoint:
    if (best := plan(task, limits)) is None:
        raise explain(task, sampled=sampled)
    cautions.warn_of_gap(best.quality, notices, name)
    tally = Tally.of(task.plant, best.commitments, best.flows, task.scenarios.probability, False)
    return pb.SweepPoint(
        objective_value=best.quality.objective,
        cost=response.cost(task, best, levels, sampled=sampled),
        profit=response.profit(task, best, levels, sampled=sampled),
        cost_breakdown=pb.CostBreakdown(**tally.cost_by_cause),
        fill_rate=tally.fill_rate(),
        commitments=response.commitments(task.plant, best.commitments),
        solve=response.solve(best),
    )


def _read_method(request: Fields, task: Task) -> Method | None:
    options = request.child("solve")
    method = options.choice("method", {0: None} | {each.value: each for each in Method})
    if method and not suits(method, task):
        raise options.error("method", "does not suit this problem; leave it unset, or see the docs")
    return method


def _describe(
    task: Task, best: Plan, levels: Floats, *, sampled: bool
) -> pb.PlanProductionResponse:
    plant, chance = task.plant, task.scenarios.probability
    tally = Tally.of(plant, best.commitments, best.flows, chance)
    reasons = Reasons(plant, best.flows, chance)
    assert best.prices is not None
    return pb.PlanProductionResponse(
        commitments=response.commitments(plant, best.commitments),
        expected_cost=best.expected_cost,
        objective_value=best.quality.objective,
        cost=response.cost(task, best, levels, sampled=sampled),
        profit=response.profit(task, best, levels, sampled=sampled),
        fill_rate=tally.fill_rate(),
        cost_breakdown=pb.CostBreakdown(**tally.cost_by_cause),
        products=response.product_outcomes(plant, tally, chance, levels),
        resources=response.resource_outcomes(plant, tally, best.prices),
        limits=response.limit_outcomes(plant, tally, best.prices),
        bottlenecks=reasons.bottlenecks(best.prices),
        shortages=reasons.shortages(),
        scenario_count=len(chance),
        solve=response.solve(best),
    )


def _mps(task: Task) -> str:
    frame, weight = formulate(task), task.risk.variance_weight
    squares = (
        (frame.deviation, weight * frame.chance) if weight and frame.deviation is not None else None
    )
    return to_mps(frame.model, float(task.plant.resources.fixed_cost.sum()), squares)


def _warn(task: Task, best: Plan, limits: Limits, notices: Notices) -> None:
    plant, flows = task.plant, best.flows
    withheld = (np.minimum(flows.lost, flows.on_hand) > flows.noise).any(axis=(0, 2))
    for p in np.flatnonzero(withheld & ~plant.is_component):
        notices.add(
            "SALES_LOST_WITH_STOCK",
            "In some scenarios the plan turns demand away while it has stock, because at these "
            "costs the stock is worth as much later. A lower below_safety_stock_cost makes it "
            "draw on safety stock sooner. A simulation serves customers first, so it will differ.",
            plant.products.ids[p],
        )
    if not task.risk.penalises_spread:
        return
    # Waste shows as a cost above what the same commitments need, and above the plain plan's.
    plain = dataclasses.replace(task, risk=Risk())
    work.report("Checking for waste")
    try:
        with work.using(progress=None):
            thrifty, neutral = (
                plan(each, limits)
                for each in (dataclasses.replace(plain, fixed=best.commitments), plain)
            )
    except OutOfTimeError:
        return
    if (
        thrifty
        and neutral
        and (waste := best.expected_net_cost - thrifty.expected_net_cost)
        > 1e-6 * abs(best.expected_cost)
    ):
        ours, plain_best = best.net_cost.min(), neutral.net_cost.min()
        extreme = f"the cheapest costs {amount(ours)}, against {amount(plain_best)}"
        if plant.maximises_profit:
            extreme = f"the best earns {amount(-ours)}, against {amount(-plain_best)}"
        notices.add(
            "VARIANCE_WASTES_MONEY",
            f"Mean-variance evens out costs by wasting {amount(waste)} on average in the good "
            f"scenarios: {extreme} in the plan for expected cost. Use CVaR instead.",
        )
