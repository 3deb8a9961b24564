"""The bound of a whole plant, and the plants for which it is worth stating.

No step estimates anything; each can only lower the least expected cost:

1. Capacity is priced instead of enforced, which leaves a problem per product (`relaxation`). With
   demand independent over time, other products' demand tells a product nothing about its future.
2. Each period's demand is replaced by its conditional means (`atoms`). Costs to go are convex.
3. Each cost to go is replaced by some of its cuts (`hedgeplan_kernels.inventory_bound`).

Setups spoil convexity. On a line with any (`setups`), a minorant on a lattice takes the place of
steps 2 and 3 (`hedgeplan_kernels.lot_bound`).
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from hedgeplan_kernels.jit import Floats
from hedgeplan_service import work
from hedgeplan_service.demand.independent import Independent
from hedgeplan_service.demand.source import Demand
from hedgeplan_service.models.production.bound.ascent import best_prices
from hedgeplan_service.models.production.bound.atoms import atoms_of
from hedgeplan_service.models.production.bound.relaxation import Line, Relaxed, closing_slopes
from hedgeplan_service.models.production.bound.setups import SetupLine
from hedgeplan_service.models.production.features import Feature, features_of
from hedgeplan_service.models.production.formulation.build import Prices
from hedgeplan_service.models.production.problem import Plant

SUPPORTED = frozenset(
    {
        Feature.CORE,
        Feature.MULTISTAGE,
        Feature.ROLLING,
        Feature.PROFIT,
        Feature.FROZEN,
        Feature.SHARED_RESOURCE,
        Feature.LEAD_TIME,
        Feature.SALVAGE,
        Feature.SETUP_COST,
        Feature.SETUP_TIME,
    }
)
# The most that `_overflow` may cost if all of it were shortage, as a share of the bound. On shared
# lines, the gap to a tuned policy is a sixth to a quarter of that share.
_MOST_OVERFLOW = 0.65


class _Effort(NamedTuple):
    """The ascent uses a quarter of the atoms and a third of the cuts or cells."""

    atoms: int
    spacing: float
    cells: int
    steps: int


# By the most products x periods.
_EFFORTS = {
    1_000: _Effort(64, 0.1, 96, 30),
    10_000: _Effort(32, 0.2, 60, 10),
    math.inf: _Effort(32, 0.23, 48, 4),
}


def lower_bound(plant: Plant, demand: Demand, prices: Prices) -> float | None:
    """A total cost that no non-anticipative policy beats in expectation: a Lagrangian bound.

    Args:
        plant: Its `shortage_cost` includes any forgone revenue.
        demand: Only independent demand has a bound.
        prices: Estimates of the prices of capacity to start from; they may be 0.

    Returns:
        None where the bound is not proven, or is likely to be more than about 10 % too low.
    """
    slopes = closing_slopes(plant)
    is_convex = (np.diff(slopes) >= 0).all()
    if not (isinstance(demand, Independent) and is_convex and _is_covered(plant, demand)):
        return None
    effort = next(each for most, each in _EFFORTS.items() if demand.mean.size <= most)
    start = np.stack([prices.regular_capacity, prices.overtime_capacity], axis=1)
    used = np.unique(plant.products.resource)

    def of_line(which: range) -> tuple[float, float]:
        resource = used[which.start]
        own = np.flatnonzero(plant.products.resource == resource)
        table, warm = [demand.distributions[p] for p in own], np.maximum(start[resource], 0.0)
        line: Line | SetupLine
        rough: Line | SetupLine
        if plant.products.has_setups[own].any():
            line = SetupLine(plant, own, slopes[own], table, effort.cells)
            rough, warm[1] = SetupLine(plant, own, slopes[own], table, effort.cells // 3), 0.0
        else:
            atoms = atoms_of(table, effort.atoms)
            line = Line(plant, own, slopes[own], atoms, effort.spacing)
            if len(own) == 1:  # It keeps the whole constraint, so there is nothing to price.
                return line.at(0 * warm).bound, 0.0
            rough = Line(plant, own, slopes[own], atoms.merged(4), 2.8 * effort.spacing)
        relaxed = line.at(best_prices(rough, warm, effort.steps))
        mixing = None if demand.mixing is None else demand.mixing[own]
        return relaxed.bound, _overflow(relaxed, mixing) * line.shortage_per_hour

    bound, overflow = np.sum(list(work.map_chunks("Bounding the cost", of_line, len(used), 1)), 0)
    bound += plant.resources.fixed_cost.sum()
    return float(bound) if overflow < _MOST_OVERFLOW * bound < math.inf else None


def _is_covered(plant: Plant, demand: Independent) -> bool:
    products, resources = plant.products, plant.resources
    at_once = products.loses_sales | products.subcontract_capacity.any(axis=1)
    overtime = np.asarray(resources.has_overtime.any(axis=1))
    beside_setups = np.isin(products.resource, products.resource[products.has_setups])
    is_plain = ~at_once & ~overtime[products.resource] & (products.stock_cost >= 0).all(axis=1)
    is_proven = (
        features_of(plant) <= SUPPORTED
        and is_plain[beside_setups].all()
        and not products.lead_time[at_once].any()
        and (plant.committed_periods <= 2 or not (at_once.any() or overtime.any()))
    )
    # The relaxation leaves these out, and so would be far below a plan that keeps to them.
    is_loose = (
        (products.shortage_cost[demand.mean + products.safety_stock > 0] <= 0).any()
        or (products.final_inventory > 0).any()
        or resources.minimum_use.any()
        or (plant.committed_periods > 0 and (overtime & resources.overtime_only_when_full).any())
    )
    varies = any(each.variance > 0 for row in demand.distributions for each in row)
    return bool(is_proven and varies and not is_loose)


def _overflow(relaxed: Relaxed, mixing: Floats | None) -> float:
    """The relaxation's mean load beyond capacity, if it is normal and correlated as demand is."""
    parts = relaxed.std_dev if mixing is None else mixing.T @ relaxed.std_dev
    spread = np.linalg.norm(parts, axis=1) + 1e-100
    score = np.clip(relaxed.excess / spread, -40, 40)
    density = np.exp(-(score**2) / 2) / math.sqrt(math.tau)
    return float((relaxed.excess * ndtr(score) + spread * density).sum())
