"""Which method suits a task."""

import enum

from hedgeplan.v1 import solve_pb2
from hedgeplan_service.models.production.problem import Plant, Task
from hedgeplan_service.risk import Risk


class Method(enum.Enum):
    """By their numbers in `SolveMethod`."""

    EXTENSIVE = solve_pb2.SOLVE_METHOD_EXTENSIVE_FORM
    DECOMPOSITION = solve_pb2.SOLVE_METHOD_DECOMPOSITION
    KERNEL = solve_pb2.SOLVE_METHOD_KERNEL_DECOMPOSITION


# Sizes are scenarios x products x periods.
MAX_SIZES = {
    Method.KERNEL: 10_000_000,
    Method.EXTENSIVE: 1_000_000,
    Method.DECOMPOSITION: 1_000_000,
}
# Above this weight on CVaR, the scenarios outside the tail count too little to be planned well.
NEARLY_ALL_TAIL = 0.99
_FEWEST_FOR_KERNEL = 20
_FEWEST_TO_DECOMPOSE, _SIZE_TO_DECOMPOSE = 40, 12_000


def choose(task: Task) -> Method:
    """The fastest method for a task."""
    count, size = len(task.scenarios.demand), task.scenarios.demand.size
    if count >= _FEWEST_FOR_KERNEL and suits(Method.KERNEL, task):
        return Method.KERNEL
    large = count >= _FEWEST_TO_DECOMPOSE and size >= _SIZE_TO_DECOMPOSE
    if (large or (count > 1 and task.plant.is_lumpy)) and suits(Method.DECOMPOSITION, task):
        return Method.DECOMPOSITION
    return Method.EXTENSIVE


def suits(method: Method, task: Task) -> bool:
    """Whether a method solves a task exactly."""
    plant, risk = task.plant, task.risk
    if method == Method.EXTENSIVE:
        return task.scenarios.demand.size <= MAX_SIZES[method]
    if method == Method.KERNEL:
        return suits_kernel(plant, risk) and task.fixed_output is None
    if (
        not _separable(plant, risk)
        or risk.cvar_weight > NEARLY_ALL_TAIL
        or not suits(Method.EXTENSIVE, task)
    ):
        return False
    decided = task.fixed.periods if task.fixed else 0
    stock_decided = not plant.agreed_periods or bool(task.fixed and task.fixed_stock)
    nothing_shared = task.foreseen or (decided >= plant.committed_periods and stock_decided)
    # With only the output fixed, the overtime rule takes a binary in every period.
    linear = (
        not (plant.is_lumpy or plant.products.rewards_withholding.any())
        and task.fixed_output is None
    )
    return linear or (nothing_shared and not risk.cvar_weight)


def suits_kernel(plant: Plant, risk: Risk) -> bool:
    """Whether each scenario, given the commitments, is a convex lot plan for each product."""
    convex = not plant.products.rewards_withholding.any() and not plant.agreed_periods
    return (
        plant.is_separate_lines
        and convex
        and _separable(plant, risk)
        and (plant.shape[0] == 1 or not risk.cvar_weight)
    )


def _separable(plant: Plant, risk: Risk) -> bool:
    """Whether only the first stage ties the scenarios together."""
    tied = plant.multistage or plant.products.target_fill_rate.any() or risk.penalises_spread
    return not tied and risk.cap is None
