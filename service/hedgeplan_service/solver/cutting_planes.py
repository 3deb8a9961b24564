"""Minimising a model whose convex part is known only through planes below it.

This is both the L-shaped method and outer approximation. The master model holds the planes found
so far, so its optimum is a bound. Whole numbers are chosen in an outer loop; with them fixed, an
inner loop of warm linear programs gathers planes cheaply.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Generic, TypeVar

import numpy as np

from hedgeplan_kernels.jit import Floats, Ints
from hedgeplan_service import work
from hedgeplan_service.solver.highs import OutOfTimeError, Solution, Solver, badly_scaled
from hedgeplan_service.solver.limits import Limits, Quality

Detail = TypeVar("Detail")

_VIOLATION = 1e-11  # As a share of a plane's size.
_MOST_REPEATS = 2
_ROUNDING = Limits(relative_gap=1e-6)
_STEP = 0.2


@dataclass(frozen=True)
class Evaluation(Generic[Detail]):
    """The truth at one point: its objective (infinite if it is infeasible), and planes there.

    Each plane says that `coefficients` times the variables `columns` is at least `lower`.
    """

    objective: float
    columns: Ints  # [plane, term]
    coefficients: Floats
    lower: Floats
    detail: Detail


@dataclass(frozen=True)
class Optimum(Generic[Detail]):
    """The best point evaluated."""

    solution: Solution
    detail: Detail


def minimise(
    master: Solver,
    evaluate: Callable[[Floats], Evaluation[Detail]],
    limits: Limits,
    start: Floats | None = None,
) -> Optimum[Detail] | None:
    """The best point within the limits, or None when there is none. `start` is tried first."""
    search = _Search(master, evaluate, limits)
    try:
        if start is not None:
            search.visit(start, None)
        finished = search.run()
    except OutOfTimeError:
        if search.best is None:
            raise
        finished = False
    if search.best is None:
        return None
    point, found = search.best
    quality = Quality(finished, found.objective, min(search.bound, found.objective))
    return Optimum(Solution(point, quality), found.detail)


class _Search(Generic[Detail]):
    def __init__(
        self, master: Solver, evaluate: Callable[[Floats], Evaluation[Detail]], limits: Limits
    ) -> None:
        self.master, self.evaluate, self.limits = master, evaluate, limits
        self.best: tuple[Floats, Evaluation[Detail]] | None = None
        self.bound = -math.inf

    @property
    def objective(self) -> float:
        return self.best[1].objective if self.best else math.inf

    def run(self) -> bool:
        """Whether the search ran to its end."""
        master, tried = self.master, []
        while True:
            master.free_integers()
            if (point := self._solve()) is None:
                return True
            self.bound = max(self.bound, point.quality.bound)
            if self.limits.is_close(self.objective, self.bound):
                return True
            whole = point[master.integers].round().tolist()
            if whole in tried:  # Their planes are all in, so what remains is rounding.
                if point.quality.optimal and not _ROUNDING.is_close(self.objective, self.bound):
                    raise badly_scaled()
                return point.quality.optimal
            tried.append(whole)
            master.fix_integers(point)
            self._descend()

    def _descend(self) -> None:
        """Gather planes until these whole numbers can do no better than the best point."""
        integers, last, repeats, steady = self.master.integers, None, 0, True
        while (point := self._solve()) is not None:
            if not len(integers):
                self.bound = max(self.bound, point.quality.bound)
            repeats = repeats + 1 if last is not None and np.array_equal(last, point.values) else 0
            if (
                self.limits.is_close(self.objective, point.quality.bound)
                or repeats >= _MOST_REPEATS
            ):
                return
            query = last = point.values
            # The master's points jump about. Points nearer the best one give more useful planes.
            if steady and self.best and np.allclose(self.best[0][integers], query[integers]):
                query = self.best[0] + _STEP * (query - self.best[0])
            steady = self.visit(query, point.values)

    def visit(self, query: Floats, aimed: Floats | None) -> bool:
        """Evaluate a point and add its planes. Says whether any rules out the point `aimed` at."""
        found = self.evaluate(query)
        if found.objective < self.objective:
            self.best = query, found
        useful = np.ones(len(found.lower), dtype=bool)
        if aimed is not None:
            terms = found.coefficients * aimed[found.columns]
            useful = found.lower - terms.sum(axis=1) > _VIOLATION * np.abs(terms).sum(axis=1)
        self.master.add_constraints(
            found.columns[useful], found.coefficients[useful], found.lower[useful]
        )
        return bool(useful.any())

    def _solve(self) -> Solution | None:
        work.report("Planning")
        limits = replace(self.limits, relative_gap=self.limits.relative_gap / 10, lean=True)
        if not limits.seconds_left(with_grace=self.best is None):
            raise OutOfTimeError
        return self.master.solve(limits if self.best is None else replace(limits, grace=0.0))
