"""Searching for whole numbers when a plain search is slow to find good ones (fix-and-optimise).

A short search comes first. If that does not settle it, one group of variables at a time is searched
again with the others held as they are. The full search then starts from the best solution found.
"""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from hedgeplan_kernels.jit import Ints
from hedgeplan_service import work
from hedgeplan_service.solver.highs import OutOfTimeError, Solution, Solver
from hedgeplan_service.solver.limits import Limits, Quality

_FIRST_SIZE, _GROWTH, _LARGEST_SHARE = 40, 1.35, 0.4  # Of a group of whole numbers.
_FIRST_NODES, _GROUP_NODES = 1, 200
_FIRST_SHARE, _GROUPS_SHARE = 0.12, 0.35  # Of the time that is left.


def search(
    solver: Solver, places: Ints, limits: Limits, start: Solution | None = None
) -> Solution | None:
    """The best solution within the limits, or None when there is none.

    `places` is each whole number's [scenario, row, period], which says what is near what.
    """
    if start:  # It stands in for the short search.
        best, bound = start, _relaxed_bound(solver, limits)
    elif _LARGEST_SHARE * len(solver.integers) < _FIRST_SIZE or limits.nodes:
        return solver.solve(limits)
    else:
        first = solver.solve(replace(limits.share(_FIRST_SHARE), nodes=_FIRST_NODES))
        if first is None or first.quality.optimal:
            return first
        best, bound = first, first.quality.bound
    with contextlib.suppress(OutOfTimeError):
        for better in _improvements(
            solver, places, best, replace(limits.share(_GROUPS_SHARE), grace=0.0)
        ):
            best = better
            if limits.is_close(best.quality.objective, bound):
                break
    solver.free_integers()
    optimal = limits.is_close(best.quality.objective, bound)
    if not optimal and limits.seconds_left():
        with contextlib.suppress(OutOfTimeError):
            work.report("Closing the gap")
            solver.suggest(best)
            if last := solver.solve(replace(limits, grace=0.0)):
                bound, optimal = max(bound, last.quality.bound), last.quality.optimal
                best = min(best, last, key=lambda each: each.quality.objective)
    return replace(best, quality=Quality(optimal, best.quality.objective, bound))


def _relaxed_bound(solver: Solver, limits: Limits) -> float:
    """What the model costs when nothing need be whole. It may use the grace, as a gap needs it."""
    work.report("Bounding the cost")
    solver.set_whole(solver.integers, False)
    try:
        relaxed = solver.solve(replace(limits, seconds=limits.seconds + limits.grace, grace=0.0))
        return relaxed.quality.bound if relaxed else -math.inf
    except OutOfTimeError:
        return -math.inf
    finally:
        solver.free_integers()


def _improvements(
    solver: Solver, places: Ints, best: Solution, limits: Limits
) -> Iterator[Solution]:
    """Rounds of groups, which grow whenever a whole round finds nothing."""
    limits = replace(limits, relative_gap=limits.relative_gap / 10, nodes=_GROUP_NODES, lean=True)
    rng, size = np.random.default_rng(0), _FIRST_SIZE
    while size <= _LARGEST_SHARE * len(solver.integers):
        before = best
        for group in _groups(places, size, rng):
            if not limits.seconds_left():
                return
            work.report("Improving the plan")
            held = np.delete(solver.integers, group)
            solver.free_integers()
            solver.bound_variables(held, *[best[held].round()] * 2)
            solver.suggest(best)
            found = solver.solve(limits)
            to_beat = best.quality.objective - 1e-7 * abs(best.quality.objective)
            if found and found.quality.objective < to_beat:
                best = found
                yield best
        size = size if best is not before else round(size * _GROWTH)


def _groups(places: Ints, size: int, rng: np.random.Generator) -> Iterator[Ints]:
    """Overlapping runs of whole numbers: period by period, then row by row in a random order."""
    scenario, row, period = places
    for keys in ((row, period), (period, rng.permutation(row.max() + 1)[row])):
        order = np.lexsort((*keys, scenario))
        for first in range(0, len(order) - size // 2, size // 2):
            yield order[first : first + size]
