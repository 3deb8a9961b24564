"""Planning by decomposition, with each scenario solved by HiGHS."""

import dataclasses

import numpy as np

from hedgeplan_kernels.jit import Floats, Ints
from hedgeplan_service.demand.source import Scenarios
from hedgeplan_service.models.production.formulation import build
from hedgeplan_service.models.production.formulation.frame import Frame
from hedgeplan_service.models.production.methods.result import Result
from hedgeplan_service.models.production.problem import Task
from hedgeplan_service.solver.decomposition import FIRST_STAGE, Decomposition
from hedgeplan_service.solver.highs import Solver
from hedgeplan_service.solver.limits import Limits
from hedgeplan_service.solver.model import ABSENT

_SCENARIOS_FOR_START = 20
_COMMITTED = ("regular", "setup", "workers", "hired", "laid_off", "full")
_DECIDED_NOW = ("opening", "common_stock", "value_at_risk", "full_revenue")


def plan_by_scenario(task: Task, limits: Limits, priced: bool) -> Result | None:
    """The best plan, or None when there is none."""
    frame = build.formulate(task)
    scenario_of, start = _scenario_of(frame), None
    if not task.foreseen and not task.fixed and task.plant.committed_periods:
        start = _first_guess(task, limits)
    found = Decomposition(frame.model.matrices(), scenario_of).solve(limits, start)
    if found is None:
        return None
    solution, duals = found
    flows = build.read_flows(frame, solution)
    commitments = build.read_commitments(frame, solution, flows)
    return Result(commitments, flows, solution.quality, build.read_prices(frame, duals))


def _scenario_of(frame: Frame) -> Ints:
    scenario_of = np.empty(frame.model.column_count + 1, dtype=np.int64)
    for name, block in frame.model.column_blocks.items():
        scenario_of[block] = np.arange(len(block))[:, None, None]
        if name in (*_COMMITTED, *_DECIDED_NOW) and not frame.task.foreseen:
            shared = block[..., : frame.plant.committed_periods] if name in _COMMITTED else block
            scenario_of[shared] = FIRST_STAGE
    return scenario_of[:ABSENT]


def _first_guess(task: Task, limits: Limits) -> Floats | None:
    """The first stage of the plan for a few scenarios, from low demand to high."""
    scenarios = task.scenarios
    if len(scenarios.demand) <= 2 * _SCENARIOS_FOR_START:
        return None
    ascending = np.argsort(scenarios.demand.sum(axis=(1, 2)), kind="stable")
    chances = (np.arange(_SCENARIOS_FOR_START) + 0.5) / _SCENARIOS_FOR_START
    few = ascending[np.searchsorted(np.cumsum(scenarios.probability[ascending]), chances)]
    small = build.formulate(
        dataclasses.replace(task, scenarios=Scenarios.equally_likely(scenarios.demand[few]))
    )
    solution = Solver(small.model.matrices()).solve(limits.share(0.2))
    if solution is None:
        return None
    # Both models have the same first stage, in the same order.
    first_stage: Floats = solution.values[:-1][_scenario_of(small) == FIRST_STAGE]
    return first_stage
