"""A group as the kernel's records."""

from fractions import Fraction

import numpy as np

from hedgeplan_kernels.jit import Flags, Floats, Ints
from hedgeplan_kernels.rolling import layout
from hedgeplan_kernels.rolling.layout import BOUGHT, NEVER, OVERTIME, REGULAR, SOURCES, Records
from hedgeplan_service.models.production.problem import Plant
from hedgeplan_service.models.production.rolling.groups import Group
from hedgeplan_service.models.production.rolling.mean_flows import MeanFlows
from hedgeplan_service.models.production.rolling.paths import Errors, std_dev
from hedgeplan_service.models.production.rolling.steering import Steering, has_customers
from hedgeplan_service.models.production.rolling.steps import steps_of

# Stores keep room for demand this many standard deviations low, if it can be that low.
_STORE_CAUTION = 2.0
_LOST_SALES_SPREAD = 1.2  # In deviations of one period's demand.


def kernel_plant(group: Group, prices: Steering, errors: Errors, plan: MeanFlows) -> layout.Plant:
    """The plant, with rules that have no ladders yet."""
    plant, products, bill = group.plant, group.plant.products, group.plant.bill
    shape, count = plant.shape[::-1], plant.shape[0]
    usable = _usable(plant)
    fixed = np.where(usable, np.nan, 0.0)
    fixed[REGULAR] = plant.frozen.regular
    load = plan.supply[REGULAR] + 1e-3 * (group.forecast.mean(axis=1, keepdims=True) + 1e-6)
    periods = layout.table(
        layout.PERIOD,
        shape,
        forecast=group.forecast.T,
        variance=(std_dev(errors.own) ** 2).T / _periods_unseen(group).T,
        receipts=products.scheduled_receipts.T,
        buyable=np.minimum(products.subcontract_capacity, NEVER).T,
        safety_stock=products.safety_stock.T,
        least_regular=least_regular(plant).T,
        fixed_setup=np.nan_to_num(plant.frozen.setups).T,
        fill_share=(load * products.capacity_per_unit[:, None]).T,
    )
    rules = layout.table(layout.RULE, (SOURCES, *shape), fixed=fixed.transpose(0, 2, 1))
    rules["offset"][:BOUGHT] = _offsets(group).T
    if plant.limits.per_unit_stocked.any():
        rules["store_margin"] = _store_margins(group, errors, plan).transpose(0, 2, 1)
    lot = _lots(plant)
    users = np.searchsorted(bill.component, np.arange(count + 1))
    table = layout.table(
        layout.PRODUCT,
        (count,),
        opening=products.initial_inventory,
        setup_time=products.setup_time,
        minimum_lot=smallest_lots(plant),
        lot=np.column_stack([lot, lot, products.whole_units]),
        lead_time=np.outer(products.lead_time, np.arange(SOURCES) != BOUGHT),
        first_user=users[:-1],
        stop_user=users[1:],
        line=products.resource,
        has_setups=products.has_setups,
        loses_sales=prices.loses_sales,
        must_meet_demand=products.must_meet_demand,
        customers_first=_customers_first(group, prices),
        must_cover=products.must_meet_demand | plant.is_component,
    )
    return layout.Plant(
        plant.committed_periods,
        usable.max(axis=1),
        table,
        layout.table(layout.USER, bill.parent.shape, product=bill.parent, quantity=bill.quantity),
        periods,
        rules,
        *steps_of(plant, prices.shortage.mean(axis=1)),
        _lines(plant, plan),
        _limits(group),
    )


def _customers_first(group: Group, prices: Steering) -> Flags:
    """[product]: whether a component's own customers cost more to fail than any of its users'."""
    has_target = group.plant.products.target_fill_rate > 0
    own = np.where(has_target, prices.penalty, prices.shortage.mean(axis=1))
    own *= has_customers(group)
    by_users = np.zeros(len(own))
    for parent, component, quantity in group.plant.bill.lines():
        by_users[component] = max(
            by_users[component], max(own[parent], by_users[parent]) / quantity
        )
    plant = group.plant
    is_forced = plant.resources.minimum_use[plant.products.resource].max(axis=1) > 0
    by_users[plant.bill.component[is_forced[plant.bill.parent]]] = np.inf
    first: Flags = own > by_users
    return first


def _usable(plant: Plant) -> Flags:
    """[source, product, period]: where there is any of it."""
    products = plant.products
    overtime = plant.resources.has_overtime[products.resource]
    return np.array([np.ones(plant.shape, bool), overtime, products.subcontract_capacity > 0])


def smallest_lots(plant: Plant) -> Floats:
    """[product]: the minimum lot, as a multiple of the lot size."""
    lot, least = _lots(plant), plant.products.minimum_lot
    return np.where(lot > 0, lot * np.ceil(least / np.where(lot > 0, lot, 1.0) - 1e-9), least)


def least_regular(plant: Plant) -> Floats:
    """[product, period]: the minimum lot; or what fits of one that only overtime can complete."""
    products, resources, lot = plant.products, plant.resources, smallest_lots(plant)[:, None]
    per_unit = products.capacity_per_unit[:, None]
    fits = (resources.regular_capacity[products.resource] - products.setup_time[:, None]) / per_unit
    fits = np.where(products.whole_units[:, None], np.floor(fits), fits)
    extra = resources.overtime_capacity[products.resource] / per_unit
    return np.where((fits > 0) & (fits < lot) & (lot <= fits + extra), fits, lot)


def _lots(plant: Plant) -> Floats:
    """[product]: what output is a multiple of; 0 for any amount."""
    lot = plant.products.lot_multiple.copy()
    for p in np.flatnonzero(plant.products.whole_units):
        lot[p] = max(Fraction(lot[p]).limit_denominator(1_000).numerator, 1)
    return lot


def _periods_unseen(group: Group) -> Ints:
    """[product, period]: from a regular decision through its arrival, and at least 1."""
    seen = np.maximum(np.arange(group.plant.shape[1]) + 1 - group.plant.committed_periods, 0)
    unseen: Ints = np.maximum(group.arrival + 1 - seen, 1)
    return unseen


def requirements(group: Group) -> Floats:
    """[product, period]: the forecast, net of receipts, that all output so far must cover."""
    net = group.forecast - group.plant.products.scheduled_receipts
    need = group.at_arrival(np.cumsum(net, axis=1))
    for parent, component, quantity in group.plant.bill.lines():
        need[component] += quantity * need[parent, group.arrival[component]]
    return need


def _offsets(group: Group) -> Floats:
    """[product, period]: what a component's users will need during its own lead time."""
    need, offset = requirements(group), np.zeros(group.plant.shape)
    for parent, component, quantity in group.plant.bill.lines():
        offset[component] += quantity * (need[parent, group.arrival[component]] - need[parent])
    return offset


def _store_margins(group: Group, errors: Errors, plan: MeanFlows) -> Floats:
    """[source, product, period]. Products in one store do not all sell badly at once."""
    plant, margins = group.plant, np.zeros((SOURCES, *group.plant.shape))
    used = plant.bill.usage(plan.supply[REGULAR] + plan.supply[OVERTIME])
    undecided = group.at_arrival(np.cumsum(used, axis=1)) - np.cumsum(used, axis=1)
    for source, atoms in ((REGULAR, errors.echelon), (OVERTIME, errors.overtime)):
        lowest = atoms[..., 0] - 0.62 * (atoms[..., 1] - atoms[..., 0])  # At probability 0.
        # Lost sales keep a small store near empty, so the errors of earlier periods count little.
        latest = _LOST_SALES_SPREAD * std_dev(errors.own) / np.sqrt(_periods_unseen(group))
        spread = np.minimum(
            std_dev(atoms), np.where(plant.products.loses_sales[:, None], latest, np.inf)
        )
        own = np.minimum(_STORE_CAUTION * spread, -lowest) * has_customers(group)[:, None]
        space = plant.limits.per_unit_stocked
        pooled = np.sqrt(space**2 @ own**2) / np.maximum(space @ own, 1e-300)
        share = (pooled[:, None] * (space > 0)[..., None]).max(axis=0)
        margins[source] = own * share - undecided - (used if source == REGULAR else 0.0)
    return margins


def _lines(plant: Plant, plan: MeanFlows) -> Records:
    resources, frozen = plant.resources, plant.frozen
    given = plant.load(np.nan_to_num(frozen.regular), np.nan_to_num(frozen.setups))
    rate = np.where(resources.capacity_per_worker > 0, resources.capacity_per_worker, np.inf)
    needed = np.maximum(given, _load_at_minimum_use(plant)) / rate
    needed = np.where(resources.whole_workers[:, None], np.ceil(needed - 1e-6), needed)
    fewest, most = np.maximum(resources.minimum_workers, needed), resources.maximum_workers
    is_free = np.isnan(frozen.workers)
    return layout.table(
        layout.LINE_PERIOD,
        resources.wage.shape[::-1],
        capacity=np.array([resources.regular_capacity, resources.overtime_capacity]).T,
        per_worker=np.array([resources.capacity_per_worker, resources.overtime_per_worker]).T,
        minimum_use=resources.minimum_use.T,
        may_idle=np.where(resources.overtime_only_when_full, plant.unusable_capacity, NEVER),
        initial_workers=resources.initial_workers,
        minimum_workers=np.where(is_free, fewest, frozen.workers).T,
        maximum_workers=np.where(is_free, most, frozen.workers).T,
        typical_load=plant.load(plan.supply[REGULAR]).T,
        whole_workers=resources.whole_workers,
    )


def _load_at_minimum_use(plant: Plant) -> Floats:
    """[resource, period]: the most that it can take to reach minimum use in whole lots."""
    products, least = plant.products, plant.resources.minimum_use
    lot, first = np.zeros((2, len(least)))
    np.add.at(lot, products.resource, _lots(plant) * products.capacity_per_unit)
    smallest = products.setup_time + smallest_lots(plant) * products.capacity_per_unit
    np.maximum.at(first, products.resource, smallest)
    return np.maximum(least + lot[:, None], first[:, None]) * (least > 0)


def _limits(group: Group) -> Records:
    limits = group.plant.limits
    table = layout.table(
        layout.LIMIT_PERIOD,
        limits.capacity.shape[::-1],
        capacity=limits.capacity.T,
        store_capacity=limits.capacity.T[..., None],
        carries_over=limits.carries_over,
    )
    for index, space in enumerate(limits.per_unit_stocked):
        if space.any():  # Output must fit when it arrives.
            at_arrival = limits.capacity[
                index, group.arrival[space + limits.per_unit_made[index] > 0]
            ]
            table["store_capacity"][:, index, :BOUGHT] = at_arrival.min(axis=0)[:, None]
    return table
