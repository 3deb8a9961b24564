"""Solving a two-stage model scenario by scenario (the L-shaped method).

It works on the matrix alone, so it suits any model whose rows each hold first-stage variables and
at most one scenario's. Groups of scenarios keep a HiGHS object each, and re-solve from their last
basis as the first stage moves.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy import sparse

from hedgeplan_kernels.jit import Floats, Ints
from hedgeplan_service import work
from hedgeplan_service.solver.cutting_planes import Evaluation, minimise
from hedgeplan_service.solver.highs import Solution, Solver
from hedgeplan_service.solver.limits import Limits, Quality
from hedgeplan_service.solver.model import Matrices

FIRST_STAGE = -1
_MOST_GROUPS = 250
_FEWEST_COLUMNS = 500  # In a group: below this, a solve is mostly overhead.
_GROUPS_PER_CHUNK = 8


@dataclass(frozen=True)
class _Outcome:
    """A group's answer to one first stage. Without a solution, `cost` is its distance from one."""

    cost: float
    gradient: Floats
    solution: Solution | None
    duals: Floats


class _Group:
    """Some scenarios' own rows and variables, and how the first stage enters those rows."""

    def __init__(
        self, whole: Matrices, by_row: sparse.csr_array, first: Ints, rows: Ints, columns: Ints
    ) -> None:
        self.rows, self.columns = rows, columns
        own_rows = by_row[rows]
        self._links, self._matrix = own_rows[:, first], own_rows[:, columns]
        self._parts = _part(whole, self._matrix, rows, columns)
        self._linked = np.flatnonzero(np.diff(self._links.indptr))
        self._links = self._links[self._linked]
        self._solver: Solver | None = None
        self._nearest: Solver | None = None

    def solve(self, first_stage: Floats, limits: Limits) -> _Outcome:
        self._solver = self._solver or Solver(self._parts)
        solver, solution = self._solver, self._move_and_solve(self._solver, first_stage, limits)
        found = solution
        if found is None and not len(solver.integers):
            solver = self._nearest = self._nearest or self._with_slack()
            found = self._move_and_solve(solver, first_stage, limits)
        if found is None:
            return _Outcome(math.inf, np.zeros(len(first_stage)), None, np.zeros(0))
        if len(solver.integers):  # Only with a fixed first stage; the duals then price capacity.
            solver.fix_integers(found)
            solver.solve(Limits())
        duals = solver.duals()[:-1]
        return _Outcome(
            found.quality.objective, -(duals[self._linked] @ self._links), solution, duals
        )

    def _move_and_solve(
        self, solver: Solver, first_stage: Floats, limits: Limits
    ) -> Solution | None:
        taken, parts, linked = self._links @ first_stage, self._parts, self._linked
        solver.bound_constraints(
            linked, parts.row_lower[linked] - taken, parts.row_upper[linked] - taken
        )
        return solver.solve(limits)

    def _with_slack(self) -> Solver:
        """The model that minimises how far the first stage would have to move the rows."""
        parts, count = self._parts, 2 * len(self._linked)
        slack = sparse.eye_array(len(self.rows), format="csc")[:, self._linked]
        matrix = sparse.csc_array(sparse.hstack([self._matrix, slack, -slack]))
        return Solver(
            replace(
                _widened(parts, count),
                cost=np.append(0 * parts.cost, np.ones(count)),
                starts=matrix.indptr.astype(np.int64),
                rows=matrix.indices.astype(np.int64),
                values=matrix.data,
            )
        )


class Decomposition:
    """`scenario_of` gives each variable's scenario, or FIRST_STAGE.

    Whole numbers or negative costs in a scenario are allowed only when the first stage is fixed.
    """

    def __init__(self, whole: Matrices, scenario_of: Ints) -> None:
        self._whole, self._first = whole, np.flatnonzero(scenario_of == FIRST_STAGE)
        scenarios = scenario_of.max() + 1
        count = min(scenarios, _MOST_GROUPS, max(len(scenario_of) // _FEWEST_COLUMNS, 1))
        if whole.integer[scenario_of != FIRST_STAGE].any():
            count = scenarios
        column_group = np.where(scenario_of == FIRST_STAGE, -1, scenario_of * count // scenarios)
        row_group = np.full(len(whole.row_lower), -1)
        np.maximum.at(row_group, whole.rows, column_group[whole.columns])
        shape = (len(row_group), len(column_group))
        by_row = sparse.csc_array((whole.values, whole.rows, whole.starts), shape=shape).tocsr()

        (self._master_rows, *rows), (_, *columns) = (
            np.split(
                np.argsort(each, kind="stable"),
                np.cumsum(np.bincount(each + 1, minlength=count + 1))[:-1],
            )
            for each in (row_group, column_group)
        )
        self._groups = [
            _Group(whole, by_row, self._first, *own) for own in zip(rows, columns, strict=True)
        ]
        master = _part(
            whole, by_row[self._master_rows][:, self._first], self._master_rows, self._first
        )
        self._fixed = bool(np.all(master.column_lower == master.column_upper))
        self._master = Solver(_widened(master, count))

    def solve(self, limits: Limits, start: Floats | None = None) -> tuple[Solution, Floats] | None:
        """The best solution and the rows' duals. `start` holds first-stage values to try first."""
        first, master, whole = self._first, self._master, self._whole
        if self._fixed:
            point = master.solve(Limits())
            outcomes = self._solve_groups(point.values[: len(first)], limits) if point else []
            parts = [outcome.solution.quality for outcome in outcomes if outcome.solution]
            if point is None or len(parts) < len(outcomes):
                return None
            cost = point.quality.objective
            objective, bound = (
                cost + sum(getattr(q, n) for q in parts) for n in ("objective", "bound")
            )
            best = Solution(point.values, Quality(all(q.optimal for q in parts), objective, bound))
        else:
            begin = None if start is None else np.pad(start, (0, len(self._groups) + 1))
            if (found := minimise(master, self._evaluate, limits, begin)) is None:
                return None
            best, outcomes = found.solution, found.detail
            master.fix_integers(best)
            master.solve(Limits())

        values, duals = np.zeros(len(whole.cost) + 1), np.zeros(len(whole.row_lower) + 1)
        values[first] = best.values[: len(first)]
        duals[self._master_rows] = master.duals()[: len(self._master_rows)]
        for group, outcome in zip(self._groups, outcomes, strict=True):
            assert outcome.solution
            values[group.columns], duals[group.rows] = outcome.solution.values[:-1], outcome.duals
        return Solution(values, best.quality), duals

    def _solve_groups(self, first_stage: Floats, limits: Limits) -> list[_Outcome]:
        count, threads = len(self._groups), work.current().threads

        def solve(which: range) -> list[_Outcome]:
            # Each search gets its share of the time left, so the last is not starved.
            shares = (min(threads / (count - index), 1.0) for index in which)
            return [
                self._groups[index].solve(first_stage, limits.share(share))
                for index, share in zip(which, shares, strict=True)
            ]

        chunk = 1 if self._whole.integer.any() else _GROUPS_PER_CHUNK
        return [each for part in work.map_chunks("Planning", solve, count, chunk) for each in part]

    def _evaluate(self, point: Floats) -> Evaluation[list[_Outcome]]:
        width, first_stage = len(self._first), point[: len(self._first)]
        outcomes = self._solve_groups(first_stage, Limits())
        cost = np.array([outcome.cost for outcome in outcomes])
        gradient = np.array([outcome.gradient for outcome in outcomes])
        feasible = np.array([outcome.solution is not None for outcome in outcomes])
        objective = (
            self._whole.cost[self._first] @ first_stage + cost.sum() if feasible.all() else math.inf
        )
        # A group's cost is above its plane; or its distance from feasible, at most 0, is.
        own = width + np.arange(len(outcomes))
        columns = np.column_stack([np.tile(np.arange(width), (len(own), 1)), own])
        lower = np.where(np.isinf(cost), 1.0, cost - gradient @ first_stage)
        return Evaluation(
            objective, columns, np.column_stack([-gradient, feasible]), lower, outcomes
        )


def _part(whole: Matrices, matrix: sparse.csr_array, rows: Ints, columns: Ints) -> Matrices:
    by_column = matrix.tocsc()
    return Matrices(
        whole.cost[columns],
        whole.column_lower[columns],
        whole.column_upper[columns],
        whole.integer[columns],
        whole.row_lower[rows],
        whole.row_upper[rows],
        by_column.indptr.astype(np.int64),
        by_column.indices.astype(np.int64),
        by_column.data,
    )


def _widened(parts: Matrices, count: int) -> Matrices:
    """With further variables, which cost 1, are not negative and stand in no row."""
    return replace(
        parts,
        cost=np.append(parts.cost, np.ones(count)),
        column_lower=np.pad(parts.column_lower, (0, count)),
        column_upper=np.append(parts.column_upper, np.full(count, np.inf)),
        integer=np.pad(parts.integer, (0, count)),
        starts=np.pad(parts.starts, (0, count), mode="edge"),
    )
