"""A first plan with no scenarios: a linear program on mean flows.

Its stock cost is the piecewise linear expected cost of holding and shortage, given the error of the
forecast at each decision (Helber, Sahling and Schimmelpfeng 2013). So it holds safety stock, and
builds ahead of a peak in the products that are cheap to hold. Its duals value stock and capacity.
"""

import dataclasses
from dataclasses import dataclass

import numpy as np

from hedgeplan import InfeasibleError
from hedgeplan_kernels.jit import Floats, Ints
from hedgeplan_service.models.production.formulation import capacity, objective, output, stock
from hedgeplan_service.models.production.formulation.build import Prices, read_prices
from hedgeplan_service.models.production.formulation.frame import Amendments, Frame
from hedgeplan_service.models.production.problem import Breaches, Plant, Task
from hedgeplan_service.models.production.rolling.groups import Group
from hedgeplan_service.models.production.rolling.paths import CHANCES, Errors
from hedgeplan_service.models.production.rolling.steering import (
    Steering,
    StockCost,
    crossing,
    has_customers,
)
from hedgeplan_service.solver.highs import Solver
from hedgeplan_service.solver.limits import Limits

# The first of the errors' atoms in each of the pieces that they are merged into.
_PIECES = [0, 9, 13, 16, 19, 22]
_WHOLE_WORKERS = Limits(relative_gap=1e-3, nodes=20, lean=True)


@dataclass(frozen=True)
class MeanFlows:
    """Arrays are [product, period] unless noted."""

    supply: Floats  # [source, product, period]
    stock: Floats  # Expected at the close, less all unmet demand.
    value: Floats  # Of one more unit arriving.
    workers: Floats  # [resource, period]
    prices: Prices
    fill_rate_price: Floats  # The further shortage cost at which the target is the best level.


def plan_mean_flows(group: Group, prices: Steering, errors: Errors) -> MeanFlows:
    """Setups and lots are left out, but for the time that setups take on average."""
    plant, products = _continuous(group, prices), group.plant.products
    # Before the first output can arrive, nothing is decided and any error will do.
    start = np.maximum(np.arange(plant.shape[1]) - products.lead_time[:, None], 0)
    own = np.take_along_axis(errors.own, start[..., None], axis=1)
    chances = np.add.reduceat(CHANCES, _PIECES)
    merged = np.add.reduceat(own * CHANCES, _PIECES, axis=-1) / chances
    cost = StockCost.of(prices, products.safety_stock, merged, chances)
    needed = _level_for_fill_rate(own, group.forecast * (1 - products.target_fill_rate[:, None]))
    if (targeted := products.target_fill_rate[:, None] > 0).any():
        cost = cost.with_kink(needed, prices.penalty[:, None] * targeted + 0 * needed)

    frame = Frame(Task.for_one_path(plant, group.forecast), Amendments())
    for add in (output.add_output, output.add_subcontracting, capacity.add_workforce):
        add(frame)
    capacity.add_capacity(frame)
    capacity.add_shared_limits(frame)
    pieces, under = _add_expected_stock(frame, group, prices, cost)
    for add in (stock.add_arrivals, stock.add_bill_of_materials, objective.add_objective):
        add(frame)
    solver = Solver(frame.model.matrices())
    if (solution := solver.solve(_WHOLE_WORKERS)) is None:
        raise InfeasibleError(
            "No feasible plan: what is decided leaves no way to reach minimum_use."
        )
    if len(solver.integers):
        solver.fix_integers(solution)
        solution = solver.solve(Limits()) or solution

    duals = solver.duals()
    value = duals[frame.balance[0]]
    level = cost.kinks[..., 0] + solution[pieces].sum(axis=0) - solution[under[0]]
    return MeanFlows(
        supply=np.array(
            [solution[each[0]] for each in (frame.regular, frame.overtime, frame.bought)]
        ),
        stock=level,
        value=value,
        workers=solution[frame.workers[0]],
        prices=read_prices(frame, duals),
        fill_rate_price=_fill_rate_price(prices, own, needed, value) * targeted,
    )


def periods_per_lot(group: Group, prices: Steering) -> Floats:
    """[product]: the economic order interval, or the periods that a minimum lot covers.

    A lot is taken to run for at least four times as long as its setup.
    """
    products, rate = group.plant.products, group.forecast.mean(axis=1)
    for parent, component, quantity in group.plant.bill.lines():
        rate[component] += quantity * rate[parent]
    holding = np.maximum(products.holding_cost.mean(axis=1), 1e-9 * prices.penalty)
    rate = np.maximum(rate, 1e-30)
    economic = np.sqrt(2 * products.setup_cost.mean(axis=1) / (holding * rate))
    lot = np.maximum(products.minimum_lot, products.lot_multiple)
    lot = np.maximum(lot, 4 * products.setup_time / products.capacity_per_unit)
    periods: Floats = np.minimum(np.maximum(economic, lot / rate), group.plant.shape[1])
    return periods


def _continuous(group: Group, prices: Steering) -> Plant:
    plant, frozen, resources = group.plant, group.plant.frozen, group.plant.resources
    given, setups = np.nan_to_num(frozen.regular), np.nan_to_num(frozen.setups)
    expected = ~frozen.output_given / periods_per_lot(group, prices).clip(1.0)[:, None]
    most = resources.regular_with(np.minimum(resources.maximum_workers, 1e100))
    spare = np.maximum(most - plant.load(given, setups), 0.0)
    lost = plant.load(0 * given, setups) + np.minimum(plant.load(0 * given, expected), spare / 2)
    regular = resources.regular_capacity - lost
    # What is given may be over capacity by rounding.
    regular += np.maximum(plant.load(given, setups) - most, 0.0)
    least = (resources.minimum_use - lost) * ~plant.all_frozen
    breaches = Breaches(prices.penalty, plant.shape[1] * prices.over_limit)
    plant = plant.with_resources(regular_capacity=regular, minimum_use=least)
    plant = plant.with_products(whole_units=np.zeros(plant.shape[0], bool))
    return dataclasses.replace(plant, breaches=breaches)


def _add_expected_stock(
    frame: Frame, group: Group, prices: Steering, cost: StockCost
) -> tuple[Ints, Ints]:
    """y[t] = carried[t-1] + supply - demand, where y is the first kink + Σ pieces - under.

    What is carried is y with backorders, and with lost sales E[on hand] = Σ chance x piece.
    """
    model, products, waits = frame.model, frame.products, ~prices.loses_sales[:, None]
    first, widths = cost.kinks[..., 0], np.moveaxis(np.diff(cost.kinks, append=np.inf), -1, 0)
    left = np.moveaxis(np.cumsum(cost.chances, axis=-1), -1, 0)
    slopes = np.moveaxis(cost.first_slope[..., None] + np.cumsum(cost.rises, axis=-1), -1, 0)
    slopes[-1] += 1e-8 * prices.penalty[:, None]  # Or stock that is free could be any amount.
    pieces = model.variables("stock", widths.shape, upper=widths, where=widths > 0)
    # A component is short only of its own demand. Beyond that it is overdrawn, at a high price.
    owed = np.where(waits, np.cumsum(group.forecast, axis=1), group.forecast)
    owed += np.maximum(-products.initial_inventory, 0.0)[:, None]
    is_component = frame.always(frame.plant.is_component)
    most_short = np.where(is_component, np.maximum(first + owed, 0.0), np.inf)
    under = model.variables("short", (1, *first.shape), upper=most_short)
    overdrawn = model.variables("overdrawn", under.shape, where=is_component)
    model.add_cost(slopes, pieces)
    model.add_cost(-cost.first_slope * has_customers(group)[:, None], under)
    model.add_cost(frame.periods * prices.penalty.max(), overdrawn)

    need = group.forecast - products.scheduled_receipts + first
    need[:, 0] -= products.initial_inventory
    need[:, 1:] -= (first * waits)[:, :-1]
    frame.balance = rows = model.constraints("balance", under.shape, lower=need, upper=need)
    model.add(rows, (1, frame.bought), (-1, pieces), (1, under), (1, overdrawn))
    carried = np.where(waits, 1.0, left)[..., :-1]
    model.add(rows[..., 1:], (carried, pieces[..., :-1]), (-1.0 * waits, under[..., :-1]))
    limit, product = np.nonzero(frame.plant.limits.per_unit_stocked)
    space = frame.plant.limits.per_unit_stocked[limit, product, None] * left[:, product]
    model.add(model.row_blocks["shared_limit"][:, limit], (space, pieces[:, product]))
    return pieces, under


def _level_for_fill_rate(errors: Floats, allowed: Floats) -> Floats:
    """The y at which E[max(error - y, 0)] is what is allowed."""
    points = np.concatenate([errors[..., :1] - allowed[..., None], errors], axis=-1)
    beyond = np.cumsum(CHANCES[::-1])[::-1]
    short = np.cumsum((errors * CHANCES)[..., ::-1], axis=-1)[..., ::-1] - beyond * errors
    short = np.concatenate([short[..., :1] + allowed[..., None], short], axis=-1)
    return crossing(points, short, allowed[..., None])[..., 0]


def _fill_rate_price(prices: Steering, errors: Floats, level: Floats, value: Floats) -> Floats:
    """The shortage cost b that solves the newsvendor's condition at a level, less the plant's own.

    value[t] = (b + what a unit short is still worth) P(short) + (value[t+1] - holding) P(left)
    """
    later = np.pad(value[:, 1:], ((0, 0), (0, 1)))
    short = np.maximum((errors > level[..., None]) @ CHANCES, CHANCES[-1])
    cost = (value + (prices.holding - later) * (1 - short)) / short
    cost -= later * ~prices.loses_sales[:, None] + prices.shortage
    price: Floats = np.clip(cost, 0.0, prices.penalty[:, None])
    return price
