"""What the benchmarks of rolling plans share."""

from dataclasses import replace
from typing import Any

import numpy as np

import hedgeplan
from benchmarks.release import request_for
from benchmarks.rolling_plants import Lines
from benchmarks.rows import Figure
from benchmarks.timing import Cost, measure
from hedgeplan.v1.production_pb2 import PlanProductionResponse

SMALL = Lines(4, 4, 2, seed=0)  # To load or compile kernels before anything is timed.


def planned(
    problem: dict[str, Any], repeats: int = 1, **fields: Any
) -> tuple[Cost, PlanProductionResponse]:
    """The whole call's cost, and its answer."""
    client, request = hedgeplan.Client(), request_for("plan_production", problem=problem, **fields)
    return measure(repeats, lambda: client.plan_production(request))


def warm_up() -> None:
    """Load the kernels of rolling plans and their bound, with and without setups."""
    for setups in (False, True):
        planned(replace(SMALL, setups=setups).problem())


def bound_in_words(plan: PlanProductionResponse) -> str:
    """Its cost, and how far that can be above the best policy's."""
    cost = f"Cost {plan.expected_cost:,.0f}"
    if not plan.solve.HasField("bound"):
        return f"{cost}; no lower bound"
    return f"{cost}, {plan.expected_cost / plan.solve.bound - 1:.1%} above its lower bound"


def another_seed(name: str, problem: dict[str, Any], plan: PlanProductionResponse) -> Figure:
    """The absolute differences by product and period from `plan`, over its committed volume."""
    _, other = planned(problem, sampling={"seed": 12_345})
    first, second = (np.array([each.values for each in one.commitments]) for one in (plan, other))
    moved = float(np.abs(first - second).sum() / first.sum())
    work = f"Rolling plan of {name}: committed volume that another seed moves"
    return Figure(work, f"{moved:.1%}", "Under 5%", moved < 0.05)
