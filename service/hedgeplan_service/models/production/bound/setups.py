"""The Lagrangian relaxation of a line with setups, whose products backlog and have no overtime.

As in `relaxation`, but a setup's time is priced too, and no product keeps a capacity of its own.
"""

import numpy as np

from hedgeplan_kernels import lot_bound
from hedgeplan_kernels.jit import Floats, Ints
from hedgeplan_service.demand.distributions import Distribution
from hedgeplan_service.models.production.bound.atoms import loss_function
from hedgeplan_service.models.production.bound.relaxation import Relaxed, arrivals
from hedgeplan_service.models.production.problem import Plant

_MOST_POINTS = 4_096
_STAGGERED = 0.6  # Lots that share a line can take turns, which makes their overflow cheaper.


class SetupLine:
    """The products `own` of one resource. A period's demand spans at most `cells` lattice steps."""

    def __init__(
        self, plant: Plant, own: Ints, slopes: Floats, demand: list[list[Distribution]], cells: int
    ) -> None:
        products, notice, periods = plant.products, plant.committed_periods, plant.shape[1]
        self._hours, self._time = (
            products.capacity_per_unit[own, None],
            products.setup_time[own, None],
        )
        frozen, set_up = (
            np.nan_to_num(each[own]) for each in (plant.frozen.regular, plant.frozen.setups)
        )
        self._unit, setup = products.unit_cost[own], products.setup_cost[own]
        self._setup = np.where(plant.frozen.output_given[own], np.inf, setup)
        self._paid = float((self._unit * frozen + setup * set_up).sum())
        taken = (self._hours * frozen + self._time * set_up).sum(axis=0)
        self._capacity = np.maximum(
            plant.resources.regular_capacity[products.resource[own[0]]] - taken, 0.0
        )

        # The position leaves out receipts, which move each period's closing cost instead.
        lead, safety = np.minimum(products.lead_time[own], periods), products.safety_stock[own]
        received = (products.scheduled_receipts[own] + arrivals(frozen, lead)).cumsum(axis=1)
        opening = products.initial_inventory[own, None]
        mean, variance = np.array(
            [[(d.mean, d.variance) for d in row] for row in demand]
        ).transpose(2, 0, 1)
        largest = (mean + 5 * np.sqrt(variance)).max(axis=1, keepdims=True)
        lowest = np.minimum(opening, -received[:, -1:]) - 1.5 * largest
        needed = (mean.sum(axis=1) + safety.max(axis=1))[:, None] + largest
        highest = np.maximum(opening, needed)
        step = self._step = np.maximum(largest / cells, (highest - lowest) / _MOST_POINTS) + 1e-12
        zero, top = np.ceil(-lowest / step), np.ceil(highest / step) + 1

        # Above the lattice, holding costs alone are at least those of mean demand (Jensen).
        used = np.pad(mean.cumsum(axis=1), ((0, 0), (1, 0)))
        beyond = np.empty(mean.shape)
        for t in range(periods):
            left = top * step + received - used[:, 1:] + used[:, [max(t - notice + 1, 0)]]
            counts = np.arange(periods) >= t + lead[:, None]
            beyond[:, t] = (slopes[..., 2] * np.maximum(left, 0.0) * counts).sum(axis=1)
        kink = zero[..., None] + np.stack([-received, safety - received], -1) / step[..., None]
        size = np.diff(slopes) * step[..., None]
        self._lots = lot_bound.Lots(
            *_on_lattice(demand, step, cells), slopes[..., 2] * step, kink, size, beyond,
            (zero + top + 1).astype(np.int64)[:, 0], (zero + opening / step)[:, 0], lead, notice,
        )  # fmt: skip
        hours, shortage = (
            self._hours[:, 0] * largest[:, 0] / 4,
            products.shortage_cost[own].mean(axis=1),
        )
        holding = np.maximum(products.holding_cost[own].mean(axis=1), 1e-3 * shortage + 1e-12)
        self.response = float(hours @ (self._hours[:, 0] / holding))
        per_hour = np.average(shortage / self._hours[:, 0], weights=hours + 1e-100)
        self.shortage_per_hour = float(per_hour) * (_STAGGERED if len(own) > 1 else 1.0)

    def at(self, prices: Floats) -> Relaxed:
        """The relaxation at [(regular, overtime), period] prices of capacity."""
        price = (self._unit + self._hours * prices[0]) * self._step
        setup, points = self._setup + self._time * prices[0], self._lots.points.max()
        rows, target = np.empty((4, points)), np.empty((prices.shape[1], points), np.int64)
        bound, use = np.empty(len(price)), np.zeros((*price.shape, 3))
        lot_bound.solve(self._lots, price, setup, rows, target, bound, use)
        (setups, order, square), hours = use.transpose(2, 0, 1), self._hours * self._step
        mean = self._time * setups + hours * order
        variance = self._time * (mean + hours * order) + hours**2 * square - mean**2
        excess, std_dev = mean.sum(axis=0) - self._capacity, np.sqrt(np.maximum(variance, 0.0))
        total = self._paid + bound.sum() - prices[0] @ self._capacity
        return Relaxed(
            float(total), np.array([excess, 0 * excess]), np.array([std_dev, 0 * std_dev])
        )


def _on_lattice(
    demand: list[list[Distribution]], step: Floats, cells: int
) -> tuple[Floats, Floats, Floats]:
    """`Lots.weight`, `chord_error` and `tail`.

    The loss function is convex, so in a cell it lies above its tangent at the middle, which is
    furthest from the chord at one end.
    """
    loss, beyond = loss_function(demand, step * np.arange(2 * cells + 1) / 2)
    loss /= step[..., None]
    ends, middle, drop = loss[..., ::2], loss[..., 1::2], beyond[..., 1::2] / 2
    error = np.maximum(ends[..., :-1] - middle - drop, ends[..., 1:] - middle + drop)
    weight = np.diff(np.diff(ends), prepend=-1.0, append=0.0)
    return weight, np.maximum(error, 0.0), ends[..., -1].copy()
