"""Searching for whole numbers when a plain search is slow to find good ones (fix-and-optimise).

A short search comes first. If that does not settle it, one group of variables at a time is searched
again with the others held as they are. The full search then starts from the best solution found.
"""

import contextlib
import itertools
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from hedgeplan_kernels.jit import Ints
from hedgeplan_service import work
from hedgeplan_service.solver.highs import OutOfTimeError, Solution, Solver
from hedgeplan_service.solver.limits import Limits, Quality

_FIRST_NODES, _GROUP_NODES = 1, 100
_FIRST_SHARE, _GROUPS_SHARE = 0.5, 0.85  # Of the time that is left.


def search(solver: Solver, groups: Sequence[Ints], limits: Limits) -> Solution | None:
    """The best solution within the limits, or None when there is none."""
    if len(groups) < 2 or limits.nodes:
        return solver.solve(limits)
    best = solver.solve(replace(limits.share(_FIRST_SHARE), nodes=_FIRST_NODES))
    if best is None or best.quality.optimal:
        return best
    bound = best.quality.bound
    with contextlib.suppress(OutOfTimeError):
        for better in _improvements(
            solver, groups, best, replace(limits.share(_GROUPS_SHARE), grace=0.0)
        ):
            best = better
            if limits.is_close(best.quality.objective, bound):
                break
    solver.free_integers()
    optimal = limits.is_close(best.quality.objective, bound)
    if not optimal and limits.seconds_left():
        with contextlib.suppress(OutOfTimeError):
            solver.suggest(best)
            if last := solver.solve(replace(limits, grace=0.0)):
                bound, optimal = max(bound, last.quality.bound), last.quality.optimal
                best = min(best, last, key=lambda each: each.quality.objective)
    return replace(best, quality=Quality(optimal, best.quality.objective, bound))


def _improvements(
    solver: Solver, groups: Sequence[Ints], best: Solution, limits: Limits
) -> Iterator[Solution]:
    """Go round the groups until none helps."""
    failures, limits = 0, replace(limits, relative_gap=limits.relative_gap / 10, nodes=_GROUP_NODES)
    for group in itertools.cycle(groups):
        if failures == len(groups) or not limits.seconds_left():
            return
        work.report("Improving the plan")
        held = np.setdiff1d(solver.integers, group)
        solver.free_integers()
        solver.bound_variables(held, *[best[held].round()] * 2)
        solver.suggest(best)
        found, failures = solver.solve(limits), failures + 1
        if found and found.quality.objective < best.quality.objective * (1 - 1e-7):
            best, failures = found, 1
            yield best
