"""The problems of the planning benchmarks, as arrays and as requests."""

from dataclasses import dataclass

import numpy as np

from hedgeplan._messages import fill
from hedgeplan.v1.production_pb2 import PlanProductionRequest
from hedgeplan_kernels.jit import Floats

LOW = np.array([823, 827, 833, 633, 819, 831, 1018, 1013, 1032, 1365, 1054, 1190])
HIGH = np.array([982, 894, 821, 844, 837, 989, 1002, 790, 1130, 1409, 1390, 1250])


@dataclass(frozen=True)
class OneLine:
    """Products that share one resource. Arrays are [product], and demand is by scenario too."""

    demand: Floats
    committed: int
    per_unit: Floats
    initial: Floats
    holding: Floats
    safety: float
    backlog: Floats | None  # None where demand must be met.
    capacity: float
    minimum: float
    overtime: float
    overtime_cost: float
    only_when_full: bool
    fixed_cost: float = 0.0

    def request(self, gap: float) -> PlanProductionRequest:
        """The same as a request."""
        products = [
            {
                "id": str(p),
                "capacity_per_unit": self.per_unit[p],
                "initial_inventory": self.initial[p],
                "holding_cost": self.holding[p],
                "safety_stock": self.safety,
                "backlog_cost": None if self.backlog is None else self.backlog[p],
            }
            for p in range(len(self.initial))
        ]
        line = {
            "id": "line",
            "regular_capacity": self.capacity,
            "minimum_use": self.minimum,
            "overtime_capacity": self.overtime,
            "overtime_cost": self.overtime_cost,
            "overtime_only_when_full": self.only_when_full,
            "fixed_cost": self.fixed_cost,
        }
        problem = {"periods": self.demand.shape[-1], "committed_periods": self.committed}
        request = PlanProductionRequest()
        fill(request.problem, problem | {"products": products, "resources": line})
        fill(request.solve, {"relative_gap": gap, "time_limit": 600})
        for path in self.demand.tolist():
            series = [{"product": str(p), "values": values} for p, values in enumerate(path)]
            request.problem.demand.scenario_set.scenarios.add(series=series)
        return request


def thesis(scenarios: int) -> OneLine:
    """Prajapati's plant, with demand drawn between its low and high paths."""
    demand = LOW + np.random.default_rng(0).random((scenarios, 1, 12)) * (HIGH - LOW)
    one = np.ones(1)
    return OneLine(
        demand,
        4,
        one,
        1500 * one,
        one * 100 / 12,
        200,
        None,
        983,
        650,
        197,
        27 * 8 / 2.6,
        True,
        54_000,
    )


def family(products: int, periods: int, scenarios: int) -> OneLine:
    """Seasonal products on a line that is 92 % loaded on average, and over capacity at the peak."""
    rng = np.random.default_rng(0)
    size, per_unit, holding = rng.uniform(40, 160, products), *rng.uniform(0.5, 2, (2, products))
    phase = np.arange(periods) / periods + rng.uniform(0, 0.25, (products, 1))
    mean = size[:, None] * (1 - 0.3 * np.cos(2 * np.pi * phase))
    noise = rng.normal(0, 0.2, (scenarios, products, periods)) + rng.normal(
        0, 0.08, (scenarios, 1, 1)
    )
    demand, capacity = np.maximum(mean * (1 + noise), 0.0), size @ per_unit / 0.92
    backlog = rng.uniform(15, 40, products)
    return OneLine(
        demand,
        min(3, periods),
        per_unit,
        size / 2,
        holding,
        0,
        backlog,
        capacity,
        0,
        0.15 * capacity,
        6,
        False,
    )
