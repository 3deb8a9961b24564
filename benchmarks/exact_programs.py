"""Optimal expected costs by dynamic programming, for whole-unit demand. Plain NumPy.

Periods count from 0, and `demand[t, n]` is the probability that period t's demand is n.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
_FORBIDDEN = 1e12


@dataclass(frozen=True)
class SingleItem:
    """One product on one line. Overtime needs a notice of 1, no lead time and no setups."""

    demand: Floats
    capacity: int
    holding: float
    shortage: float
    notice: int = 1  # `committed_periods`, at least 1.
    lead_time: int = 0
    loses_sales: bool = False
    opening: int = 0
    unit_cost: float = 0.0
    salvage: float = 0.0
    setup_cost: float = 0.0
    minimum_lot: int = 0
    overtime: int = 0
    overtime_cost: float = 0.0

    def optimum(self) -> float:
        """Backward induction on net stock and the orders on their way, oldest first."""
        periods, most = len(self.demand), self.demand.shape[1] - 1
        lowest = 0 if self.loses_sales else -periods * most
        stock = np.arange(lowest, self.opening + (3 if self.loses_sales else 6) * most + 1)
        order = np.arange(self.capacity + 1)
        order_cost = self.unit_cost * order + self.setup_cost * (order > 0)
        order_cost = np.where((order > 0) & (order < self.minimum_lot), _FORBIDDEN, order_cost)
        waiting = self.notice - 1 + self.lead_time

        def receive(value: Floats) -> Floats:
            """From [stock + order, ...] to [stock, order, ...]."""
            padded = np.concatenate([value, np.full((len(order), *value.shape[1:]), _FORBIDDEN)])
            return padded[np.arange(len(stock))[:, None] + order]

        def column(values: Any) -> Floats:
            return np.reshape(values, (-1,) + (1,) * waiting)

        on_hand, backlog = np.maximum(stock, 0), np.maximum(-stock, 0)
        value = column(self.unit_cost * backlog - self.salvage * on_hand)
        value = value + np.zeros((1,) + (len(order),) * waiting)
        for demand in self.demand[::-1]:
            value = value + column(self.holding * on_hand + self.shortage * backlog)
            if self.overtime:
                extra = order[: self.overtime + 1]
                price = self.unit_cost + self.overtime_cost
                value = (receive(value)[:, extra] + price * extra).min(axis=1)
            value = np.tensordot(_transitions(demand, len(stock)), value, 1)
            if self.loses_sales:
                lost = np.maximum(np.arange(most + 1) - stock[:, None], 0) @ demand
                value = value + column(self.shortage * lost)
            if waiting:
                value = receive((value + order_cost).min(axis=-1))
            else:
                value = (receive(value) + order_cost).min(axis=-1)
        value = value[(self.opening - lowest,) + (0,) * self.lead_time]
        for _ in range(self.notice - 1):
            value = (value + order_cost).min(axis=-1)
        return float(value)

    def problem(self) -> dict[str, Any]:
        """The same for PlanProduction."""
        product = {
            "id": "item",
            "initial_inventory": self.opening,
            "holding_cost": [self.holding],
            "lost_sale_cost" if self.loses_sales else "backlog_cost": [self.shortage],
            "unit_cost": [self.unit_cost],
            "salvage_value": self.salvage,
            "setup_cost": [self.setup_cost],
            "minimum_lot": self.minimum_lot,
            "lead_time": self.lead_time,
        }
        line = {"id": "line", "regular_capacity": [self.capacity]}
        if self.overtime:
            line |= {"overtime_capacity": [self.overtime], "overtime_cost": [self.overtime_cost]}
        return _problem(self.demand, self.notice, [product], [line])


@dataclass(frozen=True)
class Serial:
    """Stages with ample capacity, each made from the next. The first meets or backlogs demand.

    Work in process has no holding cost, so a stage's unit cost stands for it: the cost of holding
    its component over its lead time.
    """

    demand: Floats
    backlog: float
    holding: tuple[float, ...]
    lead_time: tuple[int, ...]
    opening: tuple[int, ...]

    @property
    def unit_cost(self) -> Floats:
        """By stage."""
        return np.array([*self.holding[1:], 0.0]) * self.lead_time

    def optimum(self) -> float:
        """Clark and Scarf (1960): a program per echelon, passing an induced penalty upstream."""
        periods, most = len(self.demand), self.demand.shape[1] - 1
        reach = periods * most + sum(self.opening)
        level = np.arange(-reach, reach + 1.0)

        def before(value: Floats, first: int, last: int) -> Floats:
            """The mean of value(level - demand of those periods); linear below the grid."""
            for demand in self.demand[first:last]:
                below = value[0] + (value[0] - value[1]) * np.arange(most, 0, -1)
                value = np.convolve(np.concatenate([below, value]), demand, "valid")
            return value

        closing = self.holding[0] * np.maximum(level, 0) + self.backlog * np.maximum(-level, 0)
        final = closing + self.unit_cost.sum() * np.maximum(-level, 0)
        # By period, as a function of the echelon's stock after arrivals and before demand.
        cost = [before(final if t == periods - 1 else closing, t, t + 1) for t in range(periods)]
        total, upstream = 0.0, (*self.holding[1:], 0.0)
        for stage, lead in enumerate(self.lead_time):
            start, unit = reach + sum(self.opening[: stage + 1]), self.unit_cost[stage]
            total += sum(before(cost[t], 0, t)[start] for t in range(lead))
            value, induced = np.zeros(len(level)), []
            for t in reversed(range(periods)):
                at_position = (unit - upstream[stage]) * level + before(value, t, t + 1)
                if t + lead < periods:
                    at_position += before(cost[t + lead], t, t + lead)
                best_above = np.minimum.accumulate(at_position[::-1])[::-1]
                value = best_above - unit * level
                induced.append(upstream[stage] * level + at_position - best_above)
            total, cost = total + value[start], induced[::-1]
        return float(total)

    def problem(self) -> dict[str, Any]:
        """The same for PlanProduction."""
        ids = ["item", *(f"part{stage}" for stage in range(1, len(self.holding)))]
        products: list[dict[str, Any]] = [
            {
                "id": name,
                "initial_inventory": self.opening[stage],
                "holding_cost": [self.holding[stage]],
                "unit_cost": [float(self.unit_cost[stage])],
                "lead_time": self.lead_time[stage],
                "components": [{"product": p, "quantity": 1} for p in ids[stage + 1 : stage + 2]],
            }
            for stage, name in enumerate(ids)
        ]
        products[0]["backlog_cost"] = [self.backlog]
        line = {"id": "line", "regular_capacity": [10 * len(ids) * self.demand.shape[1]]}
        return _problem(self.demand, 1, products, [line])


def _transitions(demand: Floats, levels: int) -> Floats:
    """[level before demand, level after], stopping at the lowest."""
    matrix, level = np.zeros((levels, levels)), np.arange(levels)
    for amount, probability in enumerate(demand):
        matrix[level, np.maximum(level - amount, 0)] += probability
    return matrix


def _problem(demand: Floats, notice: int, products: list[Any], lines: list[Any]) -> dict[str, Any]:
    periods = [
        {"empirical": {"values": np.flatnonzero(p).tolist(), "probabilities": p[p > 0].tolist()}}
        for p in demand
    ]
    return {
        "periods": len(demand),
        "committed_periods": notice,
        "staging": "STAGING_ROLLING",
        "products": products,
        "resources": lines,
        "demand": {"independent": {"series": [{"product": "item", "periods": periods}]}},
    }
