"""What the benchmarks of rolling plans share."""

import functools
from dataclasses import replace
from typing import Any
from unittest import mock

import numpy as np

import hedgeplan
from benchmarks.release import request_for
from benchmarks.rolling_plants import Lines
from benchmarks.rows import Figure
from benchmarks.timing import Cost, measure
from hedgeplan.v1.production_pb2 import PlanProductionResponse
from hedgeplan_service.models.production.rolling import outcome
from hedgeplan_service.models.production.rolling.search import find_policy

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
    """What a request's seed moves, and what tuning on other random numbers would.

    The first is nothing by design. The second is the sampling error of the commitments.
    """
    _, other = planned(problem, sampling={"seed": 12_345})
    with mock.patch.object(outcome, "find_policy", functools.partial(find_policy, seed=12_345)):
        _, retuned = planned(problem)
    moved, error = (_moved(plan, each) for each in (other, retuned))
    cost = retuned.expected_cost / plan.expected_cost - 1
    return Figure(
        f"Rolling plan of {name}: committed volume that another seed moves",
        f"{moved:.1%}; tuning on other random numbers would move {error:.1%}, and cost {cost:+.2%}",
        "Under 5%",
        moved < 0.05,
    )


def _moved(plan: PlanProductionResponse, other: PlanProductionResponse) -> float:
    """The absolute differences by product and period, over the committed volume."""
    first, second = (np.array([each.values for each in one.commitments]) for one in (plan, other))
    return float(np.abs(first - second).sum() / first.sum())
