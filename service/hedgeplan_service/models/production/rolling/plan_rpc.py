"""PlanProduction for a rolling plan: from its checked problem to its response."""

import dataclasses
import math
import time

from hedgeplan.v1 import production_pb2 as pb
from hedgeplan.v1 import solve_pb2
from hedgeplan_kernels.jit import Floats
from hedgeplan_service import work
from hedgeplan_service.demand.scenario_set import ScenarioSet
from hedgeplan_service.demand.source import Scenarios
from hedgeplan_service.fields import Fields
from hedgeplan_service.models.production import cautions, response
from hedgeplan_service.models.production.analysis.sweep import read_sweep, run_sweep
from hedgeplan_service.models.production.bound import lower_bound
from hedgeplan_service.models.production.flows import full_revenue
from hedgeplan_service.models.production.problem import Problem, Task
from hedgeplan_service.models.production.request.staging import check_rolling
from hedgeplan_service.models.production.rolling.outcome import (
    MAX_LOOK_AHEAD,
    Experiment,
    Outcome,
    look_ahead,
    path_counts,
    roll,
)
from hedgeplan_service.models.production.softening import with_forgone_revenue
from hedgeplan_service.notices import Notices
from hedgeplan_service.risk import read_risk
from hedgeplan_service.sampling import Stream, read_sampling
from hedgeplan_service.solver.limits import Limits, Quality, read_limits, solve_result

# The bound lets capacity hold only on average, so even the best policy can be some way above it.
_LARGE_GAP = 0.15
_UNVALIDATED_SHARE, _FEWEST_UNVALIDATED = 10, 128


def check_look_ahead(request: Fields, problem: Problem) -> None:
    """Refuse a plant whose decisions would take too long to simulate."""
    measure = "products x periods x (committed_periods + lead_time)"
    request.check_size("problem.periods", look_ahead(problem.plant), MAX_LOOK_AHEAD, measure)


def plan_rolling(
    request: Fields, problem: Problem, levels: Floats, notices: Notices
) -> pb.PlanProductionResponse:
    """Find the policy, and describe it as it runs on fresh paths."""
    plant, listed, experiment = problem.plant, problem.demand.all_scenarios, _read(request, problem)
    scenarios = listed or Scenarios.equally_likely(problem.demand.mean[None])
    points = read_sweep(request, Task(plant, scenarios, experiment.risk))
    bounded = not request.message.skip_validation
    limits = experiment.limits.share(1 / (1 + len(points)))
    outcome, point = _plan(
        dataclasses.replace(experiment, limits=limits), levels, notices, "The plan", bounded
    )
    assert outcome.explanation
    tally, prices = outcome.tally, outcome.explanation.prices
    answer = pb.PlanProductionResponse(
        commitments=point.commitments,
        expected_cost=point.cost.mean,
        objective_value=point.objective_value,
        cost=point.cost,
        rolling_cost=point.cost,
        profit=point.profit if point.HasField("profit") else None,
        rolling_profit=point.profit if point.HasField("profit") else None,
        fill_rate=point.fill_rate,
        rolling_fill_rate=point.fill_rate,
        cost_breakdown=point.cost_breakdown,
        products=response.product_outcomes(plant, tally, outcome.weights, levels),
        resources=response.resource_outcomes(plant, tally, prices),
        limits=response.limit_outcomes(plant, tally, prices),
        bottlenecks=outcome.explanation.bottlenecks,
        shortages=outcome.explanation.shortages,
        scenario_count=len(tally.paths("cost")),
        solve=point.solve,
    )
    cautions.warn_of_outcome(problem, tally, outcome.weights, notices, priced_if_met=True)
    cautions.warn_of_revealing_scenarios(problem, notices)

    def at_point(task: Task, limits: Limits, subject: str) -> pb.SweepPoint:
        same = task.scenarios is scenarios
        changed = Problem(task.plant, problem.demand if same else ScenarioSet(task.scenarios))
        own = dataclasses.replace(experiment, problem=changed, risk=task.risk, limits=limits)
        return _plan(own, levels, notices, subject, bounded)[1]

    answer.sweep.extend(run_sweep(points, experiment.limits, at_point))
    return answer


def _read(request: Fields, problem: Problem) -> Experiment:
    check_rolling(request, problem)
    check_look_ahead(request, problem)
    default, most = path_counts(problem.plant)
    if request.message.skip_validation and not problem.demand.all_scenarios:
        default = max(default // _UNVALIDATED_SHARE, _FEWEST_UNVALIDATED)
    limits = read_limits(request)
    # Tuning takes a set number of steps. Only a limit that was asked for may change its answer.
    if not request.child("solve").has("time_limit"):
        limits = dataclasses.replace(limits, seconds=math.inf)
    sampling = read_sampling(request, Stream.VALIDATION, default, most)
    return Experiment(
        problem, sampling, read_risk(request), limits, bool(request.message.solve.method)
    )


def _plan(
    experiment: Experiment, levels: Floats, notices: Notices, subject: str, bounded: bool
) -> tuple[Outcome, pb.SweepPoint]:
    """A plan, and its main figures."""
    plant, start = experiment.problem.plant, time.perf_counter()
    outcome = roll(experiment)
    if quality := outcome.quality:
        solve = solve_result(
            quality, solve_pb2.SOLVE_METHOD_EXTENSIVE_FORM, time.perf_counter() - start
        )
        cautions.warn_of_gap(quality, notices, subject, "Raise solve.time_limit.")
    else:
        in_time, objective = (
            experiment.limits.seconds_left() > 0,
            outcome.objective(plant, experiment.risk),
        )
        bound = _bound(experiment, outcome) if bounded and in_time else -math.inf
        quality = Quality(False, objective, bound)
        seconds = time.perf_counter() - start
        work.record(work.SolverRun("feasible", seconds))
        solve = solve_result(quality, solve_pb2.SOLVE_METHOD_POLICY_TUNING, seconds)
        if not in_time:
            cautions.warn_of_gap(quality, notices, subject, "Raise solve.time_limit.")
        else:
            solve.limit = solve_pb2.SOLVE_LIMIT_NO_PROGRESS
        if math.isfinite(bound):
            remedy = "The bound lets capacity hold only on average, so part of that is its own."
            cautions.warn_of_gap(quality, notices, subject, remedy, _LARGE_GAP)
    cost, profit = response.cost_and_profit(outcome.tally, outcome.weights, levels)
    return outcome, pb.SweepPoint(
        objective_value=quality.objective,
        cost=cost,
        profit=profit,
        cost_breakdown=pb.CostBreakdown(**outcome.tally.cost_by_cause),
        fill_rate=outcome.tally.fill_rate(),
        commitments=response.commitments(plant, outcome.commitments),
        solve=solve,
    )


def _bound(experiment: Experiment, outcome: Outcome) -> float:
    """What no policy's objective is below; -inf where nothing useful is known."""
    plant, demand = experiment.problem.plant, experiment.problem.demand
    assert outcome.explanation
    if experiment.risk.cvar_weight:
        return -math.inf
    found = lower_bound(with_forgone_revenue(plant), demand, outcome.explanation.prices)
    revenue = full_revenue(plant, demand.mean[None])[0] * plant.maximises_profit
    return -math.inf if found is None else found - float(revenue)
