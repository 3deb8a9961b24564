"""Blocks for what is minimised. Fixed cost is left out.

Under the profit objective the blocks pay for forgone revenue, so each scenario's cost less revenue
is what they pay less a constant: its full revenue.
"""

import numpy as np

from hedgeplan_kernels.jit import Flags, Floats, Ints
from hedgeplan_service.models.production.flows import full_revenue
from hedgeplan_service.models.production.formulation.ceilings import (
    most_owed,
    most_stock,
    most_workers,
)
from hedgeplan_service.models.production.formulation.frame import Frame, When
from hedgeplan_service.solver.model import money_unit


def add_objective(frame: Frame) -> None:
    """Expected cost, mixed with its conditional value at risk if that is asked for."""
    risk, model, chance = frame.task.risk, frame.model, frame.chance
    mean = [(chance[:, None, None] * price, block) for price, block in frame.cost_terms]
    measure = [((1 - risk.cvar_weight) * price, block) for price, block in mean]
    unit = money_unit(np.concatenate([[], *(price for price, _ in frame.cost_terms)], axis=None))
    income = _income(frame)
    if risk.cvar_weight:
        # A decomposition's master needs a finite floor; it is never given a plant with credits.
        least = -np.inf if frame.plant.has_credits else 0.0 - income.max() / unit
        threshold = model.variables("value_at_risk", (1, 1, 1), lower=least)
        excess = model.variables("excess_cost", (frame.count, 1, 1))
        rows = _cost_rows(frame, "tail", unit, exact=False)
        model.add(rows, (-1, threshold), (-1, excess))
        weight = np.array(risk.cvar_weight * unit)
        measure += [(weight, threshold), (weight / risk.tail * chance[:, None, None], excess)]
    for price, block in measure if risk.cap is None else mean:
        model.add_cost(price, block)
    expected_income = chance[:, None, None] * income
    if income.any():  # With the constant in the objective, a relative gap is one of profit.
        one = frame.variables("full_revenue", When.NOW, [[True]], lower=1, upper=1)
        model.add_cost(-expected_income * (1 - risk.cvar_weight * (risk.cap is None)), one)
    if risk.cap is not None:
        fixed = frame.resources.fixed_cost.sum() - (1 - risk.cvar_weight) * expected_income.sum()
        cap = model.constraints("risk_cap", (1, 1, 1), upper=(risk.cap - fixed) / unit)
        model.add(cap, *((price / unit, block) for price, block in measure))


def add_spread(frame: Frame) -> None:
    """Each scenario's distance from the mean cost, for the variance term and its limit."""
    risk, model, shape = frame.task.risk, frame.model, (frame.count, 1, 1)
    if not risk.penalises_spread:
        return
    signed = frame.plant.maximises_profit or frame.plant.has_credits
    mean = model.variables("mean_cost", (1, 1, 1), lower=-np.inf if signed else 0.0)
    deviation = model.variables("deviation", shape, lower=-np.inf)
    model.add(_cost_rows(frame, "deviation", exact=True), (-1, mean), (-1, deviation))
    centred = model.constraints("mean_cost", (1, 1, 1), lower=0, upper=0)
    model.add(centred, (frame.chance[:, None, None], deviation))
    frame.deviation = deviation.ravel()
    if (share := risk.max_deviation) is not None:
        for name, sign in (("above_mean", 1), ("below_mean", -1)):
            rows = model.constraints(name, shape, upper=share * frame.resources.fixed_cost.sum())
            model.add(rows, (sign, deviation), (-share, mean))


def add_true_costs(frame: Frame) -> None:
    """A model that gains from a higher cost must not be able to invent one."""
    if not frame.task.risk.penalises_spread:
        return
    products, stock = frame.products, most_stock(frame)
    waits = frame.always(products.backlogs)
    _not_both(
        frame,
        "in_backlog",
        When.REACTING,
        waits,
        (frame.backlog, most_owed(frame)),
        (frame.on_hand, stock),
    )

    priced = (products.safety_stock > 0) & ~products.must_meet_demand[:, None]
    above = frame.variables("above_safety_stock", When.REACTING, priced)
    exact = frame.constraints("exactly_below", When.REACTING, priced, *[products.safety_stock] * 2)
    frame.model.add(exact, (1, frame.on_hand), (1, frame.below), (-1, above))
    _not_both(
        frame,
        "is_below",
        When.REACTING,
        priced,
        (frame.below, products.safety_stock),
        (above, stock),
    )

    staff = np.maximum(most_workers(frame).max(axis=1), frame.resources.initial_workers)[:, None]
    staffed = frame.always(frame.resources.staffed)
    _not_both(
        frame, "hiring", When.COMMITTED, staffed, (frame.hired, staff), (frame.laid_off, staff)
    )


def _not_both(
    frame: Frame,
    name: str,
    when: When,
    where: Flags,
    first: tuple[Ints, Floats],
    second: tuple[Ints, Floats],
) -> None:
    """At most one of two blocks, each given with its ceiling, is above 0."""
    chosen = frame.variables(name, when, where, upper=1, integer=True)
    rows = frame.constraints(f"if_{name}", when, where, upper=0)
    frame.model.add(rows, (1, first[0]), (-first[1], chosen))
    rows = frame.constraints(f"unless_{name}", when, where, upper=second[1])
    frame.model.add(rows, (1, second[0]), (second[1], chosen))


def _income(frame: Frame) -> Floats:
    """[scenario, 1, 1]: the constant that the objective takes off each scenario's cost."""
    income = full_revenue(frame.plant, frame.demand) * frame.plant.maximises_profit
    return income[:, None, None]


def _cost_rows(frame: Frame, name: str, unit: float = 1.0, *, exact: bool) -> Ints:
    """Rows, at most or `exact`ly 0, that start with each scenario's net cost in a unit of money."""
    income = _income(frame) / unit
    rows = frame.model.constraints(
        name, income.shape, lower=income if exact else -np.inf, upper=income
    )
    frame.model.add(rows, *((price / unit, block) for price, block in frame.cost_terms))
    return rows
