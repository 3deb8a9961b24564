"""What a plant is made of, as arrays. Periods count from 0."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from hedgeplan_kernels.jit import Flags, Floats, Ints


@dataclass(frozen=True)
class Products:
    """Arrays are [product, period] unless noted."""

    ids: tuple[str, ...]
    resource: Ints  # [product]
    capacity_per_unit: Floats  # [product]
    initial_inventory: Floats  # [product]
    final_inventory: Floats  # [product]; -inf for no floor.
    backlogs: Flags  # [product]
    loses_sales: Flags  # [product]
    target_fill_rate: Floats  # [product]; 0 for none.
    setup_time: Floats  # [product]
    minimum_lot: Floats  # [product]
    lot_multiple: Floats  # [product]; 0 for any amount.
    whole_units: Flags  # [product]
    lead_time: Ints  # [product]
    salvage_value: Floats  # [product]
    safety_stock: Floats
    scheduled_receipts: Floats
    subcontract_capacity: Floats
    unit_cost: Floats
    holding_cost: Floats
    shortage_cost: Floats  # Of backlog or of lost sales.
    below_safety_stock_cost: Floats
    subcontract_cost: Floats
    setup_cost: Floats
    price: Floats

    @property
    def must_meet_demand(self) -> Flags:
        """[product]: whether shortage is forbidden rather than priced."""
        return ~(self.backlogs | self.loses_sales)

    @cached_property
    def has_setups(self) -> Flags:
        """[product]: whether making any at all is a decision of its own."""
        return self.setup_cost.any(axis=1) | (self.setup_time > 0) | (self.minimum_lot > 0)

    @property
    def is_lumpy(self) -> Flags:
        """[product]: whether its output cannot be just any amount at a steady cost."""
        return self.has_setups | (self.lot_multiple > 0) | self.whole_units

    @property
    def forgone_revenue(self) -> Floats:
        """What a unit of unmet demand takes off revenue.

        A lost sale forgoes price[t]. A unit that waits is sold a period later, which forgoes
        price[t] - price[t + 1], with a price of 0 after the last period.
        """
        later = np.pad(self.price[:, 1:], ((0, 0), (0, 1)))
        forgone: Floats = self.price - later * ~self.loses_sales[:, None]
        return forgone

    @property
    def stock_cost(self) -> Floats:
        """What a unit of closing stock costs: holding, less salvage at the end."""
        cost = self.holding_cost.copy()
        cost[:, -1] -= self.salvage_value
        return cost

    @property
    def floor(self) -> Floats:
        """The least net stock that the hard rules allow; -inf where they say nothing."""
        floor = np.where(self.must_meet_demand[:, None], self.safety_stock, -np.inf)
        floor[:, -1] = np.maximum(floor[:, -1], self.final_inventory)
        return floor

    def on_arrival(self, started: np.ndarray, nothing: float = 0.0) -> np.ndarray:
        """[..., product, period] by the period of output, moved to the period it arrives in."""
        start = np.arange(started.shape[-1]) - self.lead_time[:, None]
        moved = started[..., np.arange(len(start))[:, None], np.maximum(start, 0)]
        return np.where(start >= 0, moved, nothing)


@dataclass(frozen=True)
class Resources:
    """Arrays are [resource, period] unless noted. Capacity is fixed or per worker, not both."""

    ids: tuple[str, ...]
    overtime_only_when_full: Flags  # [resource]
    staffed: Flags  # [resource]
    whole_workers: Flags  # [resource]
    initial_workers: Floats  # [resource]
    hire_cost: Floats  # [resource]
    layoff_cost: Floats  # [resource]
    regular_capacity: Floats
    overtime_capacity: Floats
    capacity_per_worker: Floats
    overtime_per_worker: Floats
    minimum_use: Floats
    minimum_workers: Floats
    maximum_workers: Floats
    overtime_cost: Floats
    fixed_cost: Floats
    wage: Floats

    @property
    def has_overtime(self) -> Flags:
        """Where there is any."""
        return (self.overtime_capacity > 0) | (self.overtime_per_worker > 0)

    def regular_with(self, workers: Floats) -> Floats:
        """Regular capacity in the first periods, given [..., resource, period] workers."""
        first = slice(workers.shape[-1])
        return self.regular_capacity[:, first] + self.capacity_per_worker[:, first] * workers

    def overtime_with(self, workers: Floats) -> Floats:
        """The same for overtime."""
        return self.overtime_capacity + self.overtime_per_worker * workers


@dataclass(frozen=True)
class Bill:
    """The lines of all bills of materials, every user of a product before that product's own."""

    parent: Ints
    component: Ints
    quantity: Floats

    def lines(self) -> list[tuple[int, int, float]]:
        """Each as its parent, component and quantity."""
        return list(
            zip(self.parent.tolist(), self.component.tolist(), self.quantity.tolist(), strict=True)
        )

    def usage(self, output: Floats) -> Floats:
        """What making `output` [..., product, period] uses up of each product."""
        usage = np.zeros(output.shape)
        used = output[..., self.parent, :] * self.quantity[:, None]
        np.add.at(usage.swapaxes(0, -2), self.component, used.swapaxes(0, -2))
        return usage


@dataclass(frozen=True)
class SharedLimits:
    """Stores, second machines and materials."""

    ids: tuple[str, ...]
    carries_over: Flags  # [limit]
    capacity: Floats  # [limit, period]
    per_unit_made: Floats  # [limit, product]
    per_unit_stocked: Floats  # [limit, product]

    def use(self, output: Floats, on_hand: Floats) -> Floats:
        """[..., limit, period]."""
        return self.per_unit_made @ output + self.per_unit_stocked @ on_hand

    def room_left(self, use: Floats) -> Floats:
        """What is not used by each period's close; negative where the limit is broken."""
        spare = self.capacity - use
        return np.where(self.carries_over[:, None], np.cumsum(spare, axis=-1), spare)
