"""The steps that turn what a group's products want into what it can do, in their order."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hedgeplan_kernels.jit import Flags, Floats, Ints
from hedgeplan_kernels.rolling import layout
from hedgeplan_kernels.rolling.layout import Records
from hedgeplan_service.models.production.problem import Plant

# Whether a step applies to regular output, to overtime and to buying.
_EVERY, _MADE, _REGULAR = (True, True, True), (True, True, False), (True, False, False)


class _Step(NamedTuple):
    kind: int
    owner: int  # Its line, limit or component.
    applies: tuple[bool, ...]
    products: Ints
    made: Floats
    stocked: Floats


def steps_of(plant: Plant, shortage: Floats) -> tuple[Records, Records]:
    """The steps and their members, those first whose `shortage` costs most for what they take."""
    steps, members = [], list[tuple[int, float, float]]()
    for kind, owner, applies, products, made, stocked in _in_order(plant):
        order = np.argsort(-shortage[products] / (made + stocked), kind="stable")
        steps.append((kind, owner, len(members), len(members) + len(products), applies))
        members += zip(products[order], made[order], stocked[order], strict=True)
    return np.array(steps, layout.STEP), np.array(members, layout.MEMBER)


def _in_order(plant: Plant) -> Iterator[_Step]:
    """Only minimum use raises output, and lots and components are checked again after it.

    Components with no lead time come last, the deepest first, as their own output may be cut.
    """
    products, resources, limits = plant.products, plant.resources, plant.limits
    has_minimum = resources.minimum_use.max(axis=1) > 0
    has_setups = np.bincount(products.resource, products.has_setups) > 0
    has_lots = np.bincount(products.resource, products.is_lumpy) > 0

    yield from _lines(plant, layout.CREW, resources.staffed, _REGULAR)
    yield from _lines(plant, layout.SETUPS, has_setups, _REGULAR)
    yield from _components(plant, products.lead_time > 0)
    for index in range(len(limits.ids)):
        made, stocked = limits.per_unit_made[index], limits.per_unit_stocked[index]
        users, applies = np.flatnonzero(made + stocked), _EVERY if stocked.any() else _MADE
        yield _Step(layout.LIMIT, index, applies, users, made[users], stocked[users])
    yield from _lines(plant, layout.LINE, np.ones(len(resources.ids), bool), _MADE)
    yield from _lines(plant, layout.MINIMUM, has_minimum, _REGULAR)
    yield from _lines(plant, layout.LINE, has_minimum & has_lots, _REGULAR)
    yield from _components(plant, (products.lead_time == 0) | has_minimum.any())


def _lines(plant: Plant, kind: int, which: Flags, applies: tuple[bool, ...]) -> Iterator[_Step]:
    for r in np.flatnonzero(which).tolist():
        own = np.flatnonzero(plant.products.resource == r)
        per_unit = plant.products.capacity_per_unit[own]
        yield _Step(kind, r, applies, own, per_unit, 0 * per_unit)


def _components(plant: Plant, which: Flags) -> Iterator[_Step]:
    bill = plant.bill
    for c in np.flatnonzero(plant.is_component & which)[::-1].tolist():
        uses = bill.component == c
        quantity = bill.quantity[uses]
        yield _Step(layout.COMPONENT, c, _MADE, bill.parent[uses], quantity, 0 * quantity)
