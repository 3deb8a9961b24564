"""How a plan made for a sample of demand does beyond that sample.

The gap follows Mak, Morton and Wood (1999). On a fresh batch of paths, the plan's commitments cost
at least as much as the batch's own best ones. The mean difference overstates the true gap, and
independent batches give it a confidence limit.

A multistage plan gets no gap. The only bound at hand lets later decisions see the future, so the
distance to it would be the worth of that foresight, not a fault of the commitments.
"""

import contextlib
import dataclasses
import functools

import numpy as np
from scipy.special import stdtrit

from hedgeplan.v1 import production_pb2 as pb
from hedgeplan_kernels.jit import Floats
from hedgeplan_service import work
from hedgeplan_service.models.production.methods.choice import Method
from hedgeplan_service.models.production.plan import Plan, plan
from hedgeplan_service.models.production.problem import Problem, Task
from hedgeplan_service.models.production.softening import softened
from hedgeplan_service.models.production.tally import Tally
from hedgeplan_service.notices import Notices
from hedgeplan_service.sampling import Sampling, Stream
from hedgeplan_service.solver.highs import OutOfTimeError
from hedgeplan_service.solver.limits import Limits
from hedgeplan_service.summary import summarise

_BATCHES, _FEWEST_BATCHES = 10, 3
_KERNEL_BATCH = (250, 1_000)
_SOLVER_BATCH = (4, 50)
_LUMPY_GAP = 2e-3


def validate(
    problem: Problem,
    task: Task,
    best: Plan,
    rolled: Tally | None,
    seed: int,
    limits: Limits,
    levels: Floats,
    notices: Notices,
) -> pb.Validation | None:
    """None when time ran out, which a warning then says. `rolled` simulates the commitments."""
    plant, limits = task.plant, dataclasses.replace(limits, grace=0.0)
    simulated = bool(
        plant.multistage or task.risk.penalises_spread or plant.products.target_fill_rate.any()
    )
    followed, bounds = ([], []) if simulated else _batches(problem, task, best, seed, limits)
    if not (rolled if simulated else len(bounds) >= _FEWEST_BATCHES):
        notices.add(
            "VALIDATION_SKIPPED", "There was no time left to check the plan on fresh paths."
        )
        return None

    tally = rolled if rolled and simulated else _tally(task, best, followed)
    cost = summarise(tally.paths("cost"), None, levels, exact=False)
    result = pb.Validation(
        fresh_cost=cost, path_count=len(tally.paths("cost")), simulated=simulated
    )
    if broken := tally.chance("broke_rule"):
        message = (
            f"On {broken:.1%} of fresh paths the commitments cannot keep a hard rule. The fresh "
            "cost leaves that out, and no gap is reported. A shortage cost would price it."
        )
        notices.add("FRESH_PATHS_INFEASIBLE", message)
    elif not simulated:
        gaps = np.array([each.quality.objective for each in followed]) - np.array(bounds)
        error = gaps.std(ddof=1) / np.sqrt(len(gaps))
        result.optimality_gap = max(float(gaps.mean()), 0.0)
        result.optimality_gap_limit = result.optimality_gap + stdtrit(len(gaps) - 1, 0.95) * error
    return result


def _batches(
    problem: Problem, task: Task, best: Plan, seed: int, limits: Limits
) -> tuple[list[Plan], list[float]]:
    """For each batch there is time for: the plan that keeps the commitments, and a bound on any."""
    plant, outlook = task.plant, softened(task.plant)
    if plant.is_lumpy:  # An unfinished search still gives a true bound, and so a true limit.
        limits = dataclasses.replace(
            limits, relative_gap=max(limits.relative_gap, _LUMPY_GAP), nodes=1
        )
    sizes = _KERNEL_BATCH if best.method == Method.KERNEL else _SOLVER_BATCH
    size = int(np.clip(len(task.scenarios.demand) // 4, *sizes))
    shared = plant.committed_periods or plant.agreed_periods
    followed, bounds = [], []
    with contextlib.suppress(OutOfTimeError):
        for batch in range(_BATCHES):
            work.report("Checking on fresh paths", batch / _BATCHES)
            sampling = Sampling(size, (seed + batch * 0x9E3779B9) % 2**64, Stream.VALIDATION)
            fresh = Task(outlook, problem.demand.scenarios(sampling), task.risk)
            with work.using(progress=None):
                ours = _finished(dataclasses.replace(fresh, fixed=best.commitments), limits)
                bound = (_finished(fresh, limits) if shared else ours).quality.bound
            if np.isfinite(bound):
                followed.append(ours)
                bounds.append(bound)
    return followed, bounds


def _finished(task: Task, limits: Limits) -> Plan:
    if not limits.seconds_left() or (found := plan(task, limits.share(1 / 4))) is None:
        raise OutOfTimeError
    return found


def _tally(task: Task, best: Plan, batches: list[Plan]) -> Tally:
    weights = np.full(len(batches[0].cost), 1 / (len(batches[0].cost) * len(batches)))
    tallies = (
        Tally.of(task.plant, best.commitments, each.flows, weights, keep=False) for each in batches
    )
    return functools.reduce(Tally.add, tallies)
