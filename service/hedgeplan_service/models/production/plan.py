"""Finding the best plan for a task, by the method that suits it."""

import dataclasses
import time
from dataclasses import dataclass

import numpy as np

from hedgeplan import InvalidRequestError
from hedgeplan_kernels.jit import Floats
from hedgeplan_service import work
from hedgeplan_service.models.production.flows import net_cost, total_cost
from hedgeplan_service.models.production.methods.by_kernel import plan_by_kernel
from hedgeplan_service.models.production.methods.choice import (
    NEARLY_ALL_TAIL,
    Method,
    choose,
    suits,
)
from hedgeplan_service.models.production.methods.decomposed import plan_by_scenario
from hedgeplan_service.models.production.methods.extensive import plan_whole
from hedgeplan_service.models.production.methods.result import Result
from hedgeplan_service.models.production.problem import Task
from hedgeplan_service.solver.highs import OutOfTimeError
from hedgeplan_service.solver.limits import Limits, Quality

_METHODS = {
    Method.EXTENSIVE: plan_whole,
    Method.DECOMPOSITION: plan_by_scenario,
    Method.KERNEL: plan_by_kernel,
}


@dataclass(frozen=True)
class Plan(Result):
    """A result with its costs. Here `quality` includes fixed cost."""

    cost: Floats  # [scenario]
    expected_cost: float
    net_cost: Floats  # [scenario]: less revenue under the profit objective; otherwise the same.
    expected_net_cost: float
    method: Method
    seconds: float


def plan(
    task: Task, limits: Limits, method: Method | None = None, *, priced: bool = False
) -> Plan | None:
    """The best plan within the limits, or None when there is none."""
    method, start, status = method or choose(task), time.perf_counter(), "failed"
    try:
        method, result = _run(method, task, limits, priced)
        status = "infeasible" if not result else "optimal" if result.quality.optimal else "feasible"
    finally:
        work.record(work.SolverRun(status, time.perf_counter() - start))
    if result is None:
        return None
    if method == Method.EXTENSIVE and task.risk.cvar_weight > NEARLY_ALL_TAIL:
        result = _cheapest_as_safe(task, result, limits)

    # The plan's own figures are reported, whatever the solver made of them.
    plant, chance = task.plant, task.scenarios.probability
    cost = total_cost(plant, result.commitments, result.flows)
    net = net_cost(plant, result.commitments, result.flows) if plant.maximises_profit else cost
    least = -np.inf if plant.maximises_profit or plant.has_credits else 0.0
    bound = max(result.quality.bound, least) + plant.resources.fixed_cost.sum()
    objective = task.risk.value(net, chance)
    quality = Quality(result.quality.optimal or limits.is_close(objective, bound), objective, bound)
    return Plan(
        result.commitments,
        result.flows,
        quality,
        result.prices,
        cost,
        float(np.sum(chance * cost)),
        net,
        float(np.sum(chance * net)),
        method,
        time.perf_counter() - start,
    )


def _run(method: Method, task: Task, limits: Limits, priced: bool) -> tuple[Method, Result | None]:
    """The method that gave the result, which is the extensive form if a decomposition stalls."""
    try:
        return method, _METHODS[method](task, limits, priced)
    except InvalidRequestError:  # The numbers are badly scaled, at least for this method.
        if method == Method.EXTENSIVE or not suits(Method.EXTENSIVE, task):
            raise
        return _run(Method.EXTENSIVE, task, limits, priced)


def _cheapest_as_safe(task: Task, safest: Result, limits: Limits) -> Result:
    """CVaR alone does not care what happens outside the tail, but a planner does."""
    work.report("Finding the cheapest plan that is as safe")
    cost = net_cost(task.plant, safest.commitments, safest.flows)
    cap = task.risk.value(cost, task.scenarios.probability)
    cap += 1e-9 * abs(cap)
    capped = dataclasses.replace(task, risk=dataclasses.replace(task.risk, cap=cap))
    try:
        with work.using(progress=None):
            found = plan_whole(capped, limits, False) or safest
    except OutOfTimeError:
        return safest
    return dataclasses.replace(found, quality=safest.quality, prices=safest.prices)
