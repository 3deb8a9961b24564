"""Solving a model with HiGHS, once or again and again after small changes."""

import math
import time
from dataclasses import dataclass

import highspy
import numpy as np
from highspy import HighsModelStatus
from numpy.typing import ArrayLike

from hedgeplan import DeadlineExceededError, InvalidRequestError
from hedgeplan_kernels.jit import Floats, Ints
from hedgeplan_service import work
from hedgeplan_service.solver.limits import Limits, Quality
from hedgeplan_service.solver.model import ABSENT, Model

_INFEASIBLE = (HighsModelStatus.kInfeasible, HighsModelStatus.kUnboundedOrInfeasible)
_BADLY_SCALED = (
    "the numbers span too many orders of magnitude to solve reliably; "
    "use units that bring amounts and costs nearer to 1"
)


class OutOfTimeError(DeadlineExceededError):
    """The time limit came before any solution."""


@dataclass(frozen=True)
class Solution:
    """Values for a model's variables: index it with a block."""

    values: Floats  # With a trailing 0, which is what ABSENT indexes.
    quality: Quality

    def __getitem__(self, block: Ints) -> Floats:
        return self.values[block]


def solve(model: Model, limits: Limits) -> Solution | None:
    """The best solution found within the limits, or None when there is none at all."""
    start, status = time.perf_counter(), "failed"
    try:
        solution = Solver(model).solve(limits)
        status = (
            "infeasible" if not solution else "optimal" if solution.quality.optimal else "feasible"
        )
        return solution
    finally:
        work.record(work.SolverRun(status, time.perf_counter() - start))


class Solver:
    """A model loaded into HiGHS. After a change of bounds it re-solves from its last basis."""

    def __init__(self, model: Model) -> None:
        parts = model.matrices()
        # HiGHS calls a model with a NaN in it optimal.
        bounds = (parts.column_lower, parts.column_upper, parts.row_lower, parts.row_upper)
        finite = np.isfinite(parts.cost).all() and np.isfinite(parts.values).all()
        if not finite or any(np.isnan(bound).any() for bound in bounds):
            raise ValueError("the model holds a number that is not finite")
        self._is_mip = bool(parts.integer.any())
        # Its tolerances are absolute, so costs are brought to a size they suit.
        priced = np.abs(parts.cost[parts.cost != 0])
        self._cost_unit = 2.0 ** round(np.log2(np.median(priced))) if len(priced) else 1.0
        self._highs = highspy.Highs()  # type: ignore[no-untyped-call]
        self._highs.setOptionValue("output_flag", False)
        self._highs.setOptionValue("threads", 1)
        status = self._highs.passModel(
            model.column_count,
            model.row_count,
            len(parts.values),
            int(highspy.MatrixFormat.kColwise),
            int(highspy.ObjSense.kMinimize),
            0.0,
            parts.cost / self._cost_unit,
            *bounds,
            parts.starts.astype(np.int32),
            parts.rows.astype(np.int32),
            parts.values,
            parts.integer.astype(np.int32),
        )
        if status == highspy.HighsStatus.kError:
            raise InvalidRequestError("problem", _BADLY_SCALED)

    def bound_variables(self, block: Ints, lower: ArrayLike, upper: ArrayLike) -> None:
        """Change the bounds of some variables."""
        self._highs.changeColsBounds(*_present(block, lower, upper))

    def bound_constraints(self, block: Ints, lower: ArrayLike, upper: ArrayLike) -> None:
        """Change the bounds of some rows."""
        self._highs.changeRowsBounds(*_present(block, lower, upper))  # type: ignore[attr-defined]

    def forget(self) -> None:
        """Drop the basis, so that which of several equal optima comes next owes nothing to it."""
        self._highs.clearSolver()

    def solve(self, limits: Limits) -> Solution | None:
        """The best solution found within the limits, or None when there is none at all."""
        highs, start = self._highs, time.perf_counter()
        # An LP's time limit counts the object's earlier runs; a MIP's does not.
        spent = 0.0 if self._is_mip else highs.getRunTime()
        highs.setOptionValue("time_limit", spent + min(limits.seconds_left(), work.seconds_left()))
        highs.setOptionValue("mip_rel_gap", limits.relative_gap)
        highs.run()
        work.seconds_left()

        status = highs.getModelStatus()
        if status in _INFEASIBLE:
            return None
        optimal = status == HighsModelStatus.kOptimal
        if not optimal and status != HighsModelStatus.kTimeLimit:
            raise InvalidRequestError("problem", _BADLY_SCALED)
        if (
            not optimal
            and highs.getInfo().primal_solution_status != highspy.kSolutionStatusFeasible
        ):
            raise OutOfTimeError(
                f"no plan was found within solve.time_limit ({limits.seconds:g} s); "
                "raise it, or plan for fewer scenarios"
            )
        objective = highs.getObjectiveValue() * self._cost_unit
        if self._is_mip:
            bound = highs.getInfo().mip_dual_bound * self._cost_unit
        else:
            bound = objective if optimal else -math.inf
        quality = Quality(optimal, objective, bound, time.perf_counter() - start)
        return Solution(np.array([*highs.getSolution().col_value, 0.0]), quality)


def _present(
    block: Ints, lower: ArrayLike, upper: ArrayLike
) -> tuple[int, np.ndarray, Floats, Floats]:
    present = block != ABSENT
    indices = block[present].astype(np.int32)
    bounds = np.empty((2, *block.shape))
    bounds[0], bounds[1] = lower, upper
    return len(indices), indices, bounds[0][present], bounds[1][present]
