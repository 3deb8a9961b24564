"""Which method suits a task."""

import enum

from hedgeplan.v1 import solve_pb2
from hedgeplan_service.models.production import features
from hedgeplan_service.models.production.features import features_of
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
    if missing := features_of(task.plant) - features.EXTENSIVE_FORM:
        raise NotImplementedError(f"no method supports {sorted(each.name for each in missing)}")
    return Method.EXTENSIVE


def suits(method: Method, task: Task) -> bool:
    """Whether a method solves a task exactly."""
    plant, risk, used = task.plant, task.risk, features_of(task.plant)
    if method == Method.EXTENSIVE:
        return used <= features.EXTENSIVE_FORM and task.scenarios.demand.size <= MAX_SIZES[method]
    if method == Method.KERNEL:
        return suits_kernel(plant, risk) and task.fixed_output is None
    if (
        not used <= features.DECOMPOSITION
        or not _separable(risk)
        or risk.cvar_weight > NEARLY_ALL_TAIL
        or not suits(Method.EXTENSIVE, task)
    ):
        return False
    decided = task.fixed.periods if task.fixed else 0
    stock_decided = not plant.agreed_periods or bool(task.fixed and task.fixed_stock)
    nothing_shared = task.foreseen or (decided >= plant.committed_periods and stock_decided)
    # With only the output fixed, the overtime rule takes a binary in every period.
    # So it does with frozen output, past the committed periods.
    resources, later = plant.resources, slice(plant.committed_periods, None)
    ruled = resources.overtime_only_when_full[:, None] & resources.has_overtime
    gated = (ruled[plant.products.resource] & plant.frozen.output_given)[:, later].any()
    linear = not (used & features.INTEGER_FEATURES or gated) and task.fixed_output is None
    return linear or (nothing_shared and not risk.cvar_weight)


def suits_kernel(plant: Plant, risk: Risk) -> bool:
    """Whether each scenario, given the commitments, is a convex lot plan for each product."""
    return (
        features_of(plant) <= features.KERNEL_DECOMPOSITION
        and _separable(risk)
        and (plant.shape[0] == 1 or not risk.cvar_weight)
    )


def _separable(risk: Risk) -> bool:
    """Whether a risk measure ties the scenarios together through the first stage only."""
    return not risk.penalises_spread and risk.cap is None
