"""A made-up food plant on a manufacturer's real orders. `FOOD` names its request file."""

import datetime
import os
from pathlib import Path
from typing import Any

import hedgeplan
from benchmarks.release import request_for
from benchmarks.rolling_calls import another_seed, planned
from benchmarks.rows import Figure, MissingDataError, Rows, data_file
from benchmarks.timing import best_of
from hedgeplan.v1.production_pb2 import PlanProductionResponse

_LUMPS = ("setup_cost", "setup_time", "minimum_lot")


def read() -> dict[str, Any]:
    """The problem, with 25 weeks of history."""
    path = Path(os.environ.get("FOOD", ""))
    if not path.is_file():
        raise MissingDataError("FOOD does not name the food plant's request")
    problem = hedgeplan.read_request(path)["problem"]
    history = hedgeplan.read_history(
        data_file("supplygraph_sales_order.csv"),
        period="week",
        since=datetime.date(2023, 1, 2),
        until=datetime.date(2023, 6, 25),
    )
    made = {product["id"] for product in problem["products"]}
    series = [each for each in history.series if each.product in made]
    return problem | {"demand": {"history": {"series": series, "period": history.period}}}


def planned_and_simulated(problem: dict[str, Any]) -> tuple[float, float, PlanProductionResponse]:
    """The seconds of both calls, the simulated cost, and the plan."""
    cost, plan = planned(problem)
    request = request_for("simulate_production", problem=problem, commitments=plan.commitments)
    seconds, run = best_of(1, lambda: hedgeplan.Client().simulate_production(request))
    return cost.seconds + seconds, run.cost.mean, plan


def rows() -> Rows:
    """The first run loads the kernels, and is not timed."""
    problem = read()
    products = [{k: v for k, v in each.items() if k not in _LUMPS} for each in problem["products"]]
    _, smooth, _ = planned_and_simulated(problem | {"products": products})
    _, _, plan = planned_and_simulated(problem)
    seconds, cost, _ = planned_and_simulated(problem)
    yield Figure(
        "Planning and simulating the food plant", f"{seconds:.1f} s", "Under 30 s", seconds < 30
    )
    yield Figure(
        "Rolling plan of the food plant",
        f"Cost {cost:,.0f}: {cost / smooth - 1:+.1%} on that without setups and minimum lots",
        "Within 5%",
        cost <= 1.05 * smooth,
    )
    yield another_seed("the food plant", problem, plan)
