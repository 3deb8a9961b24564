"""Explaining why no plan exists, by finding the plan that breaks the rules least.

HiGHS can name a conflicting set of constraints, but it sometimes names none, and a planner wants
amounts.
"""

import dataclasses

import numpy as np

from hedgeplan import InfeasibleError
from hedgeplan._errors import quoted
from hedgeplan_kernels.jit import Floats
from hedgeplan_service.demand.source import Scenarios
from hedgeplan_service.models.production.plan import Plan, plan
from hedgeplan_service.models.production.problem import Plant
from hedgeplan_service.notices import amount
from hedgeplan_service.solver.limits import Limits

_NOISE = 1e-7


def explain(plant: Plant, scenarios: Scenarios, *, sampled: bool) -> InfeasibleError:
    """The error for a problem with no feasible plan."""
    scenarios = dataclasses.replace(scenarios, probability=np.ones(len(scenarios.demand)))
    free = _without_costs(plant)
    reason = _shortage(free, scenarios) or _disagreement(free, scenarios)
    if sampled:
        reason += (
            " The scenarios are drawn from the demand, and without a shortage cost the plan must "
            "meet even the most extreme of them."
        )
    return InfeasibleError(f"No feasible plan: {reason}")


def _without_costs(plant: Plant) -> Plant:
    zero, resources = np.zeros(plant.shape), plant.resources
    resources = dataclasses.replace(resources, overtime_cost=0 * resources.overtime_cost)
    return dataclasses.replace(plant, resources=resources).with_products(
        unit_cost=zero, holding_cost=zero, shortage_cost=zero, below_safety_stock_cost=zero
    )


def _least_bad(plant: Plant, scenarios: Scenarios) -> Plan:
    found = plan(plant, scenarios, Limits())
    if found is None:
        raise InfeasibleError("No feasible plan: demand exceeds capacity by a rounding error.")
    return found


def _shortage(plant: Plant, scenarios: Scenarios) -> str | None:
    """Where stock falls below its floor even when nothing else matters."""
    if plant.cyclic:  # Enough opening stock would cover anything.
        return None
    products, hard = plant.products, plant.products.must_meet_demand
    # Priced by the capacity it stands for, and dearer when early, a shortage is put off as long
    # as it can be.
    price = np.outer(hard * products.capacity_per_unit, np.linspace(2, 1, plant.shape[1]))
    elastic = dataclasses.replace(plant, common_periods=()).with_products(
        backlogs=products.backlogs | hard, shortage_cost=price, below_safety_stock_cost=price
    )
    stock = _least_bad(elastic, scenarios).flows.stock
    short = np.maximum(products.safety_stock - stock, 0.0) * hard[:, None]
    if short.max() <= _NOISE:
        return None

    t = int(np.argmax(short.max(axis=(0, 1)) > _NOISE))
    s, p = np.unravel_index(np.argmax(short[..., t]), short.shape[:2])
    of_demand = max(-stock[s, p, t], 0.0)
    text = f"{quoted(products.ids[p])} is {amount(short[s, p, t])} units short in period {t + 1}"
    text += _in_scenario(scenarios, int(s))
    if products.safety_stock[p, t] > 0:
        of_floor = short[s, p, t] - of_demand
        text += f" ({amount(of_demand)} of demand and {amount(of_floor)} of safety stock)"
    return f"{text}, even at full output. {_remedies(plant, short, int(p))}"


def _remedies(plant: Plant, short: Floats, p: int) -> str:
    resource = plant.products.resource[p]
    to_make_up = plant.load(np.maximum.accumulate(short.max(axis=0), axis=-1))[resource]
    per_period = np.max(to_make_up / np.arange(1, len(to_make_up) + 1))
    text = (
        f"Any of these would help: {_rounded_up(per_period)} more regular_capacity per period on "
        f"{quoted(plant.resources.ids[resource])}; {_rounded_up(short[:, p].max())} more "
        "initial_inventory; or a backlog_cost or lost_sale_cost, which lets the plan fall short "
        "at a price."
    )
    others = [
        plant.products.ids[i] for i in np.flatnonzero(short.max(axis=(0, 2)) > _NOISE) if i != p
    ]
    if others:
        text += f" Also short: {', '.join(map(quoted, others[:5]))}"
        text += f" and {len(others) - 5} more." if len(others) > 5 else "."
    return text


def _disagreement(plant: Plant, scenarios: Scenarios) -> str:
    """Where stock cannot be brought to one level in all scenarios."""
    if not plant.agreed_periods:
        return "demand exceeds capacity by a rounding error; add a little capacity."
    elastic = dataclasses.replace(plant, off_agreed_cost=plant.products.capacity_per_unit)
    nearest = _least_bad(elastic, scenarios)
    excess = nearest.flows.stock[..., plant.agreed_periods] - nearest.commitments.agreed_stock
    s, p, rule = np.unravel_index(np.argmax(np.abs(excess)), excess.shape)
    is_common = rule < len(plant.common_periods)
    level = "the level of the other scenarios" if is_common else "its opening stock"
    side, remedy = (
        ("over", "Less minimum_use") if excess[s, p, rule] > 0 else ("short of", "More capacity")
    )
    return (
        f"{quoted(plant.products.ids[p])} closes period {plant.agreed_periods[rule] + 1} "
        f"{amount(abs(excess[s, p, rule]))} units {side} {level}{_in_scenario(scenarios, int(s))}. "
        f"{remedy} on {quoted(plant.resources.ids[plant.products.resource[p]])} would help, as "
        "would fewer committed_periods, or dropping "
        f"{'that period from common_inventory_periods' if is_common else 'cyclic_inventory'}."
    )


def _in_scenario(scenarios: Scenarios, index: int) -> str:
    name = scenarios.name(index)
    shown = name if name.isdecimal() and len(name) < 10 else quoted(name)
    return f" in scenario {shown}" if len(scenarios.demand) > 1 else ""


def _rounded_up(value: float) -> str:
    """So that a remedy taken as printed is enough."""
    step = min(1.0, 10.0 ** (np.floor(np.log10(value)) - 2))
    return amount(np.ceil(value / step - 1e-9) * step)
