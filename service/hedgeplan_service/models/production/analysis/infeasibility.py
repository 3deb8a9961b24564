"""Explaining why no plan exists, by finding the plan that breaks the rules least.

HiGHS can name a conflicting set of constraints, but it sometimes names none, and a planner wants
amounts. Rules are relaxed one kind at a time, so that the kind at fault is the one reported.
"""

import dataclasses

import numpy as np

from hedgeplan import InfeasibleError
from hedgeplan._errors import quoted
from hedgeplan.v1 import explanation_pb2 as pb
from hedgeplan_kernels.jit import Floats
from hedgeplan_service import work
from hedgeplan_service.demand.source import Scenarios
from hedgeplan_service.models.production.analysis.reasons import Reasons
from hedgeplan_service.models.production.flows import over_limits
from hedgeplan_service.models.production.plan import Plan, plan
from hedgeplan_service.models.production.problem import Breaches, Plant, Task
from hedgeplan_service.notices import amount
from hedgeplan_service.solver.limits import GRACE_SECONDS, Limits

_NOISE = 1e-6
_COSTS = (
    "unit_cost",
    "holding_cost",
    "shortage_cost",
    "below_safety_stock_cost",
    "subcontract_cost",
)
_HEAVY = 1e4  # A shared limit gives way only after all else.


def explain(task: Task, *, sampled: bool) -> InfeasibleError:
    """The error for a task with no feasible plan."""
    plant, scenarios = _without_costs(task.plant), task.scenarios
    work.report("Finding why there is no plan")
    with work.using(progress=None):
        reason = (
            _shortage(plant, scenarios)
            or _disagreement(plant, scenarios)
            or _service(plant, scenarios)
        )
    if not reason and task.risk.max_deviation is not None:
        reason = "costs cannot be kept that even; raise risk.mean_variance.max_deviation."
    reason = (
        reason or "the rules conflict by a very small amount; a little more capacity would help."
    )
    if not plant.frozen.is_empty:
        reason += " The plan must also keep what is in frozen; freezing less may help."
    if sampled and plant.products.must_meet_demand.any():
        reason += (
            " The scenarios are drawn from the demand, and without a shortage cost the plan must "
            "meet even the most extreme of them."
        )
    return InfeasibleError(f"No feasible plan: {reason}")


def _without_costs(plant: Plant) -> Plant:
    products, resources = plant.products, plant.resources
    free = {
        name: 0 * getattr(resources, name)
        for name in ("overtime_cost", "wage", "hire_cost", "layoff_cost")
    }
    costs = dict.fromkeys((*_COSTS, "setup_cost"), 0 * products.unit_cost)
    plant = dataclasses.replace(plant, maximises_profit=False).with_resources(**free)
    return plant.with_products(salvage_value=0 * products.salvage_value, **costs)


def _least_bad(plant: Plant, scenarios: Scenarios) -> Plan | None:
    even = Scenarios.equally_likely(scenarios.demand)
    plant = plant.with_products(target_fill_rate=0 * plant.products.target_fill_rate)
    return plan(Task(plant, even), Limits(1e-3, GRACE_SECONDS, grace=GRACE_SECONDS))


def _shortage(plant: Plant, scenarios: Scenarios) -> str | None:
    """Where stock falls below its floor even when nothing else matters."""
    products, hard = plant.products, plant.products.must_meet_demand
    # Priced by the capacity it stands for, and dearer when early, a shortage is put off as long
    # as it can be.
    price = np.outer(hard * products.capacity_per_unit, np.linspace(2, 1, plant.shape[1]))
    breaches = Breaches(
        products.capacity_per_unit, np.full(len(plant.limits.ids), _HEAVY * price.max(initial=1.0))
    )
    # Enough opening stock would cover any shortage of a cycle.
    most = scenarios.demand.sum(axis=-1).max(axis=0) + np.maximum(products.floor.max(axis=1), 0.0)
    if plant.cyclic and not (plant.limits.ids or len(plant.bill.parent)):
        products = dataclasses.replace(products, initial_inventory=most)
    elif plant.cyclic:
        return None
    elastic = dataclasses.replace(
        plant, products=products, common_periods=(), cyclic=False, breaches=breaches
    )
    elastic = elastic.with_products(
        backlogs=products.backlogs | hard, shortage_cost=price, below_safety_stock_cost=price
    )
    if (nearest := _least_bad(elastic, scenarios)) is None:
        return _minimum_use(plant)
    flows = nearest.flows
    if overrun := _overrun(plant, nearest, scenarios):
        return overrun
    short = np.maximum(np.maximum(products.floor - flows.stock, flows.backlog * hard[:, None]), 0.0)
    if short.max() <= _NOISE:
        return None

    t = int(np.argmax(short.max(axis=(0, 1)) > _NOISE))
    s, p = map(int, np.unravel_index(np.argmax(short[..., t]), short.shape[:2]))
    text = f"{quoted(products.ids[p])} is {amount(short[s, p, t])} units short in period {t + 1}"
    text += _in_scenario(scenarios, s)
    if products.floor[p, t] > 0:
        of_demand = min(flows.backlog[s, p, t], short[s, p, t])
        floor = (
            "final" if products.floor[p, t] > products.safety_stock[p, t] * hard[p] else "safety"
        )
        of_floor = amount(short[s, p, t] - of_demand)
        text += f" ({amount(of_demand)} of demand and {of_floor} of {floor} stock)"
    weight = np.eye(1, len(short), s)[0]
    reason, cause = Reasons(plant, flows, weight).main_cause(p, t, weight)
    plain = reason in (
        pb.SHORTAGE_REASON_CAPACITY,
        pb.SHORTAGE_REASON_COST,
        pb.SHORTAGE_REASON_COMMITTED,
    )
    if reason == pb.SHORTAGE_REASON_COMMITTED:
        plain = not plant.frozen.output_given[p, t - products.lead_time[p]]
    because = "even at full output" if plain else f"because {cause}"
    return f"{text}, {because}. {_remedies(plant, short, p, plain)}"


def _remedies(plant: Plant, short: Floats, p: int, capacity_helps: bool) -> str:
    products, r = plant.products, plant.products.resource[p]
    options = [f"{_rounded_up(short[:, p].max())} more initial_inventory"]
    if capacity_helps:
        to_make_up = plant.load(np.maximum.accumulate(short.max(axis=0), axis=-1))[r]
        made_in = np.maximum(np.arange(1, len(to_make_up) + 1) - products.lead_time[p], 1)
        more = f"{_rounded_up(np.max(to_make_up / made_in))} more regular_capacity per period"
        options.insert(0, f"{more} on {quoted(plant.resources.ids[r])}")
    options.append("a subcontract_cost")
    last = "a backlog_cost or lost_sale_cost, which lets the plan fall short at a price"
    last = last if products.must_meet_demand[p] else "less final_inventory"
    text = f"Any of these would help: {'; '.join(options)}; or {last}."
    others = [products.ids[i] for i in np.flatnonzero(short.max(axis=(0, 2)) > _NOISE) if i != p]
    if others:
        text += f" Also short: {', '.join(map(quoted, others[:5]))}"
        text += f" and {len(others) - 5} more." if len(others) > 5 else "."
    return text


def _minimum_use(plant: Plant) -> str:
    """With shortage and limits relaxed, only this and frozen output can be impossible."""
    busy = [
        quoted(plant.resources.ids[r])
        for r in np.flatnonzero(plant.resources.minimum_use.any(axis=1))
    ]
    if not busy and not plant.frozen.is_empty:
        return (
            "frozen output needs components that cannot be there in time, or lots that do not fit."
        )
    return (
        f"minimum_use on {' or '.join(busy[:5])} cannot be met, because no lots fit between it and "
        "capacity or because components are lacking. Less minimum_use would help."
    )


def _overrun(plant: Plant, nearest: Plan, scenarios: Scenarios) -> str | None:
    over = over_limits(plant, nearest.flows)
    if over.max(initial=0.0) <= _NOISE:
        return None
    t = int(np.argmax(over.max(axis=(0, 1)) > _NOISE))
    s, limit = map(int, np.unravel_index(np.argmax(over[..., t]), over.shape[:2]))
    return (
        f"{quoted(plant.limits.ids[limit])} is exceeded by {amount(over[s, limit, t])} in period "
        f"{t + 1}{_in_scenario(scenarios, s)}. More of its capacity would help, as would less "
        "minimum_use or less stock."
    )


def _disagreement(plant: Plant, scenarios: Scenarios) -> str | None:
    """Where stock cannot be brought to one level in all scenarios."""
    if not plant.agreed_periods:
        return None
    per_unit = plant.products.capacity_per_unit
    breaches = Breaches(per_unit, np.full(len(plant.limits.ids), _HEAVY * per_unit.max()))
    if (nearest := _least_bad(dataclasses.replace(plant, breaches=breaches), scenarios)) is None:
        return _minimum_use(plant)
    if overrun := _overrun(plant, nearest, scenarios):
        return overrun
    excess = nearest.flows.stock[..., plant.agreed_periods] - nearest.commitments.agreed_stock
    s, p, rule = np.unravel_index(np.argmax(np.abs(excess)), excess.shape)
    if abs(excess[s, p, rule]) <= _NOISE:
        return None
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


def _service(plant: Plant, scenarios: Scenarios) -> str | None:
    """Which fill rate is out of reach, when all that have a target share the shortage by demand."""
    products, target = plant.products, plant.products.target_fill_rate
    if not target.any() or plant.rolling:
        return None
    demand = np.maximum(np.einsum("n,npt->p", scenarios.probability, scenarios.demand), 1e-9)
    price = np.outer((target > 0) * demand.max() / demand, np.ones(plant.shape[1]))
    keen = plant.with_products(shortage_cost=price, target_fill_rate=0 * target)
    if (
        nearest := plan(Task(keen, scenarios), Limits(1e-3, GRACE_SECONDS, grace=GRACE_SECONDS))
    ) is None:
        return None
    late = np.einsum("n,npt->pt", scenarios.probability, nearest.flows.late)
    reached = 1 - late.sum(axis=1) / demand
    p = int(np.argmax(np.where((target > 0) & late.any(axis=1), target - reached, -np.inf)))
    if not (target[p] and late[p].any()):
        return None
    t = int(np.argmax(late[p]))
    rate = f"can reach a fill rate of only {reached[p]:.1%}"
    if reached[p] >= target[p]:
        rate = "misses its target when demand counts as late in every period that it waits"
    return (
        f"{quoted(products.ids[p])} {rate}, and is {amount(late[p, t])} units short on average in "
        f"period {t + 1}. More stock, more capacity or a lower target_fill_rate would help."
    )


def _in_scenario(scenarios: Scenarios, index: int) -> str:
    name = scenarios.name(index)
    shown = name if name.isdecimal() and len(name) < 10 else quoted(name)
    return f" in scenario {shown}" if len(scenarios.demand) > 1 else ""


def _rounded_up(value: float) -> str:
    """So that a remedy taken as printed is enough."""
    step = min(1.0, 10.0 ** (np.floor(np.log10(value)) - 2))
    return amount(np.ceil(value / step - 1e-9) * step)
