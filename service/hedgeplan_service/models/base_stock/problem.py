"""A checked base-stock problem, and a plan for it."""

from collections.abc import Callable
from dataclasses import dataclass

from hedgeplan_kernels.jit import Floats
from hedgeplan_service.demand.source import Demand
from hedgeplan_service.sampling import Sampling


@dataclass(frozen=True)
class Problem:
    """One product's demand covers `orders + lead_time - 1` periods."""

    demand: Demand
    orders: int
    lead_time: int
    holding_cost: float
    backlog_cost: float

    @property
    def critical_ratio(self) -> float:
        """The chance of no backlog at which one more unit of stock just pays."""
        return self.backlog_cost / (self.backlog_cost + self.holding_cost)

    def cost(self, level: Floats, mean: Floats, excess: Floats) -> Floats:
        """The expected cost of a level, given demand's mean and its mean excess over the level."""
        return self.holding_cost * (level - mean + excess) + self.backlog_cost * excess


@dataclass(frozen=True)
class Plan:
    """Arrays have one value per order."""

    levels: Floats
    expected_demand: Floats
    costs: Floats
    cost_without_updates: float
    cost_with_updates: float
    path_count: int
    # Draws some paths: their demand [path, period], and levels that follow their forecasts.
    track: Callable[[Sampling, range], tuple[Floats, Floats]]
