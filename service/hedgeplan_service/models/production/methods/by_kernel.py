"""Planning by decomposition, with each scenario solved by the compiled kernel."""

import dataclasses

import numpy as np

from hedgeplan_kernels import production
from hedgeplan_kernels.jit import Floats
from hedgeplan_kernels.lot_plan import OVERTIME, REGULAR, Line
from hedgeplan_kernels.stock_value import stock_values
from hedgeplan_service import work
from hedgeplan_service.models.production.flows import Flows, full_revenue, net_cost
from hedgeplan_service.models.production.formulation.build import Prices
from hedgeplan_service.models.production.lines import committed_to, join, lines_of
from hedgeplan_service.models.production.methods.result import Result
from hedgeplan_service.models.production.problem import Commitments, Plant, Task
from hedgeplan_service.models.production.softening import softened
from hedgeplan_service.solver.cutting_planes import Evaluation, minimise
from hedgeplan_service.solver.highs import Solver
from hedgeplan_service.solver.limits import Limits, Quality
from hedgeplan_service.solver.model import Model, money_unit

_GROUPS = 32  # Scenarios of like total demand share a plane.
_VALUES_PER_CHUNK = 50_000
_GAP = 1e-9  # Passes are so cheap that there is no reason to stop sooner.


def plan_by_kernel(task: Task, limits: Limits, priced: bool) -> Result | None:
    """The best plan, or None when there is none."""
    plant, outlook = task.plant, softened(task.plant)
    commitments, quality = task.fixed or plant.uncommitted(), None
    lines = lines_of(outlook, commitments)
    with work.timed_kernel("recourse", 0) as run:
        if commitments.periods < plant.committed_periods and not task.foreseen:
            master = _Master(task, outlook, lines)
            tight = dataclasses.replace(limits, relative_gap=min(limits.relative_gap, _GAP))
            if (found := minimise(master.solver, master.evaluate, tight)) is None:
                return None
            commitments = master.commitments(found.solution.values)
            quality = master.in_money(found.solution.quality)
            lines, run.paths = lines_of(outlook, commitments), master.paths
        runs = [
            _run(line, commitments.opening[p], task.scenarios.demand[:, p])
            for p, line in enumerate(lines)
        ]
        run.paths += len(task.scenarios.demand)

    flows = join(plant, task.scenarios.demand, runs)
    if not plant.breaches and (flows.stock < plant.products.floor - flows.noise).any():
        return None
    cost, chance = net_cost(plant, commitments, flows), task.scenarios.probability
    value = task.risk.value(cost, chance) - plant.resources.fixed_cost.sum()
    prices = (
        _prices(plant, lines, runs, task.risk.tilted(cost, chance), commitments) if priced else None
    )
    return Result(commitments, flows, quality or Quality(True, value, value), prices)


def _run(line: Line, opening: float, demand: Floats) -> production.Flows:
    return production.foresee_paths(line, opening, np.ascontiguousarray(demand))


class _Master:
    """Committed output, whether it opens overtime, and a variable for each group's cost.

    The kernel prices a broken rule, so the rules are stated here: supply at its fullest must reach
    the floor in the worst scenario.
    """

    def __init__(self, task: Task, outlook: Plant, lines: list[Line]) -> None:
        self._task, self._outlook, self._lines, self.paths = task, outlook, lines, 0
        plant, scenarios, model = task.plant, task.scenarios, Model()
        order = np.argsort(scenarios.demand.sum(axis=(1, 2)), kind="stable")
        self._demand, self._chance = scenarios.demand[order], scenarios.probability[order]
        groups = 1 if task.risk.cvar_weight else min(max(_GROUPS // len(lines), 1), len(order))
        self._starts = np.arange(groups) * len(order) // groups

        least, most, self._extra, buyable = (
            np.array([getattr(line, name) for line in lines])
            for name in ("minimum", "maximum", "overtime", "buyable")
        )
        now = np.arange(plant.shape[1]) < plant.committed_periods
        gated = (
            np.array([line.overtime_needs_full for line in lines])[:, None]
            & (self._extra > 0)
            & now
        )
        self._regular = model.variables("regular", plant.shape, lower=least, upper=most, where=now)
        self._full = model.variables("full", plant.shape, upper=1, where=gated, integer=True)
        model.add(
            model.constraints("filled", plant.shape, lower=least, where=gated),
            (1, self._regular),
            (least - most, self._full),
        )

        products, certain = plant.products, most * ~now + self._extra * ~gated + buyable
        needed = np.cumsum(self._demand, axis=-1).max(axis=0) - products.initial_inventory[:, None]
        on_hand = np.maximum(products.initial_inventory, 0.0)
        needed[products.loses_sales] = -on_hand[products.loses_sales, None]
        floor = np.full(plant.shape, -np.inf) if plant.breaches else products.floor
        lower = floor + needed - np.cumsum(certain + products.scheduled_receipts, axis=1)
        rows = model.constraints("floor", plant.shape, lower=lower, where=np.isfinite(lower))
        for t in range(plant.committed_periods):
            model.add(
                rows[:, t:],
                (1, self._regular[:, t, None]),
                (self._extra[:, t, None], self._full[:, t, None]),
            )

        # Planes are in this much money, which keeps them clear of the solver's tolerances.
        prices = np.concatenate([np.append(line.stock_slope, line.price) for line in lines])
        self._unit = money_unit(prices)
        income = full_revenue(plant, self._demand).max() if plant.maximises_profit else 0.0
        self._costs = model.variables("cost", (len(lines), groups), lower=-income / self._unit)
        model.add_cost(1, self._costs)
        self.solver = Solver(model.matrices())

    def commitments(self, point: Floats) -> Commitments:
        plant = self._task.plant
        regular = np.maximum(point[self._regular[:, : plant.committed_periods]], 0.0)
        workers = np.zeros((len(plant.resources.ids), plant.committed_periods))
        return dataclasses.replace(
            plant.uncommitted(), regular=regular, setups=0 * regular, workers=workers
        )

    def in_money(self, quality: Quality) -> Quality:
        return Quality(quality.optimal, quality.objective * self._unit, quality.bound * self._unit)

    def evaluate(self, point: Floats) -> Evaluation[None]:
        planes = [self._planes(p, point) for p in range(len(self._lines))]
        cost, columns, coefficients = (np.concatenate(part) for part in zip(*planes, strict=True))
        lower = cost + np.sum((coefficients * point[columns])[:, :-1], axis=1)
        self.paths += len(self._demand)
        return Evaluation(float(cost.sum()), columns, coefficients, lower, None)

    def _planes(self, p: int, point: Floats) -> tuple[Floats, np.ndarray, Floats]:
        """Each group's expected cost, and the terms of the plane that touches it there."""
        now = slice(self._task.plant.committed_periods)
        only = slice(p, p + 1)
        commitments = self.commitments(point)
        full = self._full[p, now]
        line = committed_to(
            self._lines[p], commitments.regular[p], (point[full] > 0.5) | (full < 0)
        )

        def run(which: range) -> tuple[Floats, Floats]:
            demand = self._demand[which.start : which.stop, only]
            found = _run(line, commitments.opening[p], demand[:, 0])
            flows: Flows = join(self._outlook, demand, [found])
            value = stock_values(line, found)[:, now]
            return net_cost(self._outlook, commitments, flows, only), value

        chunk = max(_VALUES_PER_CHUNK // self._demand.shape[-1], 1)
        parts = work.map_chunks("Planning", run, len(self._demand), chunk)
        cost, value = map(np.concatenate, zip(*parts, strict=True))
        cost -= self._outlook.resources.fixed_cost.sum()
        by_output = value - line.price[now, REGULAR]
        by_overtime = (
            np.maximum(value - line.price[now, OVERTIME], 0.0) * self._extra[p, now] * (full >= 0)
        )
        weight = self._task.risk.tilted(cost, self._chance)[:, None] / self._unit
        sums = np.add.reduceat(
            np.column_stack([cost, by_output, by_overtime]) * weight, self._starts
        )
        decisions = np.tile(np.append(self._regular[p, now], full), (len(sums), 1))
        return (
            sums[:, 0],
            np.column_stack([decisions, self._costs[p]]),
            np.column_stack([sums[:, 1:], np.ones(len(sums))]),
        )


def _prices(
    plant: Plant,
    lines: list[Line],
    runs: list[production.Flows],
    chance: Floats,
    decided: Commitments,
) -> Prices:
    products, resources, now = plant.products, plant.resources, slice(decided.periods)
    regular, overtime, minimum = np.zeros((3, *resources.minimum_use.shape))
    load = plant.load(decided.regular)
    for p, (line, run) in enumerate(zip(lines, runs, strict=True)):
        r, value = products.resource[p], stock_values(line, run)
        gain = (value - line.price[:, REGULAR]) / products.capacity_per_unit[p]
        gain[:, now] = chance @ gain[:, now]  # Committed output is the same in all scenarios.
        gain[:, plant.frozen.output_given[p]] = 0.0
        regular[r], minimum[r] = chance @ np.maximum(gain, 0.0), chance @ np.maximum(-gain, 0.0)
        regular[r, now] *= np.isclose(load[r], resources.regular_capacity[r, now])
        minimum[r, now] *= np.isclose(load[r], resources.minimum_use[r, now])
        extra = np.maximum(value - line.price[:, OVERTIME], 0.0) / products.capacity_per_unit[p]
        overtime[r] = chance @ extra * (line.overtime > 0)
    return Prices(
        regular, overtime, minimum * (resources.minimum_use > 0), np.zeros((0, plant.shape[1]))
    )
