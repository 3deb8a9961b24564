"""What the kernel does on each path, checked with nothing but arithmetic."""

import dataclasses

import numpy as np
import pytest

from hedgeplan_kernels.rolling.layout import LEVEL, LINE, REGULAR
from hedgeplan_kernels.simd import LANES
from hedgeplan_service.models.production.flows import costs
from hedgeplan_service.models.production.rolling.costs import true_costs
from hedgeplan_service.models.production.rolling.paths import periods_seen
from tests.support.problems import uncertain_plant
from tests.support.rolling import run, runner_for

NOISE = 1e-6


def shaken(runner, seed):
    """The rules must hold under any parameters, and these reach more of the kernel's branches."""
    rng, parameters = np.random.default_rng(seed), runner.policy.parameters
    parameters.products[..., LEVEL] += rng.normal(10, 25, parameters.products.shape[:-1])
    parameters.products[..., LEVEL + 1 :] += rng.uniform(0, 0.4, parameters.products[..., 1:].shape)
    parameters.crews[...] += rng.uniform(0.001, 0.01, parameters.crews.shape)
    return runner


@pytest.mark.parametrize("seed", range(120))
def test_material_capacity_and_money_balance_on_every_path(seed):
    runner = shaken(runner_for(uncertain_plant(seed), tuned=False), seed)
    plant, flows = runner.policy.group.plant, run(runner)
    products, resources = plant.products, plant.resources
    assert min(each.min() for each in (flows.regular, flows.overtime, flows.bought)) >= 0

    supply = products.on_arrival(flows.output) + flows.bought + products.scheduled_receipts
    supply -= plant.bill.usage(flows.output)
    stock = products.initial_inventory[:, None] + np.cumsum(supply + flows.lost - flows.demand, -1)
    np.testing.assert_allclose(flows.stock, stock, atol=NOISE)
    assert flows.reserved.min() > -NOISE  # Nothing is assembled from parts that are not there.
    turned_away = np.minimum(flows.lost + flows.backlog, flows.on_hand)
    assert turned_away[:, ~plant.is_component].max() < NOISE
    assert not flows.lost[:, ~products.loses_sales].any()
    assert (flows.bought <= products.subcontract_capacity + NOISE).all()

    load, overtime = plant.load(flows.regular, flows.setups), plant.load(flows.overtime)
    assert (load <= resources.regular_with(flows.workers) + NOISE).all()
    assert (overtime <= resources.overtime_with(flows.workers) + NOISE).all()
    assert flows.overtime[~_may_use_overtime(plant, flows)].max(initial=0.0) < NOISE
    assert (flows.workers <= resources.maximum_workers).all()
    assert not (flows.workers % 1)[:, resources.whole_workers].any()
    smallest = products.setup_time + products.minimum_lot * products.capacity_per_unit
    # Components can run out and a lot may not fit, which are reported.
    if not len(plant.bill.parent) and smallest.max() < resources.regular_with(flows.workers).min():
        assert (load >= resources.minimum_use - NOISE).all()
    if not resources.minimum_use.any():
        made = plant.limits.per_unit_made @ flows.output
        assert plant.limits.room_left(made).min(initial=0.0) > -NOISE

    assert not flows.output[:, products.has_setups][flows.setups[:, products.has_setups] == 0].any()
    assert (flows.output >= flows.setups * products.minimum_lot[:, None] - NOISE).all()
    for size in (products.lot_multiple, products.whole_units * 1.0):
        lots = flows.output[:, size > 0] / size[size > 0, None]
        np.testing.assert_allclose(lots, lots.round(), atol=NOISE)

    by_cause = costs(plant, flows)
    expected = np.sum(list(by_cause.values()), axis=0) - by_cause["fixed"]
    np.testing.assert_allclose(runner.cost(true_costs(plant)), expected, rtol=1e-9)


def _may_use_overtime(plant, flows):
    paths = zip(flows.regular, flows.setups, flows.workers, strict=True)
    return np.array([plant.overtime_allowed(*path) for path in paths])


@pytest.mark.parametrize("seed", range(60))
def test_no_decision_sees_the_future(seed):
    runner = shaken(runner_for(uncertain_plant(seed), tuned=False), seed)
    plant, before = runner.policy.group.plant, run(runner)
    known, seen = plant.shape[1] // 2, periods_seen(plant)
    other = dataclasses.replace(runner.paths, revisions=runner.paths.revisions.copy())
    other.demand[:, known:] += 40
    for source in range(other.revisions.shape[1]):
        other.revisions[:, source][:, :, seen[source] > known] += 30
    runner.paths = other
    after = run(runner)

    committed = known + plant.committed_periods
    for name in ("regular", "setups", "workers", "overtime", "bought"):
        same = slice(known if name in ("overtime", "bought") else committed)
        assert (getattr(before, name)[..., same] == getattr(after, name)[..., same]).all()
    assert not np.allclose(before.stock - before.lost, after.stock - after.lost)
    # What is committed now is the same on all paths, which differ in their revisions too.
    assert not np.ptp(before.regular[..., : plant.committed_periods], axis=0).any()


@pytest.mark.parametrize("seed", range(40))
def test_the_gradient_matches_finite_differences(seed):
    fields = uncertain_plant(seed, lumpy=False, shortages=("backlog_cost", "lost_sale_cost"))
    for resource in fields["resources"]:  # That rule makes cost jump, as whole numbers do.
        resource["overtime_only_when_full"] = False
    runner = shaken(runner_for(fields, tuned=False), seed)
    tables, picks = runner.policy.tables, np.zeros((1, fields["periods"]), int)
    weights = np.random.default_rng(seed).uniform(0.5, 2, LANES)
    runner.forward(picks[0])
    runner.backward(weights)

    def check(values, index, slope):
        """The slope lies between those to the left and the right, which differ only at a kink."""
        start, found = values[index], []
        for step in (-1e-6, 0.0, 1e-6):
            values[index] = start + step
            found.append(runner.steered_costs(picks)[0] @ weights)
        values[index] = start
        left, right = np.sort(np.diff(found) / 1e-6)
        margin = 0.02 + 1e-4 * abs(slope)
        assert left - margin <= slope <= right + margin

    assert np.count_nonzero(runner.slopes.products) > 0
    for values, slopes in zip(runner.policy.parameters, runner.slopes[:2], strict=True):
        for index in np.ndindex(values.shape):
            check(values, index, slopes[index])
    for s, step in enumerate(tables.steps):
        for t in range(fields["periods"]) if step["kind"] == LINE else ():
            price = runner.slopes.prices[REGULAR, t, s]
            check(tables.lines["capacity"], (t, step["index"], REGULAR), -price)
