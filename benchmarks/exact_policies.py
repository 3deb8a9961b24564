"""Small plants whose optimal policies are known, to judge rolling plans by."""

from dataclasses import replace

import numpy as np

from benchmarks.exact_programs import Floats, Serial, SingleItem


def counts(means: Floats, dispersion: float = 1.0) -> Floats:
    """[period, amount]: negative binomial with that ratio of variance to mean; Poisson at 1."""
    most = int(means.max() + 5 * np.sqrt(dispersion * means.max()) + 2)
    n, spare = np.arange(most), dispersion - 1
    ratios = (means[:, None] + spare * n) / (dispersion * (n + 1))
    weights = np.cumprod(np.hstack([np.ones((len(means), 1)), ratios]), axis=1)
    probabilities: Floats = weights / weights.sum(axis=1, keepdims=True)
    return probabilities


def cases(variant: int = 0) -> dict[str, SingleItem | Serial]:
    """By name; each has `problem()` and `optimum()`. Every variant draws other figures."""
    draw = np.random.default_rng(variant).uniform

    def item(
        load: float = 0.15, season: float = 0.0, size: float = 20.0, *, lost: bool = False
    ) -> SingleItem:
        """`load` is mean demand as a share of capacity."""
        periods, mean = int(draw(12, 19)), size * draw(0.8, 1.2)
        wave = np.sin(2 * np.pi * (np.arange(periods) / periods - draw(0.25, 0.45)))
        demand = counts(mean * (1 + season * wave), 1.0 if lost else draw(1.2, 3.0))
        capacity = round(mean / (load * draw(0.96, 1.04)))
        shortage = round(draw(5, 20), 1)
        return SingleItem(demand, capacity, 1.0, shortage, loses_sales=lost, opening=round(mean))

    def with_setups(case: SingleItem, notice: int) -> SingleItem:
        """The economic order interval is two to three and a half periods."""
        cost = round(case.opening * draw(2.0, 3.5) ** 2 / 2)
        return replace(case, setup_cost=cost, notice=notice)

    def lost_sales(notice: int, lead_time: int) -> SingleItem:
        case = item(0.3, size=5, lost=True)
        opening = case.opening * (1 + lead_time)
        return replace(case, notice=notice, lead_time=lead_time, opening=opening)

    def serial(*lead_time: int) -> Serial:
        mean = draw(8, 14)
        holding = np.cumprod([1.0, *draw(0.35, 0.75, len(lead_time) - 1)]).round(2)
        opening = [round(mean * (lead + (stage == 0))) for stage, lead in enumerate(lead_time)]
        demand, backlog = counts(np.full(18, mean), draw(1.2, 3.0)), round(draw(5, 20), 1)
        return Serial(demand, backlog, tuple(holding.tolist()), lead_time, tuple(opening))

    unit_cost = round(draw(2, 5), 1)
    return {
        "tight capacity": item(0.9),
        "tight capacity, notice 2": replace(item(0.9), notice=2),
        "seasonal capacity": item(0.85, 0.4),
        "seasonal capacity, notice 2": replace(item(0.85, 0.4), notice=2),
        "overtime": replace(item(0.92, 0.3), overtime=int(draw(3, 7)), overtime_cost=draw(2, 4.5)),
        "setups": with_setups(item(), 1),
        "setups, notice 2": with_setups(item(), 2),
        "setups and capacity": with_setups(item(0.45, 0.3), 1),
        "setups and capacity, notice 2": with_setups(item(0.45, 0.3), 2),
        "minimum lot": replace(item(), minimum_lot=int(draw(35, 60))),
        "lost sales, notice 3": lost_sales(3, 0),
        "lost sales, lead time 2": lost_sales(1, 2),
        "lost sales, lead time 3": lost_sales(1, 3),
        "lost sales and setups": with_setups(item(size=10, lost=True), 2),
        "unit cost and salvage": replace(
            item(0.7), unit_cost=unit_cost, salvage=round(unit_cost * draw(0.3, 0.9), 1)
        ),
        "serial, 2 stages": serial(1, 2),
        "serial, 3 stages": serial(1, 1, 2),
    }
