"""Checking a returned plan against its request, with nothing but arithmetic."""

import numpy as np
import pytest

from tests.support.reference_model import at

TOLERANCE = 1e-5


def audit(problem, plan):
    """Assert that each scenario's plan obeys every rule, and that the commitments are in it."""
    periods = problem["periods"]

    def each(entry, name, default=0.0):
        return np.array([at(entry, name, t, default) for t in range(periods)])

    for scenario in plan.scenarios:
        plans = {own.product: own for own in scenario.products}
        made = {
            name: np.add(own.regular_output, own.overtime_output) for name, own in plans.items()
        }
        for product, commitment in zip(problem["products"], plan.commitments, strict=True):
            own, committed = plans[product["id"]], len(commitment.values)
            assert own.regular_output[:committed] == pytest.approx(commitment.values)
            assert own.setups[:committed] == list(commitment.setups)
            assert own.workers[:committed] == pytest.approx(commitment.workers)
            _audit_output(product, own, made[product["id"]], each)
            _audit_stock(problem, product, own, made, each)
        for resource in problem["resources"]:
            _audit_resource(problem, resource, plans, each)
        for limit in problem.get("limits", []):
            use = sum(
                line.get("per_unit_made", 0) * made[line["product"]]
                + line.get("per_unit_stocked", 0) * np.maximum(plans[line["product"]].inventory, 0)
                for line in limit["uses"]
            )
            spare = each(limit, "capacity") - use
            assert (np.cumsum(spare) if limit["carries_over"] else spare).min() > -TOLERANCE


def _audit_output(product, own, made, each):
    amounts = np.array([own.regular_output, own.overtime_output, own.subcontracted])
    assert amounts.min() >= 0
    assert not product.get("whole_units") or (amounts == amounts.round()).all()
    assert not own.setups or (made[~np.array(own.setups)] == 0).all()
    assert (made[made > 0] > product.get("minimum_lot", 0) - TOLERANCE).all()
    lots = made / product.get("lot_multiple", np.inf)
    np.testing.assert_allclose(lots, lots.round(), atol=TOLERANCE)
    most = each(product, "subcontract_capacity", np.inf) if product.get("subcontract_cost") else 0
    assert (amounts[2] <= most + TOLERANCE).all()


def _audit_stock(problem, product, own, made, each):
    arrived = np.pad(made[own.product], (product.get("lead_time", 0), 0))[: len(own.demand)]
    used = sum(
        line["quantity"] * made[parent["id"]]
        for parent in problem["products"]
        for line in parent.get("components", [])
        if line["product"] == own.product
    )
    supply = arrived + own.subcontracted + each(product, "scheduled_receipts") - used
    initial = product["initial_inventory"]
    stock = initial + np.cumsum(supply + own.lost_sales - np.array(own.demand))
    np.testing.assert_allclose(own.inventory, stock, atol=TOLERANCE)
    assert (
        max(initial, 0) + np.cumsum(supply)
    ).min() > -TOLERANCE  # Nothing is assembled on credit.
    assert stock[-1] > product.get("final_inventory", -np.inf) - TOLERANCE
    if product.get("lost_sale_cost"):
        assert stock.min() > -TOLERANCE
    else:
        assert not any(own.lost_sales)
        assert (
            product.get("backlog_cost") or (stock > each(product, "safety_stock") - TOLERANCE).all()
        )


def _audit_resource(problem, resource, plans, each):
    load = overtime = 0
    products = [product for product in problem["products"] if product["resource"] == resource["id"]]
    for product in products:
        own, per_unit = plans[product["id"]], product["capacity_per_unit"]
        load += per_unit * np.array(own.regular_output) + product.get("setup_time", 0) * np.array(
            own.setups or 0
        )
        overtime += per_unit * np.array(own.overtime_output)
    crew, workers = resource.get("workforce") or {}, np.array(own.workers or 0)
    assert (workers <= each(crew, "maximum_workers", np.inf) + TOLERANCE).all()
    assert not crew.get("whole_workers") or (workers == workers.round()).all()
    idle = each(resource, "regular_capacity") + each(crew, "capacity_per_worker") * workers - load
    extra = each(resource, "overtime_capacity") + each(crew, "overtime_per_worker") * workers
    assert min(*idle, *(extra - overtime), *(load - each(resource, "minimum_use"))) > -TOLERANCE
    if resource["overtime_only_when_full"]:
        no_unit_fits = min(p["capacity_per_unit"] * p.get("whole_units", 0) for p in products)
        assert (idle[overtime > TOLERANCE] < no_unit_fits + 1e-4).all()
