"""The two-stage model, one block at a time. docs/production.md states it in symbols."""

import numpy as np
from numpy.typing import ArrayLike

from hedgeplan_kernels.jit import Floats, Ints
from hedgeplan_service.demand.source import Scenarios
from hedgeplan_service.models.production.flows import Flows
from hedgeplan_service.models.production.problem import Commitments, Plant
from hedgeplan_service.solver.highs import Solution
from hedgeplan_service.solver.model import Model


class Formulation:
    """Blocks are [scenario, product or resource, period]. Fixed cost is left out.

    Regular output in the committed periods, opening stock and agreed stock are one variable for
    all scenarios. `fixed_regular` pins the first periods' output, `fixed_stock` the stock
    decisions, and `foreseen` gives each scenario decisions of its own.
    """

    def __init__(
        self,
        plant: Plant,
        scenarios: Scenarios,
        *,
        fixed_regular: Floats | None = None,
        fixed_stock: Commitments | None = None,
        foreseen: bool = False,
    ) -> None:
        self.model, self.plant, self.scenarios = Model(), plant, scenarios
        self._shape = count, products, periods = scenarios.demand.shape
        self._resource_shape = (count, len(plant.resources.ids), periods)
        self._fixed = np.zeros((products, 0)) if fixed_regular is None else fixed_regular
        self._open = np.arange(periods) >= self._fixed.shape[1]
        self._shared = np.arange(periods) < (0 if foreseen else plant.committed_periods)
        # The scenario whose variable stands for a decision made now.
        self._first = np.arange(count) if foreseen else np.zeros(count, dtype=int)
        self._owner = np.where(self._shared, 0, np.arange(count)[:, None])[:, None]
        self._owned = self._owner == np.arange(count)[:, None, None]

        self._add_output()
        self._add_capacity()
        self._add_overtime_rule()
        self._add_stock()
        self._add_safety_stock()
        self._add_customers_first()
        self._add_agreed_stock(fixed_stock)

    def _add_output(self) -> None:
        products, fixed = self.plant.products, self._fixed
        least, most = np.zeros(self._shape[1:]), np.full(self._shape[1:], np.inf)
        overtime_limit = most.copy()
        least[:, ~self._open] = most[:, ~self._open] = fixed
        overtime_limit[:, ~self._open] = np.where(self.plant.overtime_allowed(fixed), np.inf, 0.0)
        self.regular = self._share(
            self.model.variables("regular", self._shape, lower=least, upper=most, where=self._owned)
        )
        self.overtime = self.model.variables(
            "overtime",
            self._shape,
            upper=overtime_limit,
            where=self.plant.resources.overtime_capacity[products.resource] > 0,
        )
        self._pay(products.unit_cost, self.regular)
        self._pay(products.unit_cost + self.plant.overtime_unit_cost, self.overtime)

    def _add_capacity(self) -> None:
        resources = self.plant.resources
        self.regular_load = self.model.constraints(
            "regular_load",
            self._resource_shape,
            lower=resources.minimum_use,
            upper=resources.regular_capacity,
            where=self._owned & self._open,
        )
        self._add_load(self.regular_load, self.regular)
        self.overtime_load = self.model.constraints(
            "overtime_load",
            self._resource_shape,
            upper=resources.overtime_capacity,
            where=resources.overtime_capacity > 0,
        )
        self._add_load(self.overtime_load, self.overtime)

    def _add_overtime_rule(self) -> None:
        """Only shared periods need a binary: elsewhere overtime can be moved into idle time."""
        resources, shape = self.plant.resources, self._resource_shape
        ruled = resources.overtime_only_when_full[:, None] & (resources.overtime_capacity > 0)
        ruled = ruled & self._shared & self._open & (shape[0] > 1)
        if not ruled.any():
            return
        once = ruled & self._owned
        full = self.model.variables("full", shape, upper=1, where=once, integer=True)
        filled = self.model.constraints("filled", shape, lower=resources.minimum_use, where=once)
        self._add_load(filled, self.regular)
        self.model.add(filled, (resources.minimum_use - resources.regular_capacity, full))

        # A capacity of "a billion" would let real overtime through a binary's tolerance.
        useful = self.plant.load(self._most_needed().max(axis=0)[:, -1:])
        gate = self.model.constraints("overtime_gate", shape, upper=0, where=ruled)
        self._add_load(gate, self.overtime)
        self.model.add(gate, (-np.minimum(resources.overtime_capacity, useful), self._share(full)))

    def _add_stock(self) -> None:
        products, shape, demand = self.plant.products, self._shape, self.scenarios.demand
        floor = products.safety_stock * products.must_meet_demand[:, None]
        self.on_hand = self.model.variables("on_hand", shape, lower=floor)
        self.backlog = self.model.variables("backlog", shape, where=products.backlogs[:, None])
        self.lost = self.model.variables(
            "lost", shape, upper=self.most_lost(demand), where=products.loses_sales[:, None]
        )
        self._pay(products.holding_cost, self.on_hand)
        self._pay(products.shortage_cost, self.backlog)
        self._pay(products.shortage_cost, self.lost)

        self.balance = self.model.constraints("balance", shape, lower=demand, upper=demand)
        self.model.add(self.balance, (1, self.regular), (1, self.overtime), (1, self.lost))
        self.model.add(self.balance, (-1, self.on_hand), (1, self.backlog))
        self.model.add(
            self.balance[..., 1:], (1, self.on_hand[..., :-1]), (-1, self.backlog[..., :-1])
        )

    def _add_safety_stock(self) -> None:
        products = self.plant.products
        priced = (products.safety_stock > 0) & ~products.must_meet_demand[:, None]
        self.below = self.model.variables("below_safety_stock", self._shape, where=priced)
        target = self.model.constraints(
            "safety_stock", self._shape, lower=products.safety_stock, where=priced
        )
        self.model.add(target, (1, self.on_hand), (1, self.below))
        self._pay(products.below_safety_stock_cost, self.below)

    def _add_customers_first(self) -> None:
        """Stock and backlog are never both positive. With usual costs that needs no binary."""
        products, shape = self.plant.products, self._shape
        tempted = products.rewards_withholding
        if not tempted.any():
            return
        short = self.model.variables("short", shape, upper=1, where=tempted, integer=True)
        waits = self.model.constraints("backlog_when_short", shape, upper=0, where=tempted)
        self.model.add(waits, (1, self.backlog), (-self._most_needed(), short))
        empty = self.model.constraints("empty_when_short", shape, lower=0, where=tempted)
        self.model.add(empty, (1, self.below), (-products.safety_stock, short))

    def _add_agreed_stock(self, fixed: Commitments | None) -> None:
        """Opening stock, and closing stock that must not depend on the scenario."""
        plant, model = self.plant, self.model
        count, products, _ = self._shape
        decider = (self._first == np.arange(count))[:, None, None]

        def decided_now(name: str, width: int, lower: ArrayLike, upper: ArrayLike) -> Ints:
            shape = (count, products, width)
            block = model.variables(name, shape, lower=lower, upper=upper, where=decider)
            return block[self._first]

        given = (fixed.opening if fixed else plant.products.initial_inventory)[:, None]
        limits = (0.0, np.inf) if plant.cyclic and not fixed else (given, given)
        self.opening = decided_now("opening", 1, *limits)
        model.add(self.balance[..., :1], (1, self.opening))

        width = len(plant.common_periods)
        levels = (fixed.agreed_stock[:, :width],) * 2 if fixed else (-np.inf, np.inf)
        common = decided_now("common_stock", width, *levels)
        self.agreed = np.concatenate([common, self.opening] if plant.cyclic else [common], axis=-1)
        shape, periods = self.agreed.shape, plant.agreed_periods
        agreed = model.constraints("agreed_stock", shape, lower=0, upper=0)
        model.add(agreed, (1, self.on_hand[..., periods]), (-1, self.backlog[..., periods]))
        model.add(agreed, (-1, self.agreed))
        if plant.off_agreed_cost is not None:
            for name, sign in (("under_agreed", 1), ("over_agreed", -1)):
                distance = model.variables(name, shape)
                model.add(agreed, (sign, distance))
                self._pay(plant.off_agreed_cost[:, None], distance)

    def most_lost(self, demand: Floats) -> Floats:
        """The demand that can be turned away, which includes an opening backlog."""
        most = np.maximum(demand, 0.0)
        if not self.plant.cyclic:
            most[..., 0] += np.maximum(-self.plant.products.initial_inventory, 0.0)
        return most

    def flows(self, solution: Solution) -> Flows:
        """What a solution does in each scenario."""
        plant = self.plant
        regular, overtime = (np.maximum(solution[b], 0.0) for b in (self.regular, self.overtime))
        # Free overtime ties with idle regular time; the plant would use regular time first.
        idle = np.maximum(plant.resources.regular_capacity - plant.load(regular), 0.0)
        movable = self._open & ~(self._shared & (len(regular) > 1))
        share = np.minimum(idle / np.maximum(plant.load(overtime), 1e-9), 1.0) * movable
        moved = overtime * share[:, plant.products.resource]
        stock = solution[self.on_hand] - solution[self.backlog]
        lost = np.maximum(solution[self.lost], 0.0)
        return Flows(self.scenarios.demand, regular + moved, overtime - moved, lost, stock)

    def _most_needed(self) -> Floats:
        """No more than this is ever worth having made by each period."""
        products = self.plant.products
        gaps = products.safety_stock.max(axis=1) + np.abs(products.initial_inventory)
        needed: Floats = np.cumsum(self.scenarios.demand, axis=-1) + gaps[:, None]
        return needed

    def _share(self, block: Ints) -> Ints:
        return np.take_along_axis(block, self._owner, axis=0)

    def _add_load(self, rows: Ints, output: Ints) -> None:
        products = self.plant.products
        self.model.add(rows[:, products.resource], (products.capacity_per_unit[:, None], output))

    def _pay(self, price: Floats, block: Ints) -> None:
        self.model.add_cost(self.scenarios.probability[:, None, None] * price, block)
