"""One plant, the ways of committing its output, and what each costs on a real series.

Amounts are in hundredths of the last year's mean demand before the replay.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np

from hedgeplan import Client

CAPACITY, OVERTIME = 115.0, 20.0
HOLDING_COST, OVERTIME_COST, BACKLOG_COST = 1.0, 5.0, 10.0
NOTICE = 3  # This month and the next are already committed; the one after is decided now.
HORIZON, SEASON = 12, 12
TEXTBOOK_FACTOR = NormalDist().inv_cdf(BACKLOG_COST / (BACKLOG_COST + HOLDING_COST))

# From the months seen, net stock and the output on its way, to the output to commit.
Policy = Callable[[np.ndarray, float, Sequence[float]], float]


class Outcome(NamedTuple):
    """Per month that a policy's own decisions reach."""

    stock_cost: float
    overtime_cost: float
    backlog_cost: float
    service_level: float

    @property
    def cost(self) -> float:
        """All that a better plan could avoid."""
        return self.stock_cost + self.overtime_cost + self.backlog_cost


@dataclass
class Forecaster:
    """hedgeplan's point forecasts for one series, which all policies share."""

    client: Client

    def __post_init__(self) -> None:
        self._known: dict[int, np.ndarray] = {}

    def __call__(self, seen: np.ndarray) -> np.ndarray:
        """The coming months."""
        if len(seen) not in self._known:
            request = _history(seen) | {"periods": HORIZON, "backtest_periods": 0}
            self._known[len(seen)] = np.array(
                self.client.forecast_demand(request).forecasts[0].mean
            )
        return self._known[len(seen)]

    def error_over_notice(self, seen: np.ndarray) -> float:
        """The textbook's: the last year's one-month error, times the root of the lead time."""
        errors = [seen[t] - self(seen[:t])[0] for t in range(len(seen) - SEASON, len(seen))]
        return math.sqrt(NOTICE * np.mean(np.square(errors)))


def hedged(client: Client) -> Policy:
    """A rolling plan on the history, with its defaults."""
    return lambda seen, stock, coming: _commit(
        client, {"history": _history(seen)}, 0, stock, coming
    )


def with_safety_stock(client: Client, forecast: Forecaster, factor: float) -> Policy:
    """The same model on the point forecast, keeping `factor` errors in stock."""

    def decide(seen: np.ndarray, stock: float, coming: Sequence[float]) -> float:
        safety = factor * forecast.error_over_notice(seen)
        return _commit(client, _certain(forecast(seen)), safety, stock, coming)

    return decide


def foreseeing(client: Client, demand: np.ndarray) -> Policy:
    """The same model on what demand, past and future, really was: a yardstick and no rival."""

    def decide(seen: np.ndarray, stock: float, coming: Sequence[float]) -> float:
        known = np.pad(demand[len(seen) :], (0, HORIZON))[:HORIZON]
        return _commit(client, _certain(known), 0, stock, coming)

    return decide


def replay(
    policy: Policy, past: np.ndarray, future: np.ndarray, opening: Sequence[float]
) -> Outcome:
    """Start with no stock and `opening` on its way. Overtime makes up what a month is short."""
    stock, coming, months = 0.0, list(opening), []
    for t, demand in enumerate(future):
        if t + NOTICE <= len(future):
            coming.append(policy(np.r_[past, future[:t]], stock, coming))
        stock += coming.pop(0) - demand
        overtime = min(max(-stock, 0.0), OVERTIME)
        stock += overtime
        held, waiting = max(stock, 0.0), max(-stock, 0.0)
        months.append(
            (HOLDING_COST * held, OVERTIME_COST * overtime, BACKLOG_COST * waiting, waiting == 0)
        )
    return Outcome(*np.mean(months[NOTICE - 1 :], axis=0))


def _history(seen: np.ndarray) -> dict[str, Any]:
    return {"series": {"product": "unit", "values": seen}, "season_length": SEASON}


def _certain(demand: np.ndarray) -> dict[str, Any]:
    return {"scenario_set": {"scenarios": {"series": {"product": "unit", "values": demand}}}}


def _commit(
    client: Client, demand: dict[str, Any], safety: float, stock: float, coming: Sequence[float]
) -> float:
    product = {
        "id": "unit",
        "initial_inventory": stock,
        "safety_stock": safety,
        "holding_cost": HOLDING_COST,
        "backlog_cost": BACKLOG_COST,
    }
    line = {
        "id": "line",
        "regular_capacity": CAPACITY,
        "overtime_capacity": OVERTIME,
        "overtime_cost": OVERTIME_COST,
    }
    problem = {"periods": HORIZON, "committed_periods": NOTICE, "demand": demand}
    problem |= {"products": product, "resources": line, "staging": "rolling"}
    frozen = {"product": "unit", "values": list(coming)}
    plan = client.plan_production(problem=problem, frozen=frozen, skip_validation=True)
    return plan.commitments[0].values[-1]
