"""One line's Lagrangian relaxation: an inventory problem for each of its products.

Every policy keeps load <= capacity on each path. So for prices >= 0, adding price x (load -
capacity) to its cost cannot raise it, and what is left is a sum over products. Each product keeps
the constraint that it alone fits on the line.

A product's problem is put in the kernel's stages, one for each period, after some without demand in
which the first orders are placed. With k committed periods and a lead time L:

- The order of period t's stage is the regular output of period t + k - 1. At k = 0 regular output
  is a reactive source instead.
- The other reactive sources are overtime, buying and lost sales. A lost sale is a unit bought at
  its penalty, with no limit: a relaxation, as is letting such a product backlog at any price.
- Nothing decided after period t's stage arrives by period t + L + max(k - 2, 0), and all decided
  before it does. So that period's closing cost is charged to the stage. This needs k <= 2 for a
  reactive source, and L = 0 for buying and lost sales.
- Frozen output is a scheduled receipt that is already paid for.
"""

from typing import NamedTuple

import numpy as np

from hedgeplan_kernels import inventory_bound
from hedgeplan_kernels.inventory_bound import END, INTERCEPT, SLOPE, Items, Scratch
from hedgeplan_kernels.jit import Floats, Ints
from hedgeplan_service.models.production.bound.atoms import Atoms
from hedgeplan_service.models.production.problem import Plant

_ORDER, _REGULAR, _OVERTIME, _BOUGHT, _LOST = range(5)
_FEW = 5


class Relaxed(NamedTuple):
    """A bound, and the (regular, overtime) load behind it."""

    bound: float
    excess: Floats  # [2, period]: mean load less capacity, the bound's supergradient in the prices.
    std_dev: Floats  # [2, product, period]


def closing_slopes(plant: Plant) -> Floats:
    """[product, period, 3]: the closing cost's slope in backlog, below safety stock and above."""
    products = plant.products
    above = products.stock_cost
    below = above - products.below_safety_stock_cost * (products.safety_stock > 0)
    owing = -products.shortage_cost
    owing[:, -1] -= plant.final_backlog_cost
    owing = np.where(products.loses_sales[:, None], np.minimum(2 * owing, below), owing)
    return np.stack([owing, below, above], axis=-1)


def arrivals(output: Floats, lead: Ints) -> Floats:
    """Some products' output, moved to the period it arrives in."""
    start = np.arange(output.shape[1]) - lead[:, None]
    return np.where(start >= 0, np.take_along_axis(output, np.maximum(start, 0), axis=1), 0.0)


class Line:
    """The products `own` of one resource, with their `closing_slopes` and demand.

    `spacing` is that of the cuts near a product's usual stock, in about its standard deviation.
    """

    def __init__(
        self, plant: Plant, own: Ints, slopes: Floats, atoms: Atoms, spacing: float
    ) -> None:
        products, notice, periods = plant.products, plant.committed_periods, plant.shape[1]
        lead = np.minimum(products.lead_time[own], periods)
        self._hours, self._notice = products.capacity_per_unit[own, None], notice
        # The stages before period 0's. The kernel needs two in all.
        self._before = max(notice - 1, 0) + int(lead.max()) + (periods == 1)
        frozen = np.nan_to_num(plant.frozen.regular[own])
        self._paid = float((products.unit_cost[own] * frozen).sum())
        self._capacity, self._price, most = _sources(plant, own, frozen)
        self._sources = np.flatnonzero(most.any(axis=(0, 1)) | (np.arange(_LOST + 1) == _ORDER))
        self._most = self._in_stages(most)

        net = atoms.amount - (products.scheduled_receipts[own] + arrivals(frozen, lead))[..., None]
        demand, probability = (self._padded(each[..., ::-1]) for each in (net, atoms.probability))
        probability[:, : self._before, 0] = 1.0

        safety = products.safety_stock[own]
        cost = np.zeros((*slopes.shape, 3))
        cost[..., SLOPE], cost[..., 1, END] = slopes, safety
        cost[..., :2, INTERCEPT] = (products.below_safety_stock_cost[own] * safety)[..., None]
        cost = self._padded(cost)
        cost[..., 2, END] = np.inf

        delay = lead + max(notice - 2, 0)
        centre, scale, highest = _places(demand, probability, self._padded(safety), delay)
        spread, shortage = scale[..., 0].mean(axis=1), products.shortage_cost[own].mean(axis=1)
        holding = np.maximum(products.holding_cost[own].mean(axis=1), 1e-3 * shortage + 1e-12)
        # Only a product that can fill its line falls far behind.
        grid = np.sinh(np.arange(-5.0 if len(own) < _FEW else -2.5, 6.6, spacing))
        tolerance = spacing**2 * spread * holding / 12
        self._items = Items(
            demand, probability, cost, delay, centre, scale, grid, highest, tolerance,
            products.initial_inventory[own], notice >= 2,
        )  # fmt: skip
        hours = self._hours[:, 0] * spread
        # Roughly: the load that a unit of price moves, and what a unit of load left undone costs.
        self.response = float(hours @ (self._hours[:, 0] / holding))
        self.shortage_per_hour = float(shortage @ spread / hours.sum())

    def at(self, prices: Floats) -> Relaxed:
        """The relaxation at [(regular, overtime), period] prices of capacity."""
        price = self._price.copy()
        price[..., :_BOUGHT] += self._hours[..., None] * prices[[0, 0, 1]].T
        price = self._in_stages(price)
        rank = np.argsort(np.where(self._sources == _ORDER, -np.inf, price), kind="stable")
        ranked = [np.take_along_axis(each, rank, axis=-1) for each in (price, self._most)]
        (count, stages, sources), points = price.shape, len(self._items.grid)
        scratch = Scratch(
            np.zeros((4, points + 1, 3)), np.zeros((stages, points)), np.zeros(stages, np.int64),
            np.zeros((stages, points, sources)), np.zeros(sources), np.zeros(sources),
            np.zeros((2, points)),
        )  # fmt: skip
        bound, use = np.empty(count), np.zeros((*price.shape, 2))
        inventory_bound.solve(self._items, ranked[0], ranked[1], scratch, bound, use)

        def load(source: int, first: int) -> tuple[Floats, Floats]:
            mean, square = np.einsum("ptsm,pts->mpt", use, self._sources[rank] == source)
            periods, hours = slice(first, first + prices.shape[1]), self._hours
            std_dev = np.sqrt(np.maximum(square - mean**2, 0.0))
            return hours * mean[:, periods], hours * std_dev[:, periods]

        regular = load(_ORDER if self._notice else _REGULAR, self._first_order)
        mean, std_dev = np.stack([regular, load(_OVERTIME, self._before)], axis=1)
        total = self._paid + bound.sum() - (prices * self._capacity).sum()
        return Relaxed(float(total), mean.sum(axis=1) - self._capacity, std_dev)

    @property
    def _first_order(self) -> int:
        return self._before - max(self._notice - 1, 0)

    def _padded(self, values: Floats) -> Floats:
        """From [product, period, ...] to [product, stage, ...]."""
        return np.pad(values, ((0, 0), (self._before, 0)) + ((0, 0),) * (values.ndim - 2))

    def _in_stages(self, values: Floats) -> Floats:
        """The same by source, with each order in the stage that places it."""
        staged = self._padded(values[..., self._sources])
        staged[..., 0] = np.roll(staged[..., 0], self._first_order - self._before, axis=1)
        return np.ascontiguousarray(staged)


def _sources(plant: Plant, own: Ints, frozen: Floats) -> tuple[Floats, Floats, Floats]:
    """[2, period] free capacity, and [product, period, source] unit costs and most units."""
    products, resources = plant.products, plant.resources
    line, hours = products.resource[own[0]], products.capacity_per_unit[own, None]
    free = np.maximum(resources.regular_capacity[line] - (hours * frozen).sum(axis=0), 0.0)
    unit, regular = products.unit_cost[own], ~plant.frozen.output_given[own] * free / hours
    offers = (
        (unit, regular * (plant.committed_periods > 0)),
        (unit, regular * (plant.committed_periods == 0)),
        (unit + hours * resources.overtime_cost[line], resources.overtime_capacity[line] / hours),
        (products.subcontract_cost[own], products.subcontract_capacity[own]),
        (products.shortage_cost[own], np.where(products.loses_sales[own, None], np.inf, 0 * unit)),
    )
    price, most = np.stack(offers, axis=-1)
    return np.array([free, resources.overtime_capacity[line]]), price, most


def _places(
    demand: Floats, probability: Floats, safety: Floats, delay: Ints
) -> tuple[Floats, Floats, Floats]:
    """`Items.centre`, `scale` and `highest`. They affect how tight the bound is, not its truth."""
    mean = (demand * probability).sum(axis=-1)
    variance = ((demand - mean[..., None]) ** 2 * probability).sum(axis=-1)
    typical = variance.mean(axis=1) / 4 + (np.abs(mean).mean(axis=1) / 20) ** 2 + 1e-12
    variance = np.maximum(variance, typical[:, None])

    def ahead(values: Floats) -> Floats:
        padded = np.pad(values, ((0, 0), (0, delay.max())))
        return np.lib.stride_tricks.sliding_window_view(padded, delay.max() + 1, axis=1)

    scale = 0.8 * np.sqrt(ahead(variance).cumsum(axis=-1))
    centre = ahead(mean).cumsum(axis=-1) + ahead(safety) + 0.9 * scale
    to_come = np.abs(mean)[:, ::-1].cumsum(axis=1)[:, ::-1]
    return centre, scale, to_come + safety.max(axis=1, keepdims=True) + 7 * scale[..., -1]
