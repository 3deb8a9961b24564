"""Running a policy on fresh paths, and adding up what happens."""

import functools
from dataclasses import dataclass
from typing import Self

import numpy as np

from hedgeplan_kernels.jit import Floats
from hedgeplan_kernels.rolling import accounts, layout
from hedgeplan_kernels.rolling.layout import REGULAR, Records
from hedgeplan_kernels.simd import LANES
from hedgeplan_service import work
from hedgeplan_service.demand.source import Sample
from hedgeplan_service.models.production.problem import Commitments, Plant, Problem
from hedgeplan_service.models.production.rolling.costs import takings, true_costs
from hedgeplan_service.models.production.rolling.paths import Blocks, mean_path, windows_of
from hedgeplan_service.models.production.rolling.runner import Policy, Runner
from hedgeplan_service.models.production.tally import BAND_VALUES, Tally
from hedgeplan_service.sampling import Sampling

_VALUES_PER_CHUNK, _MOST_BLOCKS_PER_CHUNK = 2_000_000, 128
_FEWEST_FOR_BANDS = 128
_PRICED_VALUES, _FEWEST_PRICED = 5_000_000, 128


@dataclass
class Totals:
    """One group's sums over some paths, each path weighted by its probability."""

    sums: accounts.Sums
    prices: Floats  # [source, period, step], over the paths that weigh `priced` in all.
    priced: float

    def add(self, other: Self) -> None:
        """Take in further paths."""
        for own, more in zip((*self.sums, self.prices), (*other.sums, other.prices), strict=True):
            numbers = own.view(np.float64)
            numbers += more.view(np.float64)
        self.priced += other.priced


@dataclass
class Evaluation:
    """What happened on some paths."""

    totals: list[Totals]  # By group.
    chances: Floats  # [event]
    per_path: dict[str, list[Floats]]  # As in a `Tally`.

    def add(self, other: Self) -> Self:
        """Take in further paths."""
        for own, more in zip(self.totals, other.totals, strict=True):
            own.add(more)
        self.chances += other.chances
        for name, chunks in other.per_path.items():
            self.per_path[name] += chunks
        return self


def evaluate(
    problem: Problem, policies: list[Policy], sampling: Sampling, step: str, *, priced: bool
) -> Evaluation:
    """With `priced`, the first paths also give the shadow prices."""
    plant, demand, size = problem.plant, problem.demand, problem.demand.mean.size
    windows, count = windows_of(plant), demand.path_count(sampling)
    is_exact = demand.exact_weights(sampling) is not None
    kept = count if is_exact else max(BAND_VALUES // size, _FEWEST_FOR_BANDS)
    last_priced = priced * (count if is_exact else max(_PRICED_VALUES // size, _FEWEST_PRICED))
    prices = [(true_costs(each.group.plant), takings(each.group.plant)) for each in policies]
    fixed_cost = plant.resources.fixed_cost.sum()

    def run(which: range) -> Evaluation:
        paths = _Paths(
            demand.sample(sampling, which, windows),
            demand.chances(sampling, which),
            kept - which.start,
            bool(plant.products.price.any()),
            precise=kept * size <= BAND_VALUES or is_exact,
        )
        totals = [
            paths.run(policy, *costs, last_priced - which.start)
            for policy, costs in zip(policies, prices, strict=True)
        ]
        return paths.evaluation(totals, fixed_cost)

    chunk = LANES * int(np.clip(_VALUES_PER_CHUNK // (LANES * size), 2, _MOST_BLOCKS_PER_CHUNK))
    with work.timed_kernel("production", count):
        parts = work.map_chunks(step, run, count, chunk, portable=True)
        return functools.reduce(Evaluation.add, parts)


class _Paths:
    """One chunk of paths, to which each group adds its part."""

    def __init__(
        self, sample: Sample, chances: Floats, kept: int, has_prices: bool, *, precise: bool
    ) -> None:
        self._sample, self._count, self._has_prices = sample, len(chances), has_prices
        self._weights = np.pad(chances, (0, -len(chances) % LANES)).reshape(-1, LANES)
        self._cost, self._revenue = np.zeros((2, *self._weights.shape))
        self._events = np.zeros((len(self._weights), accounts.EVENTS, LANES))
        shape = (int(np.clip(kept, 0, len(chances))), *sample.demand.shape[:0:-1])
        self._stock = np.empty(shape, np.float64 if precise else np.float32)

    def run(
        self, policy: Policy, costs: layout.Costs, revenue: layout.Costs, priced: int
    ) -> Totals:
        """Run one group, and price the first `priced` paths."""
        tables, runner = policy.tables, Runner(policy, Blocks.of(self._sample, policy.group))
        periods, block = len(tables.periods), runner.block
        sums = accounts.Sums(
            np.zeros(tables.periods.shape, accounts.AMOUNTS),
            np.zeros(tables.lines.shape, accounts.LINE_AMOUNTS),
            np.zeros((periods, len(tables.steps))),
        )
        totals = Totals(sums, runner.slopes.prices, 0.0)
        for index, weights in enumerate(self._weights):
            work.seconds_left()
            runner.forward(np.full(periods, index))
            accounts.add_costs(tables, costs, block, self._cost[index])
            if self._has_prices:
                accounts.add_costs(tables, revenue, block, self._revenue[index])
            accounts.add_up(tables, policy.steering, block, weights, sums, self._events[index])
            if len(kept := self._stock[index * LANES : (index + 1) * LANES]):
                stock = block.cells["on_hand"][1:] - block.cells["backlog"][1:]
                kept[:, policy.group.products] = stock.T[: len(kept)]
            if index * LANES < priced:
                runner.backward(weights)
                totals.priced += weights.sum()
        return totals

    def evaluation(self, totals: list[Totals], fixed_cost: float) -> Evaluation:
        """Once all groups have run."""
        per_path = {"cost": [self._cost.ravel()[: self._count] + fixed_cost]}
        if self._has_prices:
            per_path["revenue"] = [self._revenue.ravel()[: self._count]]
        if len(self._stock):
            demand = self._sample.demand[: len(self._stock)].swapaxes(1, 2)
            per_path |= {"demand": [demand.astype(self._stock.dtype)], "stock": [self._stock]}
        events = self._events
        events[:, accounts.BROKE_RULE] = np.delete(events, accounts.RAN_OUT, axis=1).max(axis=1)
        return Evaluation(totals, np.einsum("bel,bl->e", events, self._weights), per_path)


def whole_plant(plant: Plant, policies: list[Policy], found: Evaluation) -> tuple[Records, Records]:
    """The groups' sums as [product, period] and [resource, period]."""
    products = np.zeros(plant.shape, accounts.AMOUNTS)
    lines = np.zeros(plant.resources.wage.shape, accounts.LINE_AMOUNTS)
    for policy, totals in zip(policies, found.totals, strict=True):
        products[policy.group.products] = totals.sums.products.T
        lines[policy.group.resources] = totals.sums.lines.T
    return products, lines


def tally_of(plant: Plant, opening: Floats, policies: list[Policy], found: Evaluation) -> Tally:
    """In the terms that the other methods use."""
    products, resources = plant.products, plant.resources
    made, crews = whole_plant(plant, policies, found)
    on_hand = np.maximum(made["stock"] + made["backlog"], 0.0)
    priced = {
        "fixed": (resources.fixed_cost, 1.0),
        "production": (products.unit_cost, made["regular"] + made["overtime"]),
        "overtime": (plant.overtime_unit_cost, made["overtime"]),
        "holding": (products.holding_cost, on_hand),
        "backlog": (products.shortage_cost, made["backlog"]),
        "lost_sales": (products.shortage_cost, made["lost"]),
        "below_safety_stock": (products.below_safety_stock_cost, made["below"]),
        "setups": (products.setup_cost, made["setups"]),
        "subcontracting": (products.subcontract_cost, made["bought"]),
        "wages": (resources.wage, crews["workers"]),
        "hiring": (resources.hire_cost[:, None], crews["hired"]),
        "layoffs": (resources.layoff_cost[:, None], crews["laid_off"]),
        "salvage": (-products.salvage_value, on_hand[:, -1]),
        "final_backlog": (plant.final_backlog_cost, made["backlog"][:, -1]),
    }
    per_path = dict(found.per_path)
    if "revenue" in per_path:
        waiting = np.maximum(-opening, 0.0) @ products.price[:, 0]
        per_path["revenue"] = [each + waiting for each in per_path["revenue"]]
    return Tally(
        {cause: float(np.sum(price * amount)) + 0.0 for cause, (price, amount) in priced.items()},
        {name: made[name] for name in made.dtype.names} | {"workers": crews["workers"]},
        dict(zip(accounts.EVENT_NAMES, found.chances.tolist(), strict=True)),
        per_path,
    )


def first_decisions(problem: Problem, policies: list[Policy], given: Commitments) -> Commitments:
    """What the policy commits to now, which is the same on every path."""
    plant, periods = problem.plant, max(problem.plant.committed_periods, given.periods)
    sample = mean_path(problem.demand)
    regular, setups = np.zeros((2, plant.shape[0], periods))
    workers = np.zeros((len(plant.resources.ids), periods))
    for policy in policies:
        runner, group = Runner(policy, Blocks.of(sample, policy.group)), policy.group
        runner.forward(np.zeros(plant.shape[1], int))
        regular[group.products] = runner.block.decisions["quantity"][REGULAR, :periods, :, 0].T
        setups[group.products] = runner.block.cells["setup"][:periods, :, 0].T
        workers[group.resources] = runner.block.lines["workers"][:periods, :, 0].T
    return Commitments(regular + 0.0, setups, workers, given.opening, given.agreed_stock)
