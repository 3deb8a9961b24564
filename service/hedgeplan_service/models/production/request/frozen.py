"""Checking that a plant can carry out its frozen decisions.

They are usually an earlier plan's commitments, which meet a limit only to the solver's tolerance.
So a limit that they exceed by rounding is moved to where they are, and no method meets the excess.
"""

import dataclasses

import numpy as np

from hedgeplan import InfeasibleError
from hedgeplan._errors import quoted
from hedgeplan_kernels.jit import Flags, Floats
from hedgeplan_service.models.production.problem import Plant

TOLERANCE = 1e-6
_ENDLESS = 1e100  # Stands for no limit, where infinity times 0 would not be a number.


class FrozenError(ValueError):
    """What frozen values do wrong, and whose they are if they are one product's."""

    def __init__(self, problem: str, product: int | None = None) -> None:
        super().__init__(problem)
        self.product = product


def exceeds(amount: Floats, limit: Floats | float) -> Flags:
    """Where an amount is above a limit by more than rounding."""
    over: Flags = amount - limit > TOLERANCE * (1 + np.abs(amount))
    return over


def with_room(plant: Plant) -> Plant:
    """The plant with room for its frozen output. Raises FrozenError where it has none."""
    if plant.frozen.is_empty:
        return plant
    regular, setups = np.nan_to_num(plant.frozen.regular), np.nan_to_num(plant.frozen.setups)
    plant = _fit_capacity(plant, plant.load(regular, setups))
    output = _whole_lots(plant, regular, setups)
    return _fit_limits(_fit_overtime(plant, regular, setups, output), output)


def with_components(plant: Plant, field: str) -> Plant:
    """The plant with the components for its frozen output. Raises where they cannot be there.

    Each product is given all of its resource and its components, so a plant that passes can still
    be short where several need the same.
    """
    if plant.cyclic or not len(plant.bill.parent):
        return plant
    products, frozen = plant.products, plant.frozen
    regular, setups = np.nan_to_num(frozen.regular), np.nan_to_num(frozen.setups)
    needed = np.cumsum(plant.bill.usage(_whole_lots(plant, regular, setups)), axis=1)
    supply = _most_supply(plant)
    for t, c in np.argwhere(exceeds(needed, supply).T):
        raise InfeasibleError(
            f"No feasible plan: the output in {field} needs {needed[c, t]:,.10g} of the component "
            f"{quoted(products.ids[c])} by period {t + 1}, but at most {supply[c, t]:,.10g} can be "
            "there. More initial_inventory or scheduled_receipts of it would help, as would less "
            "of that output."
        )
    return plant.with_products(
        scheduled_receipts=products.scheduled_receipts + _top_up(needed - supply)
    )


def _most_workers(plant: Plant) -> Floats:
    frozen, most = plant.frozen.workers, np.minimum(plant.resources.maximum_workers, _ENDLESS)
    return np.where(np.isnan(frozen), most, frozen)


def _fit_capacity(plant: Plant, load: Floats) -> Plant:
    resources = plant.resources
    most, least = resources.regular_with(_most_workers(plant)), resources.minimum_use
    final = np.where(plant.all_frozen, load, np.maximum(most, load))
    for r, t in np.argwhere(exceeds(load, most)):
        limit = "its workers' capacity" if resources.staffed[r] else "its regular_capacity"
        raise FrozenError(
            f"put a load of {load[r, t]:,.10g} on {quoted(resources.ids[r])} in period {t + 1}, "
            f"above {limit} ({most[r, t]:,.10g})"
        )
    for r, t in np.argwhere(exceeds(least, final)):
        raise FrozenError(
            f"allow a load of only {final[r, t]:,.10g} on {quoted(resources.ids[r])} in period "
            f"{t + 1}, below its minimum_use ({least[r, t]:,.10g})"
        )
    return plant.with_resources(
        regular_capacity=resources.regular_capacity + np.maximum(load - most, 0.0),
        minimum_use=np.minimum(least, final),
    )


def _whole_lots(plant: Plant, regular: Floats, setups: Floats) -> Floats:
    """The least output, with overtime, that obeys the lot rules."""
    products = plant.products
    output = np.maximum(regular, products.minimum_lot[:, None] * setups)
    size = np.where(products.lot_multiple > 0, products.lot_multiple, products.whole_units)[:, None]
    lots = np.ceil(output / np.where(size > 0, size, 1.0) * (1 - 1e-12))
    return np.where(size > 0, np.maximum(lots * size, regular), output)


def _fit_overtime(plant: Plant, regular: Floats, setups: Floats, output: Floats) -> Plant:
    """Overtime must complete the lots that regular output leaves unfinished."""
    products, resources, frozen = plant.products, plant.resources, plant.frozen
    unfinished = exceeds(output, regular)
    load, most = plant.load(output - regular), resources.overtime_with(_most_workers(plant))
    fewest = np.where(np.isnan(frozen.workers), resources.minimum_workers, frozen.workers)
    allowed = plant.overtime_allowed(regular, setups, fewest)
    allowed |= ~plant.all_frozen[products.resource]
    for p, t in np.argwhere(unfinished & (exceeds(load, most)[products.resource] | ~allowed)):
        rule = "minimum_lot" if regular[p, t] < products.minimum_lot[p] else "lot_multiple"
        raise FrozenError(
            f"make {regular[p, t]:,.10g} of {quoted(products.ids[p])} in period {t + 1}, which "
            f"breaks its {rule}, and overtime cannot bring that to {output[p, t]:,.10g}",
            int(p),
        )
    excess = np.maximum(load - most, 0.0) * resources.has_overtime
    return plant.with_resources(overtime_capacity=resources.overtime_capacity + excess)


def _fit_limits(plant: Plant, output: Floats) -> Plant:
    limits, carries = plant.limits, plant.limits.carries_over[:, None]
    use, most = (
        np.where(carries, np.cumsum(each, axis=1), each)
        for each in (limits.per_unit_made @ output, limits.capacity)
    )
    for row, t in np.argwhere(exceeds(use, most)):
        when = "by" if limits.carries_over[row] else "in"
        raise FrozenError(
            f"use {use[row, t]:,.10g} of {quoted(limits.ids[row])} {when} "
            f"period {t + 1}, above its capacity ({most[row, t]:,.10g})"
        )
    excess = np.where(carries, _top_up(use - most), np.maximum(use - most, 0.0))
    limits = dataclasses.replace(limits, capacity=limits.capacity + excess)
    return dataclasses.replace(plant, limits=limits)


def _most_supply(plant: Plant) -> Floats:
    """[product, period]: no more than this can have been in stock so far."""
    products, resources, workers = plant.products, plant.resources, _most_workers(plant)
    regular, overtime = (
        capacity[products.resource] / products.capacity_per_unit[:, None]
        for capacity in (resources.regular_with(workers), resources.overtime_with(workers))
    )
    idle = (plant.frozen.setups == 0) & products.has_setups[:, None]
    regular = np.where(plant.frozen.output_given, plant.frozen.regular, regular)
    started = np.cumsum(regular + overtime * ~idle, axis=1)
    outside = np.cumsum(products.scheduled_receipts + products.subcontract_capacity, axis=1)
    outside += np.maximum(products.initial_inventory, 0.0)[:, None]
    for parent, component, quantity in reversed(plant.bill.lines()):
        there, lead = outside[component].copy(), int(products.lead_time[component])
        there[lead:] += started[component, : len(there[lead:])]
        started[parent] = np.minimum(started[parent], there / quantity)
    supply: Floats = outside + products.on_arrival(started)
    return supply


def _top_up(short: Floats) -> Floats:
    """What to add in each period so that a cumulative shortfall is never positive."""
    return np.diff(np.maximum.accumulate(np.maximum(short, 0.0), axis=1), prepend=0.0)
