"""Splitting a plant into parts that share no line, component or limit."""

import dataclasses
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from hedgeplan_kernels.jit import Floats, Ints
from hedgeplan_service.models.production.parts import Bill, SharedLimits
from hedgeplan_service.models.production.problem import Commitments, Frozen, Plant

Part = TypeVar("Part")

# Smaller parts are put together up to this many products x periods, to share the cost of a call.
_SMALL_GROUP = 120


@dataclass(frozen=True)
class Group:
    """A part as a plant of its own, and where its rows are in the whole.

    Its products come with every user of a component before the component, and all that is already
    decided is in `plant.frozen`.
    """

    plant: Plant
    products: Ints
    resources: Ints
    limits: Ints
    forecast: Floats  # [product, period]
    agreed_stock: Floats  # [product, period]; NaN where there is none.

    @cached_property
    def arrival(self) -> Ints:
        """[product, period]: when output arrives, or the last period if that is later."""
        periods = self.plant.shape[1]
        arrival: Ints = np.minimum(
            np.arange(periods) + self.plant.products.lead_time[:, None], periods - 1
        )
        return arrival

    def at_arrival(self, values: Floats) -> Floats:
        """[product, period] moved from the period of arrival to that of output."""
        return np.take_along_axis(values, self.arrival, axis=1)


def split(plant: Plant, commitments: Commitments, forecast: Floats) -> list[Group]:
    """The groups, which depend on the plant alone."""
    agreed = np.full(plant.shape, np.nan)
    agreed[:, plant.agreed_periods] = commitments.agreed_stock
    plant = _committed(plant, commitments)
    part, depth = _parts(plant), np.zeros(plant.shape[0], dtype=np.int64)
    for parent, component, _ in plant.bill.lines():
        depth[component] = max(depth[component], depth[parent] + 1)
    group_of, group, size = [], 0, 0
    for products in np.bincount(part).tolist():
        if size and (size + products) * plant.shape[1] > _SMALL_GROUP:
            group, size = group + 1, 0
        group_of.append(group)
        size += products
    member = np.array(group_of)[part]
    order = np.lexsort((depth, member))
    return [
        _group(plant, products, forecast, agreed)
        for products in np.split(order, np.cumsum(np.bincount(member))[:-1])
    ]


def _committed(plant: Plant, commitments: Commitments) -> Plant:
    """The plant with commitments as frozen decisions and opening stock."""
    frozen = Frozen(*(each.copy() for each in dataclasses.astuple(plant.frozen)))
    first = slice(commitments.periods)
    frozen.regular[:, first], frozen.setups[:, first] = commitments.regular, commitments.setups
    frozen.workers[:, first] = commitments.workers
    plant = dataclasses.replace(plant, frozen=frozen, common_periods=(), cyclic=False)
    return plant.with_products(initial_inventory=commitments.opening)


def _parts(plant: Plant) -> Ints:
    """[product]: connected components of the graph of products, lines and limits."""
    count, lines = plant.shape[0], len(plant.resources.ids)
    limit, user = np.nonzero(plant.limits.per_unit_made + plant.limits.per_unit_stocked)
    start = np.concatenate([np.arange(count), plant.bill.parent, user])
    end = np.concatenate(
        [count + plant.products.resource, plant.bill.component, count + lines + limit]
    )
    nodes = count + lines + len(plant.limits.ids)
    graph = coo_array((np.ones(len(start)), (start, end)), shape=(nodes, nodes))
    labels = connected_components(graph.tocsr(), directed=False)[1][:count]
    return np.unique(labels, return_inverse=True)[1]


def _group(plant: Plant, products: Ints, forecast: Floats, agreed: Floats) -> Group:
    resources, line = np.unique(plant.products.resource[products], return_inverse=True)
    place = np.full(plant.shape[0], -1)
    place[products] = np.arange(len(products))
    bill, shared, frozen = plant.bill, plant.limits, plant.frozen
    inside = np.flatnonzero(place[bill.parent] >= 0)
    inside = inside[np.argsort(place[bill.component[inside]], kind="stable")]
    made, stocked = shared.per_unit_made[:, products], shared.per_unit_stocked[:, products]
    limits = np.flatnonzero((made + stocked).any(axis=1))
    own = dataclasses.replace(
        plant,
        products=_rows(plant.products, products, resource=line),
        resources=_rows(plant.resources, resources),
        bill=Bill(place[bill.parent[inside]], place[bill.component[inside]], bill.quantity[inside]),
        limits=SharedLimits(
            tuple(shared.ids[index] for index in limits),
            shared.carries_over[limits],
            shared.capacity[limits],
            made[limits],
            stocked[limits],
        ),
        frozen=Frozen(frozen.regular[products], frozen.setups[products], frozen.workers[resources]),
    )
    return Group(own, products, resources, limits, forecast[products], agreed[products])


def _rows(part: Part, rows: Ints, **changes: Any) -> Part:
    """Some rows of a dataclass of ids and arrays."""
    whole: Any = part
    names = [field.name for field in dataclasses.fields(whole) if field.name != "ids"]
    chosen = {name: getattr(whole, name)[rows] for name in names} | changes
    some: Part = dataclasses.replace(whole, ids=tuple(whole.ids[row] for row in rows), **chosen)
    return some
