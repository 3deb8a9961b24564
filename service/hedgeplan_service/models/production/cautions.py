"""Warnings that a result is less certain than its figures look."""

import math

import numpy as np

from hedgeplan_kernels.jit import Floats
from hedgeplan_service.demand.scenario_set import tree_nodes
from hedgeplan_service.models.production.problem import Problem
from hedgeplan_service.models.production.tally import Tally
from hedgeplan_service.notices import Notices, amount
from hedgeplan_service.solver.limits import Quality

LARGE_GAP = 0.05
FEW = 100  # Scenarios or paths.
_LOW_FILL_RATE = 0.7
_BROKEN_RULES = {
    "off_target": ("AGREED_STOCK_MISSED", "Common, cyclic or final stock is missed"),
    "over_limit": ("LIMIT_EXCEEDED", "A shared limit is exceeded"),
    "overdrawn": ("COMPONENT_OVERDRAWN", "Fixed output uses components that are not there"),
    "off_load": ("LOAD_OUT_OF_RANGE", "A resource's load is below minimum_use or over capacity"),
}
_ROUNDING = 1e-6  # In money: any gap is a large share of an objective of 0.
_STOCK_ROUNDING = 1e-6  # Both as a share of safety stock, and in units.


def warn_of_gap(
    quality: Quality,
    notices: Notices,
    subject: str = "The plan",
    remedy: str = "Raise solve.time_limit, lower solve.relative_gap, or use STAGING_ROLLING.",
    large: float = LARGE_GAP,
) -> None:
    """LARGE_GAP, when a plan is far from its bound, or was stopped before it had one."""
    gap = quality.objective - quality.bound
    if not math.isfinite(gap):
        if not quality.optimal:
            problem = "was stopped before it had a bound, so it may be far from the best"
            notices.add("LARGE_GAP", f"{subject} {problem}. {remedy}")
    elif gap > max(large * abs(quality.objective), _ROUNDING):
        share = (
            f" ({gap / abs(quality.objective):.1%})" if gap < 10 * abs(quality.objective) else ""
        )
        problem = f"may be as much as {amount(gap)}{share} worse than the best"
        notices.add("LARGE_GAP", f"{subject} {problem}. {remedy}")


def warn_of_few_scenarios(count: int, notices: Notices) -> None:
    """FEW_SCENARIOS, for a plan made for a small sample or tree of the demand."""
    if count < FEW:
        notices.add(
            "FEW_SCENARIOS",
            f"The plan rests on only {count} scenario{'s' * (count != 1)}, so others could give "
            f"quite different commitments and costs. Plan for at least {FEW}, or use "
            "STAGING_ROLLING.",
        )


def _warn_of_few_paths(count: int, notices: Notices) -> None:
    """FEW_PATHS, for figures that come from a small sample of paths."""
    if count < FEW:
        notices.add(
            "FEW_PATHS",
            f"The figures come from only {count} paths, so they are rough, the quantiles most of "
            f"all. Set sampling.count to at least {FEW}.",
        )


def warn_of_outcome(
    problem: Problem,
    tally: Tally,
    weights: Floats | None,
    notices: Notices,
    *,
    priced_if_met: bool = False,
) -> None:
    """What a simulation's figures leave out. `weights` is None for a sample of paths.

    With `priced_if_met`, demand with no shortage cost is no concern where it is always met.
    """
    products, unmet = problem.plant.products, tally.expected["ran_out"].any(axis=1)
    if weights is None:
        _warn_of_few_paths(len(tally.paths("cost")), notices)
    concerned = unmet if priced_if_met else problem.demand.mean.any(axis=1)
    for p in np.flatnonzero(products.must_meet_demand & concerned).tolist():
        message = (
            "No shortage cost is set, so unmet demand waits for free and the cost leaves it out. "
            "Set backlog_cost or lost_sale_cost to count it."
        )
        notices.add("SHORTAGE_NOT_PRICED", message, products.ids[p])
    on_hand = tally.expected["stock"] + tally.expected["backlog"]
    floor = products.safety_stock * (1 - _STOCK_ROUNDING) - _STOCK_ROUNDING
    is_below = (on_hand < floor).any(axis=1)
    for p in np.flatnonzero(products.must_meet_demand & is_below).tolist():
        message = "Expected stock is below safety_stock in some periods, at no cost."
        notices.add("SAFETY_STOCK_MISSED", message, products.ids[p])
    for p in np.flatnonzero(products.target_fill_rate).tolist():
        reached, target = tally.fill_rate(p), products.target_fill_rate[p]
        if reached < target - 0.1 * (1 - target) - 1e-9:
            message = f"The fill rate is {reached:.1%}, against a target of {target:.1%}."
            notices.add("FILL_RATE_MISSED", message, products.ids[p])
        elif 1 - reached < (1 - target) / 2:
            message = (
                f"The fill rate is {reached:.1%}, well above the target of {target:.1%}: demand "
                "is served from any stock there is, and wherever that is cheaper than waiting."
            )
            notices.add("FILL_RATE_EXCEEDED", message, products.ids[p])
    warn_of_low_service(tally.fill_rate(), notices)
    for event, (code, subject) in _BROKEN_RULES.items():
        if chance := tally.chance(event):
            share = f"{chance:.1%}" if chance >= 0.001 else "under 0.1%"
            notices.add(code, f"{subject} on {share} of paths, at no cost.")


def warn_of_low_service(fill_rate: float, notices: Notices) -> None:
    """LOW_FILL_RATE, for a plan that fails much of its demand, whether or not it is the best."""
    if fill_rate < _LOW_FILL_RATE:
        notices.add(
            "LOW_FILL_RATE",
            f"Only {fill_rate:.0%} of demand is met on time. Check capacity, opening stock and "
            "the cost of shortage before acting on this.",
        )


def warn_of_revealing_scenarios(problem: Problem, notices: Notices) -> None:
    """SCENARIOS_REVEAL_FUTURE, when a policy can tell early which scenario it is in."""
    listed = problem.demand.all_scenarios
    if listed and len(listed.demand) > 1:
        told_apart = tree_nodes(listed.demand).max(axis=1) == len(listed.demand) - 1
        if (seen := int(np.argmax(told_apart))) and seen < problem.plant.shape[1]:
            message = (
                f"Demand up to period {seen} tells all scenarios apart, so from there the planner "
                "knows the rest. If real demand is not like that, the cost is optimistic."
            )
            notices.add("SCENARIOS_REVEAL_FUTURE", message)
