"""Planning by handing the whole model to HiGHS."""

import dataclasses

import numpy as np

from hedgeplan_service import work
from hedgeplan_service.models.production.formulation import build
from hedgeplan_service.models.production.formulation.frame import Amendments, Frame
from hedgeplan_service.models.production.methods.result import Result
from hedgeplan_service.models.production.problem import Task
from hedgeplan_service.solver.highs import OutOfTimeError, Solution, Solver
from hedgeplan_service.solver.limits import Limits
from hedgeplan_service.solver.model import ABSENT
from hedgeplan_service.solver.neighbourhoods import search
from hedgeplan_service.solver.squares import solve_with_squares

_NUDGE = 1e-5
_ROUNDING = 1e-7
_MANY_SCENARIOS = 20


def plan_whole(task: Task, limits: Limits, priced: bool) -> Result | None:
    """The best plan, or None when there is none.

    A rolling plan's model is amended until it obeys that plan's rules. Most need one solve.
    """
    amendments = Amendments()
    while True:
        frame = build.formulate(task, amendments)
        result = _solve(frame, limits, priced)
        if result is None and (excused := _least_missed(frame, limits)):
            amendments = dataclasses.replace(amendments, excused=excused)
            result = _solve(build.formulate(task, amendments), limits, priced)
        if result is None or not (more := _withheld(task, result) - {*amendments.served_first}):
            return result
        served_first = tuple(sorted({*amendments.served_first, *more}))
        amendments = dataclasses.replace(amendments, served_first=served_first)


def _withheld(task: Task, result: Result) -> set[int]:
    """The products of a rolling plan that lose sales with stock on hand.

    Foresight may do so, since it is a bound, and so may a component, for its users.
    """
    if not task.plant.rolling or task.foreseen:
        return set()
    flows = result.flows
    both = (np.minimum(flows.lost, flows.on_hand) > flows.noise).any(axis=(0, 2))
    return set(np.flatnonzero(both & ~task.plant.is_component).tolist())


def _least_missed(frame: Frame, limits: Limits) -> float | None:
    """The fewest late units by which a rolling plan must miss its target fill rates, if any do."""
    model = frame.model
    if (missed := model.column_blocks.get("missed_fill_rate")) is None:
        return None
    parts = model.matrices()
    cost, upper = np.zeros(len(parts.cost)), parts.row_upper.copy()
    cost[missed[missed != ABSENT]], upper[model.row_blocks["excused"]] = 1.0, np.inf
    found = Solver(dataclasses.replace(parts, cost=cost, row_upper=upper)).solve(limits.share(0.5))
    return found.quality.objective * (1 + _ROUNDING) + _ROUNDING if found else None


def _solve(frame: Frame, limits: Limits, priced: bool) -> Result | None:
    task = frame.task
    work.report("Planning")
    if frame.deviation is not None and task.risk.variance_weight:
        weights = task.risk.variance_weight * frame.chance
        solver, solution = solve_with_squares(frame.model, frame.deviation, weights, limits)
    else:
        solver = Solver(frame.model.matrices())
        places = frame.model.places()[:, solver.integers]
        solution = search(solver, places, limits, _same_setups(frame, solver, limits))
    if solution is None:
        return None
    if len(solver.integers):
        # Within its tolerance a binary that is "off" still lets a little through.
        solver.fix_integers(solution)
        if not task.risk.variance_weight and (exact := solver.solve(Limits())):
            solution = dataclasses.replace(exact, quality=solution.quality)
    flows = build.read_flows(frame, solution)
    prices = _prices(frame, solver) if priced else None
    return Result(build.read_commitments(frame, solution, flows), flows, solution.quality, prices)


def _same_setups(frame: Frame, solver: Solver, limits: Limits) -> Solution | None:
    """With many scenarios a search finds poor setups. Those for mean demand are a good start."""
    if frame.count < _MANY_SCENARIOS or not frame.products.has_setups.any():
        return None
    work.report("Finding a first plan")
    mean = frame.task.scenarios.mean
    quick = dataclasses.replace(limits.share(0.2), nodes=1)
    try:
        with work.using(progress=None):
            typical = plan_whole(
                Task.for_one_path(frame.plant, mean, frame.task.fixed), quick, False
            )
        if typical is None:
            return None
        columns, first = np.unique(frame.setups, return_index=True)
        setups = np.broadcast_to(typical.flows.setups, frame.setups.shape).ravel()[first]
        solver.bound_variables(columns, setups, setups)
        return solver.solve(quick)
    except OutOfTimeError:
        return None
    finally:
        solver.free_integers()


def _prices(frame: Frame, solver: Solver) -> build.Prices:
    """Where a plan fits exactly, one more unit is worth less than the last one.

    Duals could be either, so they are taken with a little more of everything.
    """
    work.report("Pricing capacity")
    parts, blocks = solver.parts, frame.model.row_blocks
    for name in ("regular_capacity", "overtime_capacity", "shared_limit", "minimum_use"):
        rows = blocks[name][blocks[name] != ABSENT]
        lower, upper = parts.row_lower[rows], parts.row_upper[rows]
        nudge = _NUDGE * (1 + np.minimum(np.abs(lower), np.abs(upper)) / 100)
        solver.bound_constraints(rows, lower - nudge, upper + nudge)
    units = np.concatenate([frame.regular, frame.overtime, frame.bought], axis=None)
    units = np.intersect1d(units, solver.integers)
    solver.bound_variables(units, parts.column_lower[units], parts.column_upper[units])
    solver.solve(Limits())
    return build.read_prices(frame, solver.duals())
