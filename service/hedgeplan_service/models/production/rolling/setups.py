"""Reorder points and levels for products with setups, by Lagrangian decomposition.

Given the prices of capacity, each product is a small dynamic program. Its policy is run on the
whole group, which shows the prices that really clear each line, and those go into the next round.
"""

import dataclasses
import itertools

import numpy as np

from hedgeplan_kernels.jit import Floats, Ints
from hedgeplan_kernels.rolling import layout, lot_sizing
from hedgeplan_kernels.rolling.layout import NEVER, REGULAR
from hedgeplan_service import work
from hedgeplan_service.models.production.rolling.fill_rates import Multipliers
from hedgeplan_service.models.production.rolling.levels import is_useful, set_ladder
from hedgeplan_service.models.production.rolling.margins import PRICED_RUNGS, Margins
from hedgeplan_service.models.production.rolling.paths import CHANCES, std_dev
from hedgeplan_service.models.production.rolling.runner import Runner
from hedgeplan_service.models.production.rolling.tables import (
    least_regular,
    requirements,
    smallest_lots,
)

_GRID = 160
_ROUNDS, _DAMPING = 16, 0.25
_PRICE_ATOMS = 4
_EVEN_RUNGS = 9
_SCARCITY_SHARES = (1.0, 0.6, 0.0)
_AS_GOOD = 0.01  # A smaller share must save more of the cost than this, or noise would choose it.
_MODELLED_STEPS = (layout.SETUPS, layout.LINE)
_CLASSES, _MOST_SHIFTS = 4, 6
_MOVES = ((1.0, 1.0), (1.0, 0.0), (0.0, 1.0))  # Of the reorder point, and of the level.
_SHIFT = 0.2  # The first step, in about a standard deviation of forecast error.


def set_reorder_points(
    margins: Margins, runner: Runner, multipliers: Multipliers, picks: Ints
) -> None:
    """Set the rules and levels of the runner's products that have setups, on the paths picked."""
    prices = np.repeat(margins.plan.prices.regular_capacity[..., None], _PRICE_ATOMS, axis=-1)
    margins = _with_best_scarcity(margins, runner, prices, picks)
    items, has_targets = _items(margins), multipliers.targeted.any()
    best, lowest = prices, np.inf
    for done in range(_ROUNDS):
        work.report("Choosing setups", done / _ROUNDS)
        rungs, cost, cleared = _follow(margins, runner, items, prices), 0.0, []
        for each in picks:
            runner.forward(each)
            runner.count_lateness()
            cost += runner.cost(runner.policy.steering).sum()
            cleared.append(runner.block.lines["rung"].swapaxes(0, 1).copy())
        if has_targets:
            multipliers.update(runner.lateness, 0.6 * (1 - done / _ROUNDS))
            plan = dataclasses.replace(margins.plan, fill_rate_price=multipliers.values.T)
            items = _items(margins := dataclasses.replace(margins, plan=plan))
        runner.lateness.fill(0.0)
        if cost < lowest or has_targets:
            best, lowest = prices, cost
        found = _prices_at(rungs, np.concatenate(cleared, axis=-1))
        if not (found.any() or prices.any() or has_targets):
            return
        prices = prices + _DAMPING * (found - prices)
    _follow(margins, runner, items, best)


def _with_best_scarcity(margins: Margins, runner: Runner, prices: Floats, picks: Ints) -> Margins:
    """A scarce material's price leaves its last user no margin, and so none to pay a setup with.

    Rationing keeps to the material in any case, so less of its price is tried too.
    """
    tried = [dataclasses.replace(margins, scarcity=share) for share in _SCARCITY_SHARES]
    if np.allclose(tried[-1].unit_cost[REGULAR], margins.unit_cost[REGULAR]):
        return margins

    def cost(each: Margins) -> float:
        _follow(each, runner, _items(each), prices)
        return float(runner.steered_costs(picks).mean())

    costs = [cost(each) for each in tried]
    enough = min(costs) + _AS_GOOD * abs(min(costs))
    return next(each for each, found in zip(tried, costs, strict=True) if found <= enough)


def shift_reorder_points(margins: Margins, runner: Runner, picks: Ints) -> None:
    """Move reorder points and levels, together or alone, while the paths picked get cheaper.

    The dynamic programs know nothing of overtime, buying, limits or what a component's users do,
    and the gradient cannot see a reorder point. So this is a pattern search, on a few classes.
    """
    rules, plant = runner.policy.tables.rules[REGULAR], margins.group.plant
    levels = runner.policy.parameters.products[REGULAR, ..., layout.LEVEL]
    tables = runner.policy.tables
    if not tables.active[1:].any() and np.isin(tables.steps["kind"], _MODELLED_STEPS).all():
        return
    chosen = np.flatnonzero(margins.has_cycle)
    chosen = chosen[np.lexsort((margins.cycle[chosen], plant.is_component[chosen]))]
    need = np.abs(np.diff(requirements(margins.group), prepend=0.0)).mean(axis=1)
    unit = _SHIFT * (std_dev(margins.errors.echelon).T + need / 4)
    lowest, classes = runner.steered_costs(picks).mean(), min(len(chosen), _CLASSES)
    for members, move, sign in itertools.product(np.array_split(chosen, classes), _MOVES, (1, -1)):
        for doubling in range(_MOST_SHIFTS):
            work.seconds_left()
            before = rules["reorder"][:, members], levels[:, members]
            step = sign * 2**doubling * unit[:, members]
            rules["reorder"][:, members] += move[0] * step[..., None]
            levels[:, members] += move[1] * step
            if (cost := runner.steered_costs(picks).mean()) >= lowest:
                rules["reorder"][:, members], levels[:, members] = before
                break
            lowest = cost


def _prices_at(rungs: Floats, cleared: Floats) -> Floats:
    """[line, period, atom]: equally likely prices, from the rung that cleared each path."""
    place = np.clip(np.sort(cleared) - 1, 0, PRICED_RUNGS - 1 - 1e-9)
    low, high = (np.take_along_axis(rungs, place.astype(int) + up, -1) for up in (0, 1))
    prices = low + (high - low) * (place % 1)
    atoms: Floats = prices.reshape(*rungs.shape[:2], _PRICE_ATOMS, -1).mean(axis=-1)
    return atoms


def _follow(
    margins: Margins, runner: Runner, items: dict[int, lot_sizing.Item], prices: Floats
) -> Floats:
    """Set the policy that is best when `prices` are expected. Returns its rungs' prices."""
    tables, plant = runner.policy.tables, margins.group.plant
    rules, levels = (
        tables.rules[REGULAR],
        runner.policy.parameters.products[REGULAR, ..., layout.LEVEL],
    )
    usual = margins.rung_prices(REGULAR, prices.mean(axis=-1))
    even = np.maximum(1.5 * prices[..., -1], 6 * (usual[..., 1] - prices.mean(axis=-1))) + 1e-12
    top = 4 * np.maximum(usual[..., -1], even)
    steep = np.geomspace(even, top, PRICED_RUNGS - _EVEN_RUNGS + 1, axis=-1)[..., 1:]
    rungs = np.concatenate([np.linspace(0, even, _EVEN_RUNGS, axis=-1), steep], axis=-1)
    has_setups = np.bincount(plant.products.resource, margins.has_cycle) > 0
    rungs = np.where(has_setups[:, None, None], rungs, usual)
    if not margins.has_cycle.all():
        set_ladder(margins, tables, REGULAR, levels.T, rungs)
    scratch, found = np.empty((5, _GRID)), np.empty((2, plant.shape[1], PRICED_RUNGS))
    useful = is_useful(margins.group, REGULAR)
    for p, item in items.items():
        r = plant.products.resource[p]
        lot_sizing.solve(item, rungs[r], prices[r], scratch, found)
        level, reorder = np.minimum.accumulate(found, axis=-1)
        levels[:, p], rules["drop"][:, p, 1:-1] = level[:, 0], level[:, :1] - level
        rules["reorder"][:, p, 1:-1] = np.where(useful[p, :, None], reorder, -NEVER)
    rules["reorder"][..., -1] = -NEVER
    return rungs


def _items(margins: Margins) -> dict[int, lot_sizing.Item]:
    """The dynamic programs, each on a grid that holds the positions worth being in."""
    group, errors, plan = margins.group, margins.errors, margins.plan
    plant, products, resources = group.plant, group.plant.products, group.plant.resources
    need = np.diff(requirements(group), append=requirements(group)[:, -1:])
    curve, useful = margins.stock_cost(REGULAR), is_useful(group, REGULAR)
    capacity = resources.regular_with(np.minimum(resources.maximum_workers, NEVER))
    most = (capacity[products.resource].T - products.setup_time) / products.capacity_per_unit
    cycle, lots, items = margins.cycle.clip(1.0), smallest_lots(plant), {}
    most = np.where(lots > least_regular(plant).T, lots, most)  # Overtime completes those.
    for index in np.flatnonzero(~plant.limits.carries_over):
        uses = np.flatnonzero(per_unit := plant.limits.per_unit_made[index])
        fits = plant.limits.capacity[index, :, None] / per_unit[uses]
        most[:, uses] = np.minimum(most[:, uses], fits)
    unit_cost, spread = margins.unit_cost[REGULAR], std_dev(errors.echelon).max(axis=1)
    for p in np.flatnonzero(margins.has_cycle).tolist():
        rate, kinks = max(need[p].max(), group.forecast[p].max()), curve.kinks[p]
        ahead = min((1.5 * cycle[p] + 1) * rate + lots[p], np.maximum(need[p], 0).sum() + spread[p])
        built = plan.stock[p, plan.supply[REGULAR, p] > 0].max(initial=0.0)
        low = kinks.min() - rate
        spacing = max(max(kinks.max(), built) + ahead - low, 1e-6) / (_GRID - 2)
        low = spacing * np.floor(low / spacing - 1e-9)  # So that 0 is on the grid.
        grid = low + spacing * np.arange(_GRID)
        cost = curve.first_slope[p, :, None] * grid + _excess(grid, kinks, curve.rises[p])
        if margins.prices.loses_sales[p]:
            # A step only shows part of the sales that are lost, which need not be made later.
            left = _excess(grid, errors.echelon[p], CHANCES) - _excess(
                grid, errors.step[p], CHANCES
            )
            cost[:-1] -= (unit_cost[p, 1:] * useful[p, 1:])[:, None] * left[:-1]
        items[p] = lot_sizing.Item(
            low,
            spacing,
            cost * useful[p, :, None],
            need[p],
            np.ascontiguousarray(errors.step[p]),
            CHANCES,
            unit_cost[p],
            products.setup_cost[p],
            np.maximum(most[:, p], 0.0) * useful[p],
            plant.frozen.regular[p],
            lots[p],
            products.capacity_per_unit[p],
            products.setup_time[p],
            bool(margins.prices.loses_sales[p]),
        )
    return items


def _excess(grid: Floats, kinks: Floats, rises: Floats) -> Floats:
    """[period, position]: Σ rise x max(position - kink, 0)."""
    rises = np.broadcast_to(rises, kinks.shape)
    excess: Floats = np.einsum("tgk,tk->tg", np.maximum(grid[:, None] - kinks[:, None], 0.0), rises)
    return excess
